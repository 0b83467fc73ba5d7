"""The whole pipeline against closed forms, on a regular town turned and moved off the axes."""

from functools import cache

import numpy as np
import pytest

from tests.acoustics.reference import (
    building_correction,
    decibels,
    lane_level,
    rear_group,
    road_level,
    together,
)
from tests.towns import building, by_id, house, levels, placed, regular_town, road, run

ALPHA, W1, W2, BETA = 0.2, 8, 36, 3 * 0.8 * 8 / 36
ROWS = {row: 6 + 12 * (row - 1) for row in (1, 2, 3, 4)}  # each row's receiver, m from the centreline


@cache
def turned(**settings):
    return run(*(placed(rows, 37, -12_345.6, -34_567.8) for rows in regular_town()), **settings)


def middle(result, row):
    """The receivers of a row, away from the town's ends."""
    ids = [f"{side}{row}{x:+d}" for side in "NS" for x in range(-95, 100, 10)]
    return result.receivers[result.receivers["building_id"].isin(ids)]


def shielded_level(across, height):
    lines = [
        lane_level(np.hypot(across + shift, height), 400, 100)
        + building_correction(across + shift, height, 7 + shift, 6, ALPHA, W1, BETA, W2)
        for shift in (-1.625, 1.625)
    ]
    return together(*lines)


def test_the_blocks_parameters():
    units = turned().units.query("dwellings > 0")
    assert len(units) == 6 * 2 * 2
    expected = {"length": 100, "setback": 2, "alpha": ALPHA, "w1": W1, "w2": W2, "beta": BETA, "h": 6}
    for name, value in expected.items():
        np.testing.assert_allclose(units[name], value, atol=1e-3, err_msg=name)


def test_rows_spaces_and_counts():
    found = by_id(turned())
    row = found.index.str[1].astype(int)
    assert ((found["row"] == "first") == (row == 1)).all()
    assert ((found["space"] == "near") == (row <= 2)).all()
    np.testing.assert_allclose(found["distance"], 2 + 12 * (row - 1), atol=1e-4)
    assert turned().summary["total"]["dwellings"] == 480


@pytest.mark.parametrize("height", [1.2, 4.2])
@pytest.mark.parametrize("row", ROWS)
def test_levels(row, height):
    found = middle(turned(view_floor=False), row)
    found = found[np.isclose(found["height"], height)]
    expected = road_level(6, height) if row == 1 else shielded_level(ROWS[row], height)
    assert len(found) == 40
    np.testing.assert_allclose(found["free_day"], road_level(ROWS[row], height), atol=0.05)
    np.testing.assert_allclose(found["laeq_day"], expected, atol=0.1)
    np.testing.assert_allclose(found["laeq_night"], expected - 6.02, atol=0.1)
    np.testing.assert_allclose(found[["d1", "d2"]], max(ROWS[row] - 1 - 15, 0), atol=1e-3)


@pytest.mark.parametrize("row", [2, 3, 4])
def test_the_simple_forms(row):
    by_gaps = decibels(ALPHA) + rear_group(BETA, ROWS[row] - 1 - 15)
    density = 4 * 0.8 * 8 / 50
    by_density = decibels(1 - np.sqrt(density)) + rear_group(density, max(ROWS[row] - 5 - 15, 0))
    for form, expected in (("gaps", by_gaps), ("density", by_density)):
        found = middle(turned(method="simple", simple_form=form, view_floor=False), row)
        np.testing.assert_allclose(found["dl_buildings"], expected, atol=0.01)
        assert set(found["method"]) == {"simple"}


def test_the_view_floor_leaves_a_house_without_a_view_alone():
    np.testing.assert_allclose(
        middle(turned(), 4)["laeq_day"], middle(turned(view_floor=False), 4)["laeq_day"]
    )


def test_a_house_behind_a_car_park_gets_its_view_of_the_road():
    buildings, roads = regular_town()
    cleared = [f"N{row}{x:+d}" for row in (1, 2, 3) for x in (35, 45, 55)]
    town = [
        placed(rows, 37, 500, 900) for rows in ([row for row in buildings if row["id"] not in cleared], roads)
    ]
    with_floor, without = (
        run(*town, view_floor=floor, house_height=1.2).receivers.set_index("building_id").loc["N4+45"]
        for floor in (True, False)
    )
    # The receiver is 42 m from the centreline; the first row's corners are 7 m from it and 16 m to either side.
    angle = 2 * np.degrees(np.arctan(16 / 35))
    assert with_floor["view_angle"] == pytest.approx(angle, abs=0.1)
    assert with_floor["dl_buildings"] == pytest.approx(decibels(angle / 180), abs=0.3)
    assert without["dl_buildings"] < with_floor["dl_buildings"] - 3


def test_a_lone_house_far_back_gets_no_correction():
    assert levels(run([house("a", 0, 41)], [road()], house_height=1.2)).item() == pytest.approx(
        road_level(40), abs=0.05
    )


def test_a_shop_shields_like_a_house():
    def behind(use):
        return levels(
            run(
                [building("front", (-45, 8, 45, 16), use=use), house("back", 0, 30)],
                [road([(-50, 0), (50, 0)])],
            )
        )["back"]

    assert behind("other") == behind("house") < road_level(29) - 8
