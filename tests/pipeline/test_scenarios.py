"""A scenario gives what a full run on inputs changed the same way gives."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from facade_eval import InputError, Scenario
from tests.acoustics.reference import lane_level
from tests.towns import (
    COUNTS,
    LEVELS,
    NO_TRAFFIC,
    TRAFFIC,
    barrier,
    by_id,
    frame,
    house,
    road,
    run,
    scattered,
    street,
)

ROADS = [
    road([(-110, 0), (120, 0)], heavy_day=400.0, heavy_night=200.0, pavement_age=3.0),
    road([(10, -90), (0, 100)], "side", light_day=500.0, pavement="porous", pavement_age=2.0),
    street([(-60, -70), (-60, 70)]),
]
BUILDINGS = scattered(ROADS, seed=4, spacing=21)
WALL = barrier([(-100, 6), (-20, 6)], 3.0)

# A new value for every road column that bears on the result.
COLUMNS = {
    "road_class": "municipal",
    "lanes": 4,
    "width": 22.0,
    "median": 3.0,
    "oneway": 1,
    "structure": "viaduct",
    "road_height": 6.0,
    "gradient": 5.0,
    "pavement": "porous",
    "flow": "non-steady",
    "speed": 40.0,
    "light_day": 3000.0,
    "heavy_day": 10.0,
    "light_night": 900.0,
    "heavy_night": 0.0,
    "laeq_day": 66.0,
    "laeq_night": 61.0,
    "residual_day": 64.0,
    "residual_night": 59.0,
}
CHANGES = {
    **{column: ("main", {column: value}) for column, value in COLUMNS.items()},
    "pavement_age": ("side", {"pavement_age": 7.0}),
    "tunnel": ("main", {"structure": "tunnel"}),
    "cutting": ("main", {"structure": "cutting", "road_height": -4.0}),
    "fast": ("main", {"speed": 80.0, "pavement": "type2"}),
}


def changed(roads, section, **columns):
    return [row | columns if row.get("section_id") == section else row for row in roads]


def scaled(roads, section, light, heavy):
    row = next(row for row in roads if row["section_id"] == section)
    return changed(
        roads, section, **{key: row[key] * (light if "light" in key else heavy) for key in TRAFFIC}
    )


def assert_as_full_run(result, name, full):
    tables = result.scenarios[name]
    found, expected = by_id(tables), by_id(full)
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found[LEVELS], expected[LEVELS], atol=0.01)
    assert result.summary["scenarios"][name] == full.summary["total"]
    columns = ["section_id", "unit_id", "space", "verdict", *COUNTS]
    pd.testing.assert_frame_equal(found[columns], expected[columns])
    columns = ["section_id", "roadside_day", "roadside_night", *COUNTS]
    pd.testing.assert_frame_equal(tables.sections[columns], pd.DataFrame(full.sections[columns]), atol=0.01)
    assert tables.units[COUNTS].sum().to_dict() == full.summary["total"]

    change = (found["laeq_day"] - by_id(result)["laeq_day"]).reindex(found.index)
    np.testing.assert_allclose(found["change_day"], change, atol=1e-9)
    assert np.nanmax(np.abs(found[["change_day", "change_night"]])) > 0.05 or (
        result.summary["total"] != full.summary["total"]
    )


@cache
def with_every_change():
    scenarios = [Scenario(name=name, sections=[on], set=values) for name, (on, values) in CHANGES.items()]
    scenarios += [
        Scenario(name="factors", sections=["main"], light_factor=1.5, heavy_factor=0.25),
        Scenario(name="closed", sections=["main"], light_factor=0, heavy_factor=0),
        Scenario(name="reduction", sections=["side"], reduction=10),
        Scenario(name="everywhere", set={"speed": 45}),
        Scenario(name="barriers", barriers=frame([WALL])),
        Scenario(name="barrier_height", sections=["main"], barrier_height=3),
    ]
    return run(BUILDINGS, ROADS, scenarios=scenarios)


@pytest.mark.parametrize("name", CHANGES)
def test_a_road_column(name):
    section, values = CHANGES[name]
    assert_as_full_run(with_every_change(), name, run(BUILDINGS, changed(ROADS, section, **values)))


@pytest.mark.parametrize(
    ("name", "roads"),
    [
        ("factors", scaled(ROADS, "main", 1.5, 0.25)),
        ("closed", scaled(ROADS, "main", 0, 0)),
        ("reduction", scaled(ROADS, "side", 0.1, 0.1)),
        ("everywhere", changed(changed(ROADS, "main", speed=45), "side", speed=45)),
    ],
)
def test_traffic_and_power(name, roads):
    assert_as_full_run(with_every_change(), name, run(BUILDINGS, roads))


def test_added_barriers():
    assert_as_full_run(with_every_change(), "barriers", run(BUILDINGS, ROADS, barriers=[WALL]))


def test_barriers_along_both_edges():
    walls = [barrier([(-110, y), (120, y)], 3.0) for y in (-4.75, 4.75)]
    assert_as_full_run(with_every_change(), "barrier_height", run(BUILDINGS, ROADS, barriers=walls))


def test_scenarios_leave_the_present_state_alone():
    pd.testing.assert_frame_equal(with_every_change().buildings, run(BUILDINGS, ROADS).buildings)


def test_a_change_of_pavement_behind_a_barrier_also_changes_the_diffraction():
    scenarios = [Scenario(name="porous", set={"pavement": "porous"}, sections=["main"])]
    result = run(BUILDINGS, ROADS, barriers=[WALL], scenarios=scenarios)
    full = run(BUILDINGS, changed(ROADS, "main", pavement="porous"), barriers=[WALL])
    assert_as_full_run(result, "porous", full)


def test_traffic_on_a_road_that_had_no_level():
    silent = changed(ROADS, "main", **NO_TRAFFIC)
    result = run(BUILDINGS, silent, scenarios=[Scenario(name="counted", sections=["main"], set=TRAFFIC)])
    assert result.summary["total"]["dwellings_not_evaluated"] > 0
    assert_as_full_run(result, "counted", run(BUILDINGS, changed(ROADS, "main", **TRAFFIC)))


def test_a_scenario_keeps_to_the_sections_setting():
    scenarios = [Scenario(name="slow", sections=["main"], set={"speed": 40})]
    result = run(BUILDINGS, ROADS, scenarios=scenarios, sections=["side"])
    assert_as_full_run(result, "slow", run(BUILDINGS, changed(ROADS, "main", speed=40), sections=["side"]))


DIFFERENCES = [
    Scenario(name="slower", set={"speed": 40}),
    Scenario(name="porous", set={"pavement": "porous", "pavement_age": 0}),
    Scenario(name="fewer heavy", heavy_factor=0.5),
    Scenario(name="no heavy", heavy_factor=0),
    Scenario(name="counted", set={"light_day": 1600}),
    Scenario(name="closed at night", set={"light_night": 0, "heavy_night": 0}),
    Scenario(name="wider", set={"lanes": 4, "width": 13}),
    Scenario(name="raised", set={"structure": "viaduct", "road_height": 8}),
    Scenario(name="wall", barrier_height=3),
    Scenario(name="quieter", reduction=2.5),
]
PAIR = [house("front", 0, 9), house("back", 30, 35)]


@cache
def differences(measured):
    roads = [road(laeq_day=65.0, laeq_night=63.0)] if measured else [road()]
    return run(PAIR, roads, scenarios=DIFFERENCES).scenarios


@pytest.mark.parametrize("name", [scenario.name for scenario in DIFFERENCES])
def test_on_a_measured_section_a_change_acts_as_a_difference(name):
    measured, calculated = (differences(measured)[name].buildings for measured in (True, False))
    np.testing.assert_allclose(measured["change_day"], calculated["change_day"], atol=0.01)
    if name == "closed at night":
        assert (measured["laeq_night"] <= 0).all()
    else:
        np.testing.assert_allclose(measured["change_night"], calculated["change_night"], atol=0.01)


def test_the_differences_are_those_of_the_formula():
    expected = {
        "slower": 20 * np.log10(40 / 60),
        "fewer heavy": lane_level(10, heavy=100) - lane_level(10),
        "quieter": -2.5,
    }
    for name, change in expected.items():
        tables = differences(True)[name]
        np.testing.assert_allclose(tables.buildings["change_day"], change, atol=0.01)
        assert tables.sections["roadside_day"].item() == pytest.approx(65 + change, abs=0.01)


def test_a_measured_section_without_counts_still_answers_to_changes():
    scenarios = [
        Scenario(name="half", light_factor=0.5, heavy_factor=0.5),
        Scenario(name="slower", set={"speed": 40}),
        Scenario(name="named", set={"name": "旧街道"}),
        Scenario(name="measured again", set={"laeq_day": 61, "laeq_night": 59}),
    ]
    result = run(PAIR, [road(**NO_TRAFFIC, laeq_day=65.0, laeq_night=63.0)], scenarios=scenarios)
    for name, change in {"half": -3.01, "slower": -3.52, "named": 0, "measured again": -4}.items():
        np.testing.assert_allclose(
            result.scenarios[name].buildings[["change_day", "change_night"]], change, atol=0.01
        )


def test_bad_scenarios_are_refused_together():
    scenarios = [
        Scenario(name="a", sections=["nowhere"]),
        Scenario(name="b", set={"pavment": "porous"}),
        Scenario(name="b", set={"speed": -5}),
    ]
    with pytest.raises(InputError) as refusal:
        run(PAIR, [road()], scenarios=scenarios)
    assert all(word in str(refusal.value) for word in ("nowhere", "pavment", "speed", "Two scenarios"))


def test_a_scenario_that_leaves_no_main_road_is_refused():
    with pytest.raises(InputError, match="street"):
        run(PAIR, [road()], scenarios=[Scenario(name="a", set={"road_class": "street"})])
