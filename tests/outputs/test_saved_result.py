import dataclasses
import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from geopandas import GeoDataFrame

from facade_eval.errors import InputError
from facade_eval.inputs.saved_result import read_result
from facade_eval.outputs.geopackage import working_tables, write_geopackage
from facade_eval.tables import CrossSection, LevelGrid
from tests.outputs.handmade import AWKWARD, handmade
from tests.outputs.reading import assert_same, snapshot


def save(result, folder):
    folder.mkdir(exist_ok=True)
    write_geopackage(result, folder, "ja")
    (folder / "summary.json").write_text(json.dumps(result.summary), encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return save(handmade(), tmp_path_factory.mktemp("saved"))


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "結果 #1 100%")


def change(folder, statement):
    with closing(sqlite3.connect(folder / "result.gpkg")) as database, database:
        database.execute(statement)


def test_everything_comes_back_exactly(tmp_path, monkeypatch):
    monkeypatch.setattr(working_tables, "PART_BYTES", 1000)
    levels = np.array([[[60.5, np.nan]], [[55.5, np.nan]]])
    result = dataclasses.replace(
        handmade(AWKWARD, ["kind", AWKWARD]),
        grid=LevelGrid(levels, 1.5, -2.5, 5.0),
        cross_sections=[
            CrossSection(
                "S1", np.array([0.0, 1.0]), np.array([1.2]), levels, np.empty((0, 4)), 8.0, 3.5, -7.0
            )
        ],
    )
    result.points = result.points.iloc[:0].reset_index(drop=True)
    result.paths["flag"] = [True, False]
    result.paths["count"] = pd.array([1, None], "Int64")
    result.paths["date"] = pd.to_datetime(["2025-11-05", None])
    result.paths["kind"] = pd.Categorical(["b", None], ["c", "b", "a"])
    assert_same(read_result(save(result, tmp_path)), result)


def test_reading_changes_nothing(folder):
    before = snapshot(folder)
    assert isinstance(read_result(folder).buildings, GeoDataFrame)
    assert snapshot(folder) == before


def test_a_newer_summary_is_refused(folder):
    (folder / "summary.json").write_text('{"format_version": 2}', encoding="utf-8")
    with pytest.raises(InputError, match=r"format_version 2, newer .* Upgrade"):
        read_result(folder)


def test_a_newer_geopackage_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(working_tables, "FORMAT_VERSION", 2)
    with pytest.raises(InputError, match=r"result\.gpkg: .*format_version 2"):
        read_result(save(handmade(), tmp_path))


@pytest.mark.parametrize("name", ["summary.json", "result.gpkg"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_cut_file_is_refused(folder, name, kept):
    content = (folder / name).read_bytes()
    (folder / name).write_bytes(content[: int(len(content) * kept)])
    with pytest.raises(InputError, match=f"{name}: The file is damaged"):
        read_result(folder)


@pytest.mark.parametrize("name", ["summary.json", "result.gpkg"])
def test_a_missing_file_is_named_and_not_made(folder, name):
    (folder / name).unlink()
    with pytest.raises(InputError, match=f"There is no {name}"):
        read_result(folder)
    assert not (folder / name).exists()


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE gpkgext_facade_eval SET content = zeroblob(length(content)) WHERE name = 'result/shares'",
        "DELETE FROM gpkgext_facade_eval WHERE name = 'result/groups'",
        "DROP TABLE gpkgext_facade_eval",
    ],
)
def test_damaged_working_tables_are_refused(folder, statement):
    change(folder, statement)
    with pytest.raises(InputError, match="damaged"):
        read_result(folder)


def test_files_of_two_runs_are_refused(folder):
    summary = handmade().summary
    summary["total"]["dwellings"] += 1
    (folder / "summary.json").write_text(json.dumps(summary), encoding="utf-8")
    with pytest.raises(InputError, match="not from the same run"):
        read_result(folder)


def test_edits_to_a_layer_are_not_read(folder):
    change(folder, "DELETE FROM buildings")
    assert len(read_result(folder).buildings) == 6
