"""The command line as a user meets it."""

import hashlib
import re
import subprocess
import sys

import pandas as pd
import pytest

import facade_eval
from facade_eval.cli import main
from tests.cli.terminal import command, written
from tests.towns import COUNTS, NO_TRAFFIC, frame, house, point, road

HOSTILE = "[bold red]x[/] [/oops] :smile: {{7*7}} \x1b]0;title\x07\x1b[2J 髙①"
CONTRACT = {
    "buildings": "id section_id unit_id space row distance zone use storeys height laeq_day laeq_night limit_day "
    "limit_night verdict assumed notes",
    "receivers": "building_id floor height space dwellings free_day free_night dl_buildings d1 d2 view_angle "
    "laeq_day laeq_night verdict method",
    "units": "unit_id block_id section_id side space length setback h alpha w1 beta w2 exceed_ratio",
    "sections": "section_id name road_class lanes length roadside_day roadside_night basis exceed_ratio",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Three houses that pass, two that fail by night, one that fails both, and one on a road with no level."""
    folder = tmp_path_factory.mktemp("town") / "騒音 調査"
    folder.mkdir()
    distances = [40, 40, 40, 8, 8, 6]
    houses = [house(f"h{k}", 500 * k - 1500, y, zone="C") for k, y in enumerate(distances)] + [
        house("x", 0, 510)
    ]
    frame(houses).to_file(folder / "buildings.gpkg")
    unknown = road([(-90, 500), (90, 500)], HOSTILE, name=HOSTILE, **NO_TRAFFIC)
    frame([road(laeq_day=71.0, laeq_night=68.0), unknown]).to_file(folder / "roads.gpkg")
    frame([point("edge", 3000, 5)]).to_file(folder / "points.gpkg")
    frame([road(speed=-5.0)]).to_file(folder / "backwards.gpkg")
    (folder / "damaged.gpkg").write_bytes(b"no database")
    (folder / "broken.toml").write_text("[inputs\n", "utf-8")
    project = '[inputs]\nbuildings = "buildings.gpkg"\nroads = "roads.gpkg"\n'
    project += '[settings]\nmodel = "2013"\ndefault_zone = "A"\n'
    (folder / "project.toml").write_text(
        project + '[[scenario]]\nname = "[b]quiet[/b]"\nreduction = 10\n', "utf-8"
    )
    return folder


@pytest.fixture(scope="module")
def english(folder):
    arguments = ["--points", folder / "points.gpkg", "--set", "model=2023", "--lang", "en"]
    done = command("run", folder / "project.toml", *arguments, "-o", folder / "en")
    return done, written(done, folder / "en")


@pytest.fixture
def here(folder, monkeypatch, capsys):
    """Runs a command in this process and the town's folder; gives its exit status and all that it printed."""

    def call(arguments):
        monkeypatch.chdir(folder)
        monkeypatch.setattr(sys, "argv", ["facade-eval", *arguments.split()])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, "".join(capsys.readouterr())

    return call


def test_the_closing_table(english):
    lines = [line for line in english[0].stdout.splitlines() if line.count("│") == 5]
    cells = [[" ".join(cell.split()) for cell in line.split("│")[2:5]] for line in lines]
    assert cells == [
        ["6", "3", "3"],
        ["3 50.0 %", "0 0.0 %", "3 100.0 %"],
        ["2 33.3 %", "2 66.7 %", "0 0.0 %"],
        ["0 0.0 %", "0 0.0 %", "0 0.0 %"],
        ["1 16.7 %", "1 33.3 %", "0 0.0 %"],
        ["1", "1", "0"],
    ]
    assert "Scenario [b]quiet[/b]: attainment 100.0 %" in english[0].stdout


def test_a_hostile_name_stays_text(english):
    assert "[bold red]x[/] [/oops] :smile: {{7*7}}" in english[0].stdout
    assert not re.search("[\x07\x1b]", english[0].stdout + english[0].stderr)


def test_english_is_english(english, folder):
    own_words = english[0].stdout.replace("髙①", "").replace(folder.name, "")
    assert not re.search("[ぁ-ん]", own_words)


def test_the_layers_have_the_published_columns(english):
    for layer, columns in CONTRACT.items():
        counts = [] if layer == "receivers" else COUNTS
        assert {*columns.split(), *counts} <= set(getattr(english[1], layer).columns)


def test_the_summary_records_the_run_and_flags_win_over_the_project(english, folder):
    summary = english[1].summary
    assert (summary["format_version"], summary["version"]) == (1, facade_eval.__version__)
    assert set(summary["settings"]) == set(facade_eval.Settings.model_fields)
    assert (summary["settings"]["model"], summary["settings"]["default_zone"]) == ("2023", "A")
    assert {"levels", "points"} <= set(summary["seconds"])
    assert {file["name"]: file["sha256"] for file in summary["inputs"]} == {
        name: hashlib.sha256((folder / name).read_bytes()).hexdigest()
        for name in ("buildings.gpkg", "roads.gpkg", "points.gpkg")
    }


def test_a_local_cluster_gives_the_same_layers_on_a_terminal_that_lacks_japanese(english, folder):
    arguments = ["--set", "model=2023", "--set", "tile_size=50", "--scheduler", "local"]
    done = command(
        "run",
        folder / "project.toml",
        *arguments,
        "-o",
        folder / "ja",
        PYTHONIOENCODING="cp1252",
        NUMBA_NUM_THREADS="2",
    )
    for found, expected in zip(written(done, folder / "ja")[:-1], english[1], strict=False):
        pd.testing.assert_frame_equal(found, expected)
    assert "Traceback" not in done.stderr


def test_japanese_is_the_default(here):
    status, printed = here("run project.toml -o default")
    assert status == 0 and "環境基準の達成状況" in printed
    assert re.search(r"昼間?のみ基準値以下\s*│\s*2 ", printed)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run --buildings missing.gpkg --roads roads.gpkg", ["missing.gpkg"]),
        ("run --buildings damaged.gpkg --roads roads.gpkg", ["damaged.gpkg"]),
        ("run --buildings roads.gpkg --roads buildings.gpkg", ["roads.gpkg", "buildings.gpkg"]),
        ("run --buildings buildings.gpkg --roads backwards.gpkg", ["backwards.gpkg", "speed", "-5"]),
        ("run --buildings buildings.gpkg", ["roads"]),
        ("run broken.toml", ["broken.toml"]),
        ("run missing.toml", ["missing.toml"]),
        ("run project.toml --set modle=2018", ["modle", "model"]),
        ("run project.toml --set model=1066", ["model", "2018"]),
        ("run project.toml --set model", ["model"]),
        ("run project.toml --set house_height=-1", ["house_height"]),
        ("run project.toml --set residual_day=nan", ["residual_day"]),
        ("run project.toml --set sections=nowhere", ["nowhere", "main"]),
        ("run project.toml --dem damaged.gpkg", ["damaged.gpkg"]),
        ("run project.toml --lang fr", ["--lang"]),
        ("run project.toml --scheduler bogus://127.0.0.1", ["bogus"]),
        ("compare en en", ["en"]),
        ("merge missing absent", ["missing"]),
    ],
)
def test_bad_input_exits_with_2_and_leaves_the_earlier_result(here, english, folder, arguments, words):
    before = {file: file.read_bytes() for file in (folder / "en").iterdir() if file.is_file()}
    status, printed = here(f"{arguments} -o en")
    assert status == 2 and all(word in printed for word in words), printed
    assert {file: file.read_bytes() for file in before} == before


@pytest.mark.parametrize("out", ["roads.gpkg", "roads.gpkg/out"])
def test_an_output_folder_that_cannot_be_one_is_refused(here, out):
    status, printed = here(f"run project.toml -o {out}")
    assert status == 2 and "roads.gpkg" in printed


def test_a_fault_shows_no_traceback(folder):
    done = command("run", folder / "broken.toml", "-o", folder / "none")
    assert done.returncode == 2 and "broken.toml" in done.stderr and "Traceback" not in done.stderr
    assert not (folder / "none").exists()


def test_help_lists_the_commands_and_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "facade_eval", "--help"],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {
        "numpy",
        "pandas",
        "geopandas",
        "numba",
        "shapely",
        "pydantic",
        "folium",
        "matplotlib",
    }
    assert all(
        name in done.stdout for name in ("demo", "run", "check", "init", "explain", "compare", "merge")
    )


def test_the_version(here):
    assert here("--version") == (0, f"facade-eval {facade_eval.__version__}\n")
