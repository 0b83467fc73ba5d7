"""Receivers by floor, and how dwellings are estimated and shared out."""

import numpy as np
import pytest
import shapely

from tests.acoustics.reference import road_level
from tests.towns import building, by_id, flats, house, levels, placed, road, run


def test_a_house_is_judged_once_on_its_loudest_floor():
    result = run([house("a", 0, 8, storeys=3, height=9.0)], [road()])
    receivers = result.receivers
    assert receivers["height"].tolist() == pytest.approx([1.2, 4.2, 7.2])
    assert (receivers["floor"].tolist(), receivers["dwellings"].tolist()) == ([1, 2, 3], [1, 0, 0])
    np.testing.assert_allclose(receivers["laeq_day"], road_level(7, receivers["height"]), atol=0.05)


def test_house_height_applies_to_houses_only():
    receivers = run(
        [house("a", 0, 8), flats("b", (20, 8, 40, 14), 3, 6)], [road()], house_height=4.2
    ).receivers
    assert receivers["height"].tolist() == pytest.approx([4.2, 1.2, 4.2, 7.2])


@pytest.mark.parametrize(
    ("dwellings", "by_floor"), [(8, [2, 2, 2, 2]), (10, [3, 3, 2, 2]), (3, [1, 1, 1, 0])]
)
def test_flats_are_shared_among_floors_in_whole_numbers(dwellings, by_floor):
    receivers = run([flats("a", (0, 8, 30, 16), 4, dwellings)], [road()]).receivers
    assert receivers["dwellings"].tolist() == by_floor


def test_each_floor_of_flats_has_its_own_verdict():
    result = run([flats("a", (0, 8, 30, 16), 10, 20)], [road()])
    failing = road_level(7, 1.2 + 3 * np.arange(10)) >= 70.5
    assert 0 < failing.sum() < 10
    assert result.summary["total"]["dwellings_pass"] == 2 * (~failing).sum()
    assert by_id(result)["verdict"].item().startswith("fail")


@pytest.mark.parametrize("method", ["section-average", "ray"])
@pytest.mark.parametrize(
    ("front", "back", "near", "far", "beyond"),
    [(1, 19, 120, 0, 0), (0, 40, 45, 75, 0), (5, 65, 20, 70, 30), (30, 70, 0, 60, 60), (41, 59, 0, 120, 0)],
)
def test_deep_flats_are_shared_among_the_bands_by_area(front, back, near, far, beyond, method):
    town = [flats("a", (0, 5 + front, 12, 5 + back), 3, 120)], [road()]
    result = run(*(placed(rows, 77) for rows in town), method=method)
    assert (result.summary["near"]["dwellings"], result.summary["far"]["dwellings"]) == (near, far)
    assert by_id(result)["dwellings_beyond"].item() == beyond
    assert result.receivers.groupby("floor")["dwellings"].sum().tolist() == [(near + far) / 3] * 3


def test_an_l_shaped_block_is_shared_by_area_and_its_back_is_quieter():
    shape = shapely.union(shapely.box(0, 5, 40, 15), shapely.box(0, 15, 10, 55))
    result = run([flats("a", shape, 1, 80)], [road(lanes=4)])
    assert (result.summary["near"]["dwellings"], result.summary["far"]["dwellings"]) == (50, 30)
    lived_in = result.receivers[result.receivers["dwellings"] > 0]
    lived_in = lived_in.iloc[np.argsort(lived_in.geometry.y)]
    assert lived_in["dwellings"].tolist() == [40, 10, 10, 10, 10]
    assert lived_in["laeq_day"].is_monotonic_decreasing


def test_a_deep_house_or_school_is_not_split():
    buildings = [
        building(use, (30 * k, 10, 30 * k + 12, 70), use=use) for k, use in enumerate(("house", "school"))
    ]
    assert run(buildings, [road()]).summary["near"]["dwellings"] == 2


def test_who_counts_as_a_dwelling():
    uses = {"house": 1, "mixed": 1, "school": 1, "hospital": 1, "other": 0}
    buildings = [house(use, 20 * k, 8, use=use) for k, use in enumerate(uses)]
    buildings += [house("two families", -20, 8, dwellings=2), house("empty", -40, 8, dwellings=0)]
    result = run(buildings, [road()])
    found = by_id(result)
    assert found["dwellings"].to_dict() == uses | {"two families": 2, "empty": 0}
    assert set(found.index[found["verdict"] == "not_dwelling"]) == {"other", "empty"}
    assert levels(result).notna().all()


def test_estimates_are_flagged_and_given_values_are_not():
    buildings = [
        {"id": "bare", "geometry": shapely.box(0, 8, 9, 17)},
        {"id": "shed", "geometry": shapely.box(20, 8, 23, 11)},
        {"id": "tower", "height": 30.0, "geometry": shapely.box(40, 8, 70, 18)},
        house("known", 100, 8, zone="A"),
    ]
    found = by_id(run(buildings, [road()]))
    assert found["use"].to_dict() == {
        "bare": "house",
        "known": "house",
        "shed": "other",
        "tower": "apartment",
    }
    assert (found["storeys"]["tower"], found["dwellings"]["tower"]) == (10, 300 * 10 / 60)
    assumed = {
        id: {code for code in text.split(";") if not code.startswith("road_")}
        for id, text in found["assumed"].items()
    }
    assert assumed["bare"] == {"height", "storeys", "use", "dwellings", "zone"}
    assert assumed["tower"] == {"storeys", "use", "dwellings", "zone"}
    assert assumed["known"] == set()
