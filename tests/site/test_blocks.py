"""Blocks, and their parameters against figures worked out by hand."""

import numpy as np
import pytest
import shapely

from tests.towns import arc, building, by_id, house, placed, regular_town, road, run, street

PARAMETERS = ["setback", "alpha", "w1", "w2", "beta", "h"]
ONE_BLOCK = [road([(0, 0), (100, 0)])]


def plot(id, west, east, front, back, height=6.0):
    """A footprint between two depths from the road edge."""
    return building(id, (west, 5 + front, east, 5 + back), height=height)


def parameters(result, id):
    unit = result.units.set_index("unit_id").loc[by_id(result).loc[id, "unit_id"]]
    return unit[PARAMETERS].to_dict()


def block_lengths(result, side):
    units = result.units[(result.units["side"] == side) & (result.units["space"] == "far")]
    return sorted(units["length"].round(3))


CASES = {
    "means over the covered length and by area": (
        [plot("a", 0, 30, 2, 12, 9), plot("b", 50, 60, 6, 12, 3), plot("c", 10, 40, 20, 30, 6)],
        [3, 0.6, 9, 18, 300 / 1800, (300 * 9 + 60 * 3 + 300 * 6) / 660],
    ),
    "overlapping footprints count once": (
        [
            plot("a", 0, 30, 2, 10),
            plot("b", 20, 50, 2, 10),
            plot("c", 0, 40, 20, 30),
            plot("d", 20, 60, 20, 30),
        ],
        [2, 0.5, 8, 20, 600 / 2000, 6],
    ),
    "the rear group is clipped at 50 m": (
        [plot("a", 0, 50, 0, 10), plot("b", 0, 50, 40, 300)],
        [0, 0.5, 10, 40, 500 / 4000, 6],
    ),
    "the rear group is clipped at the first row's back": (
        [plot("a", 0, 50, 0, 20), plot("b", 60, 80, 16, 30)],
        [0, 0.5, 20, 10, 200 / 1000, 6],
    ),
    "beta stops at 0.9": ([plot("a", 0, 100, 0, 10), plot("b", 0, 100, 10.5, 50)], [0, 0, 10, 40, 0.9, 6]),
    "no first row": ([plot("a", 0, 20, 20, 30), plot("b", 40, 60, 35, 45)], [20, 1, 0, 25, 400 / 2500, 6]),
    "no rear group": ([plot("a", 10, 90, 15, 25)], [15, 0.2, 10, 0, 0, 6]),
    "a first row that reaches into the road": ([plot("a", 0, 50, -2, 8)], [0, 0.5, 8, 0, 0, 6]),
}


@pytest.mark.parametrize("name", CASES)
def test_parameters(name):
    buildings, expected = CASES[name]
    result = run(placed(buildings, 200, 5000, 300), placed(ONE_BLOCK, 200, 5000, 300))
    assert parameters(result, "a") == pytest.approx(dict(zip(PARAMETERS, expected, strict=True)), abs=1e-3)


def test_the_first_row_is_met_first_over_half_of_its_frontage():
    buildings = [
        plot("screen 1", 0, 10, 1, 5), plot("40 % hidden", 6, 16, 8, 14),
        plot("screen 2", 30, 40, 1, 5), plot("60 % hidden", 34, 44, 8, 14),
        plot("at 15 m", 60, 70, 15, 20), plot("past 15 m", 80, 90, 15.1, 20),
    ]  # fmt: skip
    rows = by_id(run(buildings, ONE_BLOCK))["row"]
    assert set(rows.index[rows == "rear"]) == {"60 % hidden", "past 15 m"}


@pytest.mark.parametrize("outside", [1, -1])
def test_parameters_hold_on_a_curve(outside):
    def sector(id, first, front):
        near, far = (300 + outside * (5 + depth) for depth in (front, front + 8))
        return building(
            id, shapely.Polygon([*arc(near, first, first + 1.6, 2), *arc(far, first + 1.6, first, 2)])
        )

    buildings = [sector(f"{front}/{k}", 0.2 + 2 * k, front) for front in (2, 14, 26, 38) for k in range(10)]
    found = parameters(run(buildings, [road(arc(300, 0, 20, 40))]), "2/5")
    assert found == pytest.approx(
        {"setback": 2, "alpha": 0.2, "w1": 8, "w2": 36, "beta": 0.8 * 24 / 36, "h": 6}, rel=0.03
    )


def test_streets_cut_only_the_side_that_they_reach():
    streets = [street([(80, 0), (80, 90)]), street([(200, -90), (200, 90)]), street([(0, 30), (300, 30)])]
    result = run([house("a", 20, 8)], [road([(0, 0), (300, 0)]), *streets])
    assert block_lengths(result, "left") == [80, 100, 120]
    assert block_lengths(result, "right") == [100, 200]


def test_short_blocks_are_joined_and_long_ones_split():
    streets = [street([(x, -90), (x, 90)]) for x in (60, 80, 170)]
    result = run([house("a", 20, 8)], [road([(0, 0), (620, 0)]), *streets])
    assert block_lengths(result, "left") == [80, 90, 150, 150, 150]


def test_without_streets_blocks_are_about_100_m():
    assert block_lengths(run([house("a", 20, 8)], [road([(0, 0), (420, 0)])]), "left") == [105] * 4


def test_a_block_is_two_units_that_share_its_parameters():
    units = run(*regular_town(200, lanes=4)).units
    built = units[units["dwellings"] > 0]
    assert len(built) == 8
    assert (built.groupby("block_id")[PARAMETERS].nunique() == 1).all(axis=None)
    np.testing.assert_allclose(built.area, np.where(built["space"] == "near", 2000, 3000), rtol=1e-3)
    assert set(built["dwellings"]) == {20}


def test_merging_joins_like_blocks_only():
    buildings, roads = regular_town(400)
    buildings = [
        row for row in buildings if not (row["id"].startswith("N1") and row["geometry"].centroid.x > 100)
    ]
    apart, merged = (run(buildings, roads, merge_blocks=merge) for merge in (False, True))
    built = merged.units[(merged.units["dwellings"] > 0) & (merged.units["space"] == "far")]
    assert sorted(built["length"]) == [100, 300, 400]
    np.testing.assert_allclose(merged.buildings["laeq_day"], apart.buildings["laeq_day"], atol=1e-3)
