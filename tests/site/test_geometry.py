"""Roads, bands and footprints of every awkward kind."""

from itertools import pairwise

import numpy as np
import pytest
import shapely

from facade_eval import InputError
from tests.acoustics.reference import lane_level, road_level, together
from tests.towns import (
    NO_TRAFFIC,
    TRAFFIC,
    arc,
    building,
    by_id,
    flats,
    house,
    levels,
    placed,
    road,
    run,
    street,
)

HALVES = {name: count / 2 for name, count in TRAFFIC.items()}


def notes(result, id):
    return by_id(result).loc[id, "notes"].split(";")


def receivers_of(result, id):
    return result.receivers[result.receivers["building_id"] == id]


def carriageways(apart=12.0, lanes=2, **columns):
    return [
        road(
            [(-4000 * sign, sign * apart / 2), (4000 * sign, sign * apart / 2)],
            oneway=1,
            lanes=lanes,
            **HALVES | columns,
        )
        for sign in (1, -1)
    ]


@pytest.mark.parametrize(
    ("road_class", "lanes", "near_width"),
    [
        ("national", 2, 15),
        ("national", 3, 20),
        ("prefectural", 1, 15),
        ("expressway", 4, 20),
        ("municipal", 4, 20),
        ("municipal", 3, -1),
    ],
)
def test_the_near_space_and_the_band_end_where_the_rules_say(road_class, lanes, near_width):
    distances = [0, 14.99, 15, 15.01, 20, 20.01, 49.99, 50, 50.01]
    houses = [house(f"{number}", 30 * number, 5 + distance) for number, distance in enumerate(distances)]
    roads = [road(road_class=road_class, lanes=lanes)]
    found = by_id(run(placed(houses, 31, 900, -700), placed(roads, 31, 900, -700)))
    np.testing.assert_allclose(found["distance"], distances[:-1], atol=1e-4)
    assert list(found["space"] == "near") == [distance <= near_width for distance in distances[:-1]]


def test_distance_is_taken_from_each_lines_own_width():
    roads = [road([(-500, 0), (0, 0)]), road([(0, 0), (500, 0)], width=30.0)]
    result = run([house("narrow", -100, 27), house("wide", 100, 27)], roads)
    assert by_id(result)["distance"].to_dict() == {"narrow": 22, "wide": 12}
    assert result.sections["length"].item() == pytest.approx(1000)


@pytest.mark.parametrize("named", [{}, {"section_id": None}, {"section_id": None, "name": "環状通り"}])
def test_two_carriageways_are_one_road_of_four_lanes(named):
    houses = [house("north", 0, 11 + 18), house("south", 100, -11 - 18), house("past", 200, 11 + 21)]
    result = run(houses, carriageways(**named), house_height=1.2)
    found = by_id(result)
    assert found["distance"].to_dict() == {"north": 18, "past": 21, "south": 18}
    assert found["space"].to_dict() == {"north": "near", "past": "far", "south": "near"}
    assert found["laeq_day"]["north"] == pytest.approx(road_level(28, offset=6), abs=0.1)
    assert found["laeq_day"]["south"] == pytest.approx(road_level(28, offset=6), abs=0.1)
    assert "crossing" not in notes(result, "north")
    section = result.sections.iloc[0]
    assert (len(result.sections), section["lanes"], section["length"], section["light_day"]) == (
        1,
        4,
        8000,
        800,
    )
    assert section["roadside_day"] == pytest.approx(road_level(11, offset=6), abs=0.05)


def test_the_far_carriageway_is_heard_from_more_than_50_m():
    result = run([house("back", 0, 11 + 48)], carriageways(), house_height=1.2)
    assert result.receivers["free_day"].item() == pytest.approx(road_level(58, offset=6), abs=0.1)


def test_carriageways_with_ids_of_their_own_still_add_their_lanes():
    up, down = carriageways(road_class="municipal")
    result = run(
        [house("north", 0, 29), house("south", 0, -29)],
        [up | {"section_id": "up"}, down | {"section_id": "down"}],
    )
    assert by_id(result)["section_id"].to_dict() == {"north": "up", "south": "down"}
    assert set(result.buildings["space"]) == {"near"}


def test_a_road_that_divides_into_carriageways_keeps_its_level():
    roads = [road([(-4000, 0), (0, 0)], lanes=4, width=20.0)]
    roads += [road([(0, 0), (40, y), (4000, y)], oneway=1, **HALVES) for y in (3.25, -3.25)]
    houses = [house(f"{x:+04d}", x, 24) for x in (-200, -20, 20, 60, 200)]
    result = run(houses, roads, house_height=1.2)
    np.testing.assert_allclose(result.receivers["free_day"], road_level(23, offset=3.25), atol=0.15)
    assert set(result.buildings["space"]) == {"near"}


@pytest.mark.parametrize(
    ("columns", "offset"),
    [({"lanes": 1}, 0), ({"oneway": 1}, 0), ({"lanes": 2}, 1.625), ({"lanes": 4, "median": 3.0}, 4.75)],
)
def test_the_source_lines_lie_at_the_middle_of_each_directions_lanes(columns, offset):
    result = run([house("a", 0, 11)], [road(width=18.0, **columns)], house_height=4.2)
    assert levels(result).item() == pytest.approx(road_level(10, 4.2, offset), abs=0.05)


def test_each_piece_of_a_road_sounds_with_its_own_traffic():
    roads = [
        road([(-4000, 0), (0, 0)], "west"),
        road([(0, 0), (4000, 0)], "east", light_day=4000.0, heavy_day=1000.0),
    ]
    result = run([house("a", -20, 21)], roads, house_height=1.2)
    # The busy half fills a quarter of the view.
    assert result.receivers["free_day"].item() == pytest.approx(
        road_level(20) + 10 * np.log10(0.75 + 5 * 0.25), abs=0.05
    )
    assert by_id(result)["section_id"].item() == "west"


def test_a_dead_end_gives_half_of_the_energy_and_has_a_round_band():
    houses = [house("level", 0, 13), building("past", (44, -4, 52, 4)), building("out", (40, 40, 48, 48))]
    result = run(houses, [road([(-4000, 0), (0, 0)])], house_height=1.2)
    assert by_id(result)["distance"].to_dict() == {"level": 8, "past": 39}
    (receiver,) = receivers_of(result, "level").itertuples()
    assert receiver.laeq_day == pytest.approx(road_level(12) - 3.01, abs=0.05)
    # End on, ∫ dl / r² is 1 / r, where an endless road beside it gives π / r.
    end_on = lane_level(43) - 10 * np.log10(np.pi)
    assert receivers_of(result, "past")["free_day"].item() == pytest.approx(end_on, abs=0.1)


def test_the_middle_of_a_ring_hears_all_of_it():
    result = run(
        [building("a", (-0.5, -0.5, 0.5, 0.5))], [road(arc(40, 0, 360, 90), lanes=1)], house_height=1.2
    )
    assert result.receivers["free_day"].item() == pytest.approx(lane_level(40) + 3.01, abs=0.05)
    assert result.sections["length"].item() == pytest.approx(2 * np.pi * 40, rel=1e-3)
    assert "crossing" not in notes(result, "a")


def test_a_crossing_adds_both_roads_and_counts_the_dwelling_once():
    roads = [road(), road([(0, -4000), (0, 4000)], "side", lanes=4, width=20.0)]
    houses = [
        building("corner", (14, 8, 22, 16)),
        building("nearer to main, near to side", (-37, -30, -29, -22)),
        building("far from both", (-58, 35, -50, 43)),
    ]
    result = run(houses, roads, house_height=1.2)
    assert result.summary["total"]["dwellings"] == 3
    assert by_id(result)[["section_id", "space"]].to_numpy().tolist() == [
        ["main", "near"],
        ["main", "far"],
        ["side", "near"],
    ]
    corner = receivers_of(result, "corner")
    expected = together(
        road_level(corner.geometry.y.to_numpy()), road_level(corner.geometry.x.to_numpy(), offset=3.25)
    )
    np.testing.assert_allclose(corner["laeq_day"], expected, atol=0.05)
    assert levels(result)["corner"] == pytest.approx(expected.max(), abs=0.05)
    assert "crossing" in notes(result, "corner")


def test_the_stem_of_a_tee_is_a_road_of_its_own():
    roads = [road([(-4000, 0), (0, 0)]), road([(0, 0), (0, 4000)], "stem"), road([(4000, 0), (0, 0)])]
    result = run(
        [house("opposite", 0, -11), building("up the stem", (11, 96, 19, 104))], roads, house_height=1.2
    )
    end_on = lane_level(10) - 10 * np.log10(np.pi)
    assert receivers_of(result, "opposite")["free_day"].max() == pytest.approx(
        together(road_level(10), end_on), abs=0.1
    )
    seen = 0.5 + np.arctan(100 / 10) / np.pi
    assert levels(result)["up the stem"] == pytest.approx(road_level(10) + 10 * np.log10(seen), abs=0.05)


def test_a_tunnel_is_silent_and_has_no_band():
    roads = [road([(-4000, 0), (0, 0)]), road([(0, 0), (4000, 0)], structure="tunnel")]
    result = run([house("portal", 0, 13), house("above", 200, 13)], roads, house_height=1.2)
    assert levels(result).to_dict() == {"portal": pytest.approx(road_level(12) - 3.01, abs=0.05)}
    assert result.units.total_bounds[2] <= 55.01
    assert result.sections["roadside_day"].item() == pytest.approx(road_level(5), abs=0.05)


@pytest.mark.parametrize("method", ["auto", "ray"])
@pytest.mark.parametrize(
    ("buildings", "roads"),
    [
        ([], [road()]),
        ([house("distant", 0, 500)], [road()]),
        ([house("shielding only", 0, 70)], [road(structure="viaduct")]),
        ([house("above", 0, 10)], [road(structure="tunnel")]),
        ([house("above", 0, 10)], [road(structure="tunnel", laeq_day=70.0)]),
    ],
    ids=["no buildings", "no building near", "viaduct", "only tunnels", "measured tunnel"],
)
def test_a_band_without_buildings_gives_an_empty_result_and_says_so(buildings, roads, method, tmp_path):
    result = run(buildings, roads, method=method, compare_methods=True, merge_blocks=True)
    assert result.buildings.empty and result.summary["total"]["dwellings"] == 0
    assert any("No building" in warning for warning in result.summary["warnings"])
    result.write(tmp_path / "out")
    assert (tmp_path / "out" / "map.html").exists()


def test_streets_alone_are_refused():
    with pytest.raises(InputError, match="street"):
        run([house("a", 0, 10)], [street([(0, 0), (100, 0)])])


@pytest.mark.parametrize("length", [0.05, 2.0])
def test_a_tiny_road_is_a_point_source(length):
    result = run([house("a", 0, 21)], [road([(-length / 2, 0), (length / 2, 0)], lanes=1)], house_height=1.2)
    distance = np.hypot(20, 1.2)
    assert levels(result).item() == pytest.approx(
        lane_level(distance) + 10 * np.log10(length / distance / np.pi), abs=0.05
    )


def test_a_road_without_a_level_leaves_its_dwellings_unevaluated():
    roads = [road(), road([(0, 0), (0, 400)], "unknown", **NO_TRAFFIC)]
    houses = [
        house("known", 30, 8),
        building("unknown", (8, 30, 16, 38)),
        flats("block", (8, 200, 16, 230), 3, 9),
    ]
    result = run(houses, roads, residual_day=50, residual_night=45)
    found = by_id(result)
    assert found["verdict"][["block", "unknown"]].tolist() == ["not_evaluated"] * 2
    assert found["laeq_day"].isna().to_dict() == {"block": True, "known": False, "unknown": True}
    assert (result.summary["total"]["dwellings"], result.summary["total"]["dwellings_not_evaluated"]) == (
        1,
        10,
    )
    assert "no_level" in notes(result, "unknown") and "road_missing" in notes(result, "known")
    assert result.sections["basis"].tolist() == ["calculated", "none"]
    assert any("measured level" in warning and "unknown" in warning for warning in result.summary["warnings"])


def test_a_stretch_without_a_level_is_reported_at_the_houses_that_miss_its_noise():
    roads = [road([(-4000, 0), (0, 0)]), road([(0, 0), (4000, 0)], "unknown", **NO_TRAFFIC)]
    result = run([house("last", -6, 25), house("well before", -400, 25)], roads)
    assert "road_missing" in notes(result, "last")
    assert "road_missing" not in notes(result, "well before")


@pytest.mark.parametrize("method", ["auto", "ray"])
def test_no_road_has_a_level(method, tmp_path):
    result = run([house("a", 0, 10)], [road(**NO_TRAFFIC)], method=method)
    assert result.summary["total"]["dwellings_not_evaluated"] == 1
    result.write(tmp_path / "out")


def test_sections_without_ids_are_runs_with_the_same_attributes():
    stops = [-300, -200, -100, 0, 100, 300]
    roads = [road([(a, 0), (b, 0)], None, speed=40.0 if a == 0 else 60.0) for a, b in pairwise(stops)]
    sections = run([house("a", 0, 10)], roads).sections
    assert sorted(sections["length"]) == pytest.approx([100, 200, 300])


@pytest.mark.parametrize("method", ["section-average", "ray"])
@pytest.mark.parametrize(
    "box", [(-4, -4, 4, 4), (-4, 0, 4, 8), (-4, 3, 4, 11), (-4, -1, 4, 1), (-4, 1, 4, 9), (-4, -20, 4, 20)]
)
def test_a_building_in_the_road_is_evaluated_at_the_edge(box, method):
    result = run([building("a", box)], [road()], house_height=1.2, method=method, reflections=0)
    assert by_id(result)["distance"].item() == 0
    assert "in_road" in notes(result, "a")
    # By rays, the building itself hides a part of the road.
    low = 0.05 if method == "section-average" else 4
    assert road_level(5) - low <= levels(result).item() <= road_level(5) + 0.05


def test_a_terrace_is_judged_at_its_free_walls():
    terrace = [building(f"{k}", (6 * k, 8, 6 * k + 6, 18)) for k in range(5)]
    result = run(terrace, [road()], house_height=1.2)
    np.testing.assert_allclose(result.receivers.geometry.y, 7)
    np.testing.assert_allclose(levels(result), road_level(7), atol=0.05)


def test_a_house_attached_behind_another_is_not_judged_inside_it():
    pair = [building("front", (0, 8, 8, 16)), building("back", (0, 16, 8, 24))]
    result = run(pair, [road()])
    assert by_id(result)["row"].to_dict() == {"back": "rear", "front": "first"}
    assert not result.receivers.intersects(shapely.box(0, 8, 8, 24)).any()
    assert levels(result)["back"] < levels(result)["front"] - 3


def test_a_house_in_a_courtyard_is_shielded():
    court = shapely.box(-50, 8, 50, 48).difference(shapely.box(-15, 18, 15, 40))
    result = run(
        [building("court", court, use="other"), house("inside", 0, 25)],
        [road(), *(street([(x, 0), (x, 60)]) for x in (-50, 50))],
    )
    (receiver, _) = receivers_of(result, "inside").itertuples()
    assert (receiver.geometry.y, receiver.view_angle) == (24, 0)
    assert receiver.dl_buildings < -15


@pytest.mark.parametrize("method", ["section-average", "ray"])
def test_an_enclosed_house_is_judged_outside_what_encloses_it(method):
    hall = building("hall", (-20, 10, 20, 40), use="other")
    result = run([hall, house("inside", 0, 20)], [road()], method=method)
    assert "enclosed" in notes(result, "inside")
    assert not receivers_of(result, "inside").intersects(hall["geometry"]).any()
    assert result.summary["total"]["dwellings"] == 1


def test_a_multipart_footprint_is_one_building_judged_at_its_nearest_part():
    parts = shapely.MultiPolygon(
        [shapely.box(20, 30, 28, 38), shapely.box(0, 9, 8, 17), shapely.box(0, 90, 8, 98)]
    )
    result = run([building("a", parts)], [road()], house_height=1.2)
    assert (result.summary["total"]["dwellings"], by_id(result)["distance"].item()) == (1, 4)
    assert levels(result).item() == pytest.approx(road_level(8), abs=0.05)


@pytest.mark.parametrize(
    "shape",
    [
        shapely.box(0, 9, 8, 17, ccw=False),
        shapely.Polygon([(0, 9), (1, 9), (1, 9), (7, 9), (8, 9), (8, 17), (0, 17)]),
    ],
)
def test_the_drawing_of_an_outline_does_not_matter(shape):
    assert levels(run([building("a", shape)], [road()], house_height=1.2)).item() == pytest.approx(
        road_level(8), abs=0.05
    )


def test_a_building_turned_to_the_road_is_judged_about_a_metre_off_its_nearest_wall():
    (turned,) = placed([building("a", (-5, -5, 5, 5))], 20, 0, 20)
    receivers = run([turned], [road()]).receivers
    np.testing.assert_allclose(receivers.distance(turned["geometry"]), 1, atol=1e-6)
    assert (receivers.geometry.y < 15).all()
