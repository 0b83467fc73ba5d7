"""Limits, rounding and the four classes, against 騒音に係る環境基準."""

import numpy as np
import pandas as pd
import pytest
import shapely

from facade_eval.assessment import verdicts
from facade_eval.assessment.limits import REQUEST, limits
from facade_eval.schema import VERDICTS
from tests.acoustics.reference import together
from tests.towns import LEVELS, building, by_id, house, road, run

ZONES = ["AA", "A", "B", "C"]


def test_levels_are_rounded_half_up():
    assert verdicts.rounded(np.array([70.4, 70.499, 70.5, 71.5, 64.5])).tolist() == [70, 70, 71, 72, 65]


@pytest.mark.parametrize(
    ("day", "night", "verdict"),
    [(70.4, 65.4, "pass"), (70.5, 65.4, "fail_day"), (70.4, 65.5, "fail_night"), (70.5, 65.5, "fail_both")],
)
def test_70_4_passes_a_limit_of_70_and_70_5_fails(day, night, verdict):
    assert VERDICTS[verdicts.verdicts(np.array([[day, night]]), np.array([[70.0, 65.0]])).item()] == verdict
    # The receiver stands where the level was measured, on a road long enough to lose under 0.005 dB.
    roads = [road(laeq_day=day + 0.005, laeq_night=night + 0.005)]
    result = run([house("a", 0, 6)], roads, house_height=1.2)
    assert result.buildings["verdict"].item() == verdict
    assert result.summary["near"][f"dwellings_{verdict}"] == 1
    assert result.sections["exceed_ratio"].item() == (verdict != "pass")


@pytest.mark.parametrize(
    ("road_class", "lanes", "close", "back"),
    [
        ("national", 2, [(50, 40), (70, 65), (70, 65), (70, 65)], [(50, 40), (60, 55), (65, 60), (65, 60)]),
        (
            "prefectural",
            1,
            [(50, 40), (70, 65), (70, 65), (70, 65)],
            [(50, 40), (55, 45), (55, 45), (65, 60)],
        ),
        ("municipal", 2, [(50, 40), (60, 55), (65, 60), (65, 60)], [(50, 40), (60, 55), (65, 60), (65, 60)]),
        ("municipal", 1, [(50, 40), (55, 45), (55, 45), (65, 60)], [(50, 40), (55, 45), (55, 45), (65, 60)]),
    ],
)
def test_every_limit(road_class, lanes, close, back):
    houses = [house(f"{zone}{y}", 20 * k, y, zone=zone) for y in (10, 40) for k, zone in enumerate(ZONES)]
    found = by_id(run(houses, [road(road_class=road_class, lanes=lanes)]))
    found = found.loc[[row["id"] for row in houses], ["limit_day", "limit_night"]]
    assert list(found.itertuples(index=False, name=None)) == close + back


def test_request_limits():
    def request(lanes, near):
        return limits(pd.Series(ZONES[1:]), np.full(3, lanes), np.full(3, near), REQUEST).tolist()

    assert request(1, False) == [[65, 55], [65, 55], [75, 70]]
    assert request(2, False) == [[70, 65], [75, 70], [75, 70]]
    assert request(2, True) == [[75, 70]] * 3


def test_a_zone_comes_from_the_building_then_the_layer_then_the_setting():
    zoning = [
        {"zone": "A", "geometry": shapely.box(-50, 0, 50, 60)},
        {"zone": "none", "geometry": shapely.box(50, 0, 150, 60)},
    ]
    houses = [
        house("own", -20, 40, zone="B"),
        house("layer", 20, 40),
        house("industrial", 100, 40),
        house("outside", 200, 40),
    ]
    result = run(houses, [road()], zoning=zoning, default_zone="C")
    found = by_id(result)
    assert found["zone"].to_dict() == {"own": "B", "layer": "A", "industrial": "none", "outside": "C"}
    assert list(found.index[found["assumed"].str.contains("zone")]) == ["outside"]
    assert (found["verdict"]["industrial"], found["notes"]["industrial"]) == ("not_evaluated", "no_zone")
    assert result.summary["total"]["dwellings_not_evaluated"] == 1


def test_residual_noise_is_added_once_at_a_crossing():
    town = [building("corner", (30, 30, 38, 38))], [road(), road([(0, -4000), (0, 4000)], "side")]
    plain, with_residual = run(*town), run(*town, residual_day=66, residual_night=50)
    expected = together(plain.receivers[LEVELS].to_numpy(), np.array([66, 50]))
    np.testing.assert_allclose(with_residual.receivers[LEVELS], expected, atol=1e-6)


def test_a_roads_own_residual_noise_wins_over_the_setting():
    quiet = road(light_day=0, heavy_day=0, light_night=0, heavy_night=0, residual_day=48.0)
    result = run([house("a", 0, 10)], [quiet], residual_day=55, residual_night=41)
    np.testing.assert_allclose(result.buildings[LEVELS], [[48, 41]])


def test_insulation_gives_an_indoor_verdict_and_leaves_the_counts():
    houses = [house("thin", 0, 6, insulation=25.0), house("thick", 20, 6, insulation=30.0)]
    result = run(houses, [road(laeq_day=75.0, laeq_night=68.0)], house_height=1.2)
    assert result.groups.set_index("building_id")["indoor_verdict"].to_dict() == {
        "thin": "fail_both",
        "thick": "pass",
    }
    assert result.summary["total"]["dwellings_fail_both"] == 2
