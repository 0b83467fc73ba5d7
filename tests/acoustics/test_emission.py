"""Sound power against the ASJ RTN-Model's coefficients, and levels worked out from them by hand."""

import numpy as np
import pytest

from facade_eval.acoustics import emission
from facade_eval.acoustics.free_field import long_road_gain

EDITIONS = ("1998", "2003", "2008", "2013", "2018", "2023")
lg = np.log10


def power(model, vehicle, speed, *more, **named):
    return float(emission.vehicle_power(model, vehicle, speed, *more, **named).level)


@pytest.mark.parametrize(
    ("model", "flow", "pavement", "expected"),
    [
        ("2003", "steady", "dense", [71.52, 68.51, 64.53]),
        ("2018", "steady", "dense", [71.12, 68.11, 64.13]),
        ("2018", "non-steady", "dense", [71.56, 68.55, 64.57]),
        ("2023", "non-steady", "dense", [71.16, 68.15, 64.17]),
        ("2018", "non-steady", "porous", [66.90, 63.89, 59.91]),
    ],
)
def test_free_field_of_800_light_and_200_heavy_vehicles_at_60(model, flow, pavement, expected):
    line = sum(
        emission.line_power(power(model, vehicle, 60, flow, pavement), count, 60)
        for vehicle, count in (("light", 800), ("heavy", 200))
    )
    np.testing.assert_allclose(10 * lg(line * long_road_gain(np.array([10.0, 20, 50]))), expected, atol=0.01)


@pytest.mark.parametrize(
    ("models", "vehicle", "steady", "non_steady"),
    [
        (EDITIONS[:4], "light", 46.7, 82.3),
        (EDITIONS[:4], "car", 46.4, 82.0),
        (EDITIONS[:4], "light_goods", 47.6, 83.2),
        (EDITIONS[:4], "medium", 51.5, 87.1),
        (EDITIONS[:5], "large", 54.4, 90.0),
        (EDITIONS[2:5], "motorcycle", 49.6, 85.2),
        (EDITIONS, "heavy", 53.2, 88.8),
        (["2018"], "light", 45.8, 82.3),
        (["2018"], "medium", 51.4, 87.1),
        (["2023"], "light", 45.8, 81.4),
    ],
)
def test_dense_asphalt(models, vehicle, steady, non_steady):
    for model in models:
        assert power(model, vehicle, 100, "steady") == pytest.approx(steady + 60)
        assert power(model, vehicle, 10, "non-steady") == pytest.approx(non_steady + 10)


def test_a_heavy_vehicle_is_4_47_light_ones_in_2008():
    assert 10 ** ((power("2008", "heavy", 70) - power("2008", "light", 70)) / 10) == pytest.approx(
        4.47, abs=0.005
    )


@pytest.mark.parametrize(
    ("model", "speed", "flow", "age", "expressway", "light", "heavy"),
    [
        ("1998", 60, "steady", 3, False, 3.2 - 3.5 * lg(60), 3.2 - 3.5 * lg(60)),
        ("2003", 60, "steady", 0, False, -4.97, -2.88),
        ("2003", 60, "steady", 2, False, -2.97, -2.28),
        ("2003", 60, "steady", 20, False, 0, 0),
        ("2008", 50, "non-steady", 3, False, -5.7 + 7.3 * lg(4), -3.9 + 3.6 * lg(4)),
        ("2013", 50, "steady", 3, True, -5.7 + 6.4 * lg(4), -3.9 + 3.6 * lg(4)),
        ("2013", 100, "steady", 9, True, 3.2 - 10 + 6.4, 5.0 - 10 + 3.6),
        ("2018", 50, "non-steady", 3, False, -5.7 + 7.3 * lg(4), -3.9 + 3.6 * lg(4)),
        ("2018", 70, "steady", 0, False, 41.0 - 45.8, 49.3 - 53.2),
        ("2018", 100, "steady", 9, True, 50.6 + 1.5 - 10 - 45.8, 57.7 + 0.6 - 10 - 53.2),
    ],
)
def test_porous_against_dense_asphalt(model, speed, flow, age, expressway, light, heavy):
    for vehicle, expected in (("light", light), ("heavy", heavy)):
        porous = power(model, vehicle, speed, flow, "porous", age, expressway)
        assert porous - power(model, vehicle, speed, flow) == pytest.approx(expected, abs=0.01)


def test_type_2_pavement_has_figures_only_from_2018():
    assert power("2018", "light", 100, "steady", "type2", 9, True) == pytest.approx(45.2 + 60 + 0.1)
    assert power("2018", "heavy", 100, "steady", "type2", 9, True) == pytest.approx(50.3 + 60 + 0.4)
    old = emission.vehicle_power("2013", "light", 100, "steady", "type2")
    assert not old.pavement_known and old.level == pytest.approx(46.7 + 60)


def test_motorcycles_gain_nothing_from_porous_asphalt():
    for model in ("2013", "2018"):
        assert power(model, "motorcycle", 50, "steady", "porous") == power(model, "motorcycle", 50)


def test_speed_is_brought_into_the_formulas_range():
    found = emission.vehicle_power("2018", "light", [5, 80, 30, 200], ["non-steady"] * 2 + ["steady"] * 2)
    assert found.speed.tolist() == [10, 60, 40, 140]


def test_gradient():
    np.testing.assert_allclose(
        emission.gradient_correction([3, 4, 5, 6, 7], 40), [0.87, 1.36, 1.95, 2.64, 3.43]
    )
    np.testing.assert_allclose(
        emission.gradient_correction(12, [40, 50, 60, 80, 100]), [3.43, 2.64, 1.95, 1.36, 0.87]
    )


def test_only_the_uphill_half_of_a_road_gains_from_its_gradient():
    def gain(model, gradient, oneway, pavement="dense"):
        arrays = (np.array([value]) for value in (gradient, 40.0, pavement, oneway))
        return emission.road_gradient_correction(model, *arrays).item()

    assert (gain("2018", 5, True), gain("2018", -5, True)) == pytest.approx((1.95, 0))
    assert gain("2018", -5, False) == pytest.approx(10 * lg((1 + 10**0.195) / 2))
    assert (gain("2013", 5, True, "porous"), gain("2018", 5, True, "porous")) == pytest.approx((0, 1.95))


def test_spectrum_factors():
    pavement, age = np.array(["dense", "porous", "porous", "type2"]), np.array([0, 1, 0.5, 0])
    assert emission.spectrum_factor("2018", pavement, age).tolist() == [1, 0.75, 0.65, 0.96]
    assert emission.spectrum_factor("2008", pavement, age).tolist()[:3] == [0.85, 0.75, 0.65]
    assert emission.spectrum_factor("2003", pavement, age)[0] == 1
