"""A measured level wins over traffic, whatever the road's cross-section."""

import numpy as np
import pytest

from facade_eval import Scenario
from tests.acoustics.reference import road_level
from tests.towns import ENDLESS, LEVELS, NO_TRAFFIC, barrier, by_id, house, levels, placed, point, road, run

MEASURED = {"laeq_day": 68.0, "laeq_night": 66.0}
ROADSIDE = ["roadside_day", "roadside_night"]
# Far enough along the road to reflect nothing to the points.
DISTANT = [house("a", 1500, 20)]


def above(**columns):
    return road(section_id="above", road_class="expressway", structure="viaduct", road_height=8.0, **columns)


def wall(y, height=3.0, **columns):
    return barrier([(-4000, y), (4000, y)], height, **columns)


@pytest.mark.parametrize(
    "traffic", [{}, NO_TRAFFIC, dict.fromkeys(NO_TRAFFIC, 0.0)], ids=["counted", "uncounted", "zero"]
)
@pytest.mark.parametrize("method", ["section-average", "simple", "ray"])
def test_a_house_gets_the_measured_level_less_the_distance(traffic, method):
    result = run([house("a", 0, 16)], [road(**traffic, **MEASURED)], house_height=1.2, method=method)
    fall = road_level(15) - road_level(5)
    np.testing.assert_allclose(result.buildings[LEVELS], [[68 + fall, 66 + fall]], atol=0.1)
    np.testing.assert_allclose(result.sections[ROADSIDE], [[68, 66]], atol=1e-6)
    assert result.sections["basis"].item() == result.buildings["basis"].item() == "measured"


def test_a_borrowed_level_is_used_alike_and_shown_as_borrowed():
    measured, borrowed = (run(DISTANT, [road(**MEASURED, basis=basis)]) for basis in ("measured", "borrowed"))
    assert levels(borrowed).item() == levels(measured).item()
    assert borrowed.sections["basis"].item() == "borrowed"


def test_a_day_measurement_alone_scales_the_night_too_and_says_so():
    sections = run(DISTANT, [road(laeq_day=68.0)]).sections
    np.testing.assert_allclose(sections[ROADSIDE], [[68, 68 - 6.02]], atol=0.01)
    assert "laeq_night" in sections["assumed"].item()


def test_a_measurement_scales_its_own_section_only():
    roads = [road([(-4000, 0), (0, 0)], "west", **MEASURED), road([(0, 0), (4000, 0)], "east")]
    sections = run(DISTANT, roads).sections.set_index("section_id")
    assert sections["roadside_day"].to_dict() == pytest.approx({"west": 68, "east": road_level(5)}, abs=0.05)


def test_a_level_on_one_line_of_a_section_scales_the_whole_section():
    roads = [road([(-4000, 0), (0, 0)], **MEASURED), road([(0, 0), (4000, 0)])]
    result = run([house("west", -1000, 16), house("east", 1000, 16)], roads)
    assert levels(result)["east"] == pytest.approx(levels(result)["west"], abs=0.01)
    assert result.sections["roadside_day"].item() == pytest.approx(68, abs=0.01)


CROSS_SECTIONS = {
    "at grade": ([road(**MEASURED)], None, 5),
    "viaduct": ([above(**MEASURED)], None, 5),
    "viaduct with parapets": ([above(**MEASURED)], [wall(y, 2.0, on_road=1) for y in (-4.8, 4.8)], 5.05),
    "embankment": ([road(structure="embankment", road_height=3.0, **MEASURED)], None, 5),
    "cutting": ([road(structure="cutting", road_height=-4.0, **MEASURED)], None, 5),
    "barrier to the left": ([road(**MEASURED)], [wall(4.5)], 5),
    "barrier to the right": ([road(**MEASURED)], [wall(-4.5)], -5),
    "barrier on the edge": ([road(**MEASURED)], [wall(5.0)], 5.25),
    "carriageways": ([road([(-4000, y), (4000, y)], oneway=1, **MEASURED) for y in (6, -6)], None, 11),
    "one carriageway measured": (
        [road([(-4000, 6), (4000, 6)], oneway=1, **MEASURED), road([(-4000, -6), (4000, -6)], oneway=1)],
        None,
        11,
    ),
    "measured under a viaduct": ([road(width=24.0, **MEASURED), above()], None, 12),
    "a viaduct's level over a road": ([road(width=24.0), above(**MEASURED)], None, 12),
    "measured under a viaduct with parapets": (
        [road(width=24.0, **MEASURED), above()],
        [wall(y, 2.0, on_road=1) for y in (-4.5, 4.5)],
        12,
    ),
    "a viaduct's level over a road with barriers": (
        [road(width=24.0), above(**MEASURED)],
        [wall(y, 3.0) for y in (-11.5, 11.5)],
        12,
    ),
    "both of a stack measured": ([road(width=24.0, **MEASURED), above(**MEASURED)], None, 12),
}


@pytest.mark.parametrize("name", CROSS_SECTIONS)
def test_a_point_at_the_edge_gets_the_measured_level(name):
    roads, barriers, edge = CROSS_SECTIONS[name]
    result = run(DISTANT, roads, barriers=barriers, points=[point("edge", 0, edge)], reflections=0)
    np.testing.assert_allclose(result.points[LEVELS], [[68, 66]], atol=0.3)
    assert set(result.sections["basis"]) == {"measured"}


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"ground": "grass"},
        {"directivity": True},
        {"octave_bands": True},
        {"structure_noise": "steel-box"},
    ],
)
def test_the_measured_level_is_met_under_any_setting_of_the_rays(settings):
    result = run(
        DISTANT,
        [above(**MEASURED)],
        barriers=[wall(y, 2.0, on_road=1) for y in (-4.5, 4.5)],
        points=[point("edge", 0, 5)],
        **settings,
    )
    np.testing.assert_allclose(result.points[LEVELS], [[68, 66]], atol=0.3)


def test_exact_rays_meet_the_measured_level_in_the_shadow_of_a_deck():
    parapets = [wall(y, 2.0, on_road=1) for y in (-4.5, 4.5)]
    result = run(DISTANT, [above(**MEASURED)], barriers=parapets, points=[point("edge", 0, 5)], exact=True)
    np.testing.assert_allclose(result.points[LEVELS], [[68, 66]], atol=0.1)


@pytest.mark.parametrize("settings", [{"directivity": True}, {"air_absorption": True}, {"model": "2008"}])
def test_points_beside_an_averaged_road_meet_the_measurement_too(settings):
    result = run(DISTANT, [road(**MEASURED)], points=[point("edge", 0, 5)], **settings)
    np.testing.assert_allclose(result.points[LEVELS], [[68, 66]], atol=0.3)


def test_one_measurement_scales_both_roads_of_a_stack_alike():
    houses = [
        house("low", 0, 20),
        house("tall", 200, 30, use="apartment", storeys=8, height=24.0, dwellings=8),
    ]
    calculated = run(houses, [road(width=24.0), above()])
    measured = run(houses, [road(width=24.0, **MEASURED), above()])
    change = measured.receivers["laeq_day"] - calculated.receivers["laeq_day"]
    assert np.ptp(change) < 0.01 and change.mean() < -1
    assert set(by_id(measured)["section_id"]) == {"main"}


def test_a_viaduct_that_only_crosses_a_measured_road_is_not_scaled():
    crossing = above() | {"geometry": road([(0, -500), (0, 500)])["geometry"]}
    sections = run(DISTANT, [road(ENDLESS, **MEASURED), crossing]).sections
    assert sections.set_index("section_id")["basis"].to_dict() == {"above": "calculated", "main": "measured"}


def test_a_garden_wall_outside_the_road_is_no_part_of_the_measurement():
    result = run(
        DISTANT,
        [road(**MEASURED)],
        barriers=[wall(8.0, absorptive=1)],
        points=[point("edge", 0, 5)],
        reflections=0,
    )
    assert result.points["laeq_day"].item() == pytest.approx(68, abs=0.1)


@pytest.mark.parametrize(
    ("roads", "barriers"),
    [
        ([road(**MEASURED)], [wall(4.5, 4.0), wall(-4.5, 1.5)]),
        ([road(width=24.0, **MEASURED), above(points=[(-4000, 9), (4000, 9)], light_day=5000.0)], []),
    ],
    ids=["barriers", "viaduct"],
)
def test_an_uneven_cross_section_is_scaled_alike_however_the_town_is_turned(roads, barriers):
    def turned(degrees):
        houses = [house("north", 0, 30), house("south", 0, -30)]
        walls = placed(barriers, degrees) or None
        return levels(run(placed(houses, degrees), placed(roads, degrees), barriers=walls))

    np.testing.assert_allclose(turned(170), turned(0), atol=0.1)


def test_a_viaducts_parapets_do_not_shield_the_road_below():
    parapets = [wall(y, 2.0, on_road=1) for y in (-4.5, 4.5)]
    sections = run(DISTANT, [road(width=24.0), above()], barriers=parapets).sections.set_index("section_id")
    assert sections["roadside_day"]["main"] == pytest.approx(road_level(12), abs=0.3)


def test_a_scenario_keeps_the_microphone_where_it_was():
    low_walls = Scenario(name="low", barrier_height=1)
    result = run(DISTANT, [road(**MEASURED)], barriers=[wall(4.8, 2.0)], scenarios=[low_walls], reflections=0)
    assert result.scenarios["low"].sections["roadside_day"].item() <= 68.01


def test_a_level_given_in_a_tunnel_does_not_make_the_open_road_measured():
    roads = [road([(-4000, 0), (0, 0)], structure="tunnel", **MEASURED), road([(0, 0), (4000, 0)])]
    section = run(DISTANT, roads).sections.iloc[0]
    assert (section["basis"] == "measured") == (abs(section["roadside_day"] - 68) < 0.01)


@pytest.mark.parametrize(
    "lines",
    [([(-4000, 0), (0, 0)], [(0, 0), (4000, 0)]), ([(-4000, -6), (4000, -6)], [(4000, 6), (-4000, 6)])],
)
def test_a_measured_section_without_counts_has_a_level_on_all_of_its_lines(lines):
    one, other = (road(points, oneway=1, **NO_TRAFFIC) for points in lines)
    partly, wholly = (run(DISTANT, [one | MEASURED, second]) for second in (other, other | MEASURED))
    assert levels(partly).item() == pytest.approx(levels(wholly).item(), abs=0.01)
