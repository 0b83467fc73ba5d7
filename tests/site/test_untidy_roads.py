"""Road layers as they come: copies, gaps, stubs and figures that contradict one another."""

import numpy as np
import pytest

from facade_eval import Scenario
from tests.cli.terminal import command
from tests.towns import barrier, frame, house, levels, road, run

HOUSES = [house("west", -40, 10), house("middle", 0, -10), house("east", 40, 30)]
DOUBLE = 10 * np.log10(2)


def said(result, words):
    return [text for text in result.summary["warnings"] if words in text]


@pytest.fixture(scope="module")
def plain():
    return run(HOUSES, [road()])


@pytest.mark.parametrize(
    ("roads", "metres"),
    [
        ([road(), road()], "8,000"),
        ([road([(-4000, 0), (60, 0)]), road([(4000, 0), (-60, 0)])], "120"),
        ([road(), road([(-60, 0.1), (0, -0.1), (60, 0.1)])], "120"),
    ],
    ids=["whole", "overlapping ends", "redrawn"],
)
def test_a_road_drawn_twice_sounds_once(plain, roads, metres):
    result = run(HOUSES, roads)
    np.testing.assert_allclose(levels(result), levels(plain), atol=0.01)
    assert said(result, f"{metres} m of road is drawn twice")


def test_two_sections_on_one_line_both_sound(plain):
    result = run(HOUSES, [road(), road(section_id="other")])
    np.testing.assert_allclose(levels(result), levels(plain) + DOUBLE, atol=0.01)
    assert said(result, "lie on one another")


def test_opposite_one_way_lines_on_one_centreline_are_no_copies():
    one = road(oneway=1)
    both = run(HOUSES, [one, one | {"geometry": one["geometry"].reverse()}])
    np.testing.assert_allclose(levels(both), levels(run(HOUSES, [one])) + DOUBLE, atol=0.01)


def test_a_road_goes_on_across_a_small_gap():
    behind = [house("behind", -60, 45)]
    broken = run(behind, [road([(-4000, 0), (0, 0)]), road([(4, 0), (4000, 0)])])
    # The missing 4 m are under 1 % of the angle that the road subtends.
    assert levels(broken).item() == pytest.approx(levels(run(behind, [road()])).item(), abs=0.05)


def test_a_stub_adds_no_receiver(plain):
    result = run(HOUSES, [road(), road([(20, 3), (20, 3.5)])])
    assert result.receivers.geometry.geom_equals_exact(plain.receivers.geometry, 1e-6).all()


def test_a_height_on_the_ground_is_not_taken(plain):
    result = run(HOUSES, [road(structure="ground", road_height=35.0)])
    np.testing.assert_allclose(levels(result), levels(plain))
    assert said(result, "doesn't fit the structure")


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"median": 20.0}, "outside the width"),
        ({"light_night": 0.0, "heavy_night": 0.0}, "zero traffic"),
        ({"light_day": 25000.0}, "24-hour"),
    ],
)
def test_doubtful_figures_are_reported(plain, columns, words):
    assert said(run(HOUSES, [road(**columns)]), words) and not said(plain, words)


def test_a_scenario_reports_only_its_own_doubts():
    changes = [Scenario(name="slow", set={"speed": 20}), Scenario(name="quiet", reduction=5)]
    result = run(HOUSES, [road(laeq_day=70.0, laeq_night=66.0)], scenarios=changes)
    (warning,) = said(result, "Scenario")
    assert warning.startswith("Scenario slow") and "clamped" in warning


def test_a_scenarios_barrier_file_is_recorded(tmp_path):
    frame([barrier([(-50, 4), (50, 4)], 2.0)]).to_file(tmp_path / "wall.gpkg")
    walled = Scenario(name="wall", barriers=tmp_path / "wall.gpkg")
    (record,) = run(HOUSES, [road()], scenarios=[walled], method="simple").summary["inputs"]
    assert (record["input"], record["name"]) == ("scenario_barriers", "wall.gpkg")


def test_check_finds_a_scenarios_unknown_section(tmp_path):
    frame(HOUSES).to_file(tmp_path / "b.gpkg")
    frame([road()]).to_file(tmp_path / "r.gpkg")
    project = (
        '[inputs]\nbuildings = "b.gpkg"\nroads = "r.gpkg"\n[[scenario]]\nname = "a"\nsections = ["zz"]\n'
    )
    (tmp_path / "project.toml").write_text(project, encoding="utf-8")
    done = command("check", tmp_path / "project.toml")
    assert done.returncode == 2 and "There is no section zz" in done.stderr


@pytest.mark.parametrize(
    ("columns", "words"), [({"use": "other", "dwellings": 3}, "`other`"), ({"storeys": 10}, "too low")]
)
def test_doubtful_buildings_are_reported(plain, columns, words):
    assert said(run([house("odd", 0, 10, **columns)], [road()]), words) and not said(plain, words)
