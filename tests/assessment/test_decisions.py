"""Priorities, ranges and the field plan, checked by running the changes that they speak of."""

from functools import cache

import numpy as np
import pytest

from facade_eval import Scenario
from tests.towns import NO_TRAFFIC, TRAFFIC, by_id, flats, house, road, run, scattered

ROADS = [
    road([(-200, 0), (230, 0)], heavy_night=200.0),
    road([(-40, -160), (45, 180)], "side", light_day=40.0, heavy_day=5.0, light_night=10.0, heavy_night=1.0),
    road([(-200, 400), (200, 400)], "apart", laeq_day=76.0, laeq_night=69.0),
]
BUILDINGS = scattered(ROADS, seed=8)
SECTIONS = ["main", "side", "apart"]
RESIDUAL = {"residual_day": 52, "residual_night": 48}


@cache
def present():
    return run(BUILDINGS, ROADS, **RESIDUAL)


def priority(section):
    return present().priorities.set_index("section_id").loc[section]


@cache
def tried():
    scenarios = []
    for section in SECTIONS:
        reductions = {"3": 3.0, "silent": 90.0}
        for share in (90, 100):
            needed = priority(section)[f"reduction_{share}"]
            if needed > 0:
                reductions |= {f"{share}": needed, f"{share} less": needed - 0.1}
        scenarios += [
            Scenario(name=f"{section} {name}", sections=[section], reduction=value)
            for name, value in reductions.items()
        ]
    return run(BUILDINGS, ROADS, scenarios=scenarios, **RESIDUAL)


def attained(section, name):
    row = tried().scenarios[f"{section} {name}"].sections.set_index("section_id").loc[section]
    return 100 * row["dwellings_pass"] / row["dwellings"]


@pytest.mark.parametrize("share", [90, 100])
@pytest.mark.parametrize("section", ["main", "apart"])
def test_the_stated_reduction_is_the_least_that_reaches_the_share(section, share):
    assert attained(section, f"{share} less") < share <= attained(section, f"{share}")


def test_no_reduction_is_stated_where_another_road_keeps_dwellings_failing():
    assert attained("side", "silent") < 100
    assert np.isnan(priority("side")["reduction_100"])


@pytest.mark.parametrize("section", SECTIONS)
def test_the_dwellings_gained_by_3_db(section):
    gained = (
        tried().summary["scenarios"][f"{section} 3"]["dwellings_pass"]
        - present().summary["total"]["dwellings_pass"]
    )
    length = next(row["geometry"].length for row in ROADS if row["section_id"] == section)
    assert priority(section)["gained_3db"] == gained
    assert priority(section)["gained_per_km"] == pytest.approx(gained / length * 1000)


def test_sections_are_ranked_by_gain():
    table = present().priorities
    assert table["rank"].tolist() == [1, 2, 3] and table["gained_per_km"].is_monotonic_decreasing


def test_a_section_that_passes_needs_no_reduction():
    row = run([house("a", 0, 15)], [road(laeq_day=60.0, laeq_night=55.0)]).priorities.iloc[0]
    assert row[["reduction_90", "reduction_100", "gained_3db"]].tolist() == [0, 0, 0]


def test_the_range_is_the_count_at_louder_and_quieter_roads():
    scenarios = [Scenario(name="higher", reduction=-1.5), Scenario(name="lower", reduction=1.5)]
    summary = run(BUILDINGS, ROADS, scenarios=scenarios, uncertainty=1.5).summary
    for way in ("higher", "lower"):
        assert summary["range"][way]["total"] == summary["scenarios"][way] != summary["total"]


def test_the_presets_are_the_changes_that_they_name():
    changes = {
        "porous": {"set": {"pavement": "porous", "pavement_age": 0}},
        "slower": {"set": {"speed": 50}},
        "fewer_heavy": {"heavy_factor": 0.5},
    }
    result = run(
        [house("a", 0, 15)],
        [ROADS[0]],
        scenarios=[Scenario(name=name, **change) for name, change in changes.items()],
    )
    columns = ["change_day", "change_night"]
    for name in changes:
        np.testing.assert_allclose(
            result.presets.query("preset == @name")[columns],
            result.scenarios[name].buildings[columns],
            atol=1e-6,
        )


def test_the_field_plan_lists_unmeasured_sections_by_the_verdicts_at_stake():
    kinds = {
        "borderline": {},
        "quiet": {name: count / 100 for name, count in TRAFFIC.items()},
        "measured": {"laeq_day": 74.0, "laeq_night": 68.0},
        "unknown": NO_TRAFFIC,
    }
    roads = [
        road([(-900, 300 * k), (900, 300 * k)], name, **columns)
        for k, (name, columns) in enumerate(kinds.items())
    ]
    houses = [
        house(f"{k}/{n}", 20 * n, 300 * k + 13) for k, count in enumerate((3, 5, 4, 2)) for n in range(count)
    ]
    plan = run(houses, roads).to_measure
    assert plan[["section_id", "dwellings_at_stake"]].to_numpy().tolist() == [
        ["borderline", 3],
        ["unknown", 2],
        ["quiet", 0],
    ]


def test_the_field_plan_lists_buildings_whose_guessed_dwellings_weigh_most():
    buildings = [
        flats("guessed", (0, 6, 40, 15), 3, None),
        flats("known", (50, 6, 90, 15), 3, 30),
        house("guessed house", 120, 6, use=None),
    ]
    result = run(buildings, [road()])
    assert result.to_survey["id"].tolist() == ["guessed", "guessed house"]
    assert result.to_survey["dwellings_at_stake"].tolist() == [18, 1]
    assert result.summary["assumed_share"] == pytest.approx(19 / by_id(result)["dwellings"].sum())
