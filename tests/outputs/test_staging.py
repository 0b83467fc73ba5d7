"""An output folder is replaced wholly or not at all."""

import json
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from facade_eval.errors import InputError
from facade_eval.outputs.staging import MANIFEST, check_replaceable, staged
from tests.outputs.reading import snapshot
from tests.support import ROOT

EARLIER = {"result.gpkg": "", "report.xlsx": "1", "csv/a.csv": "1", "csv/b.csv": "1", "map/1.html": "1"}
LATER = {"result.gpkg": "2", "report.xlsx": "2", "csv/a.csv": "2", "figures/new.png": "2"}


def write(folder, files):
    with staged(folder) as staging:
        for name, text in files.items():
            (staging.path / name).parent.mkdir(exist_ok=True)
            (staging.path / name).write_text(text)
    return staging.notices


def contents(folder):
    names = (name for name, is_file in snapshot(folder).items() if is_file and name != MANIFEST)
    return {name: (folder / name).read_text() for name in names}


@pytest.fixture
def folder(tmp_path):
    write(tmp_path / "out", EARLIER)
    return tmp_path / "out"


def test_old_files_go_and_the_users_stay(folder):
    own = {"notes.txt": "mine", "csv/mine.csv": "mine"}
    for name, text in own.items():
        (folder / name).write_text(text)
    assert write(folder, LATER) == []
    assert contents(folder) == LATER | own
    assert not (folder / "map").exists()
    assert list(folder.parent.iterdir()) == [folder]


def test_the_current_folder_can_be_the_target(folder, monkeypatch):
    monkeypatch.chdir(folder)
    write(Path(), LATER)
    assert contents(Path()) == LATER


def test_a_filled_in_workbook_is_kept(folder):
    (folder / "report.xlsx").write_text("a week of survey")
    (folder / "csv/b.csv").write_text("edited too")
    (notice,) = write(folder, LATER)
    (kept,) = folder.glob("report.*.xlsx")
    assert kept.name in notice.en
    expected = LATER | {kept.name: "a week of survey", "csv/b.csv": "edited too"}
    assert contents(folder) == expected
    assert write(folder, LATER) == []
    assert contents(folder) == expected


def test_a_users_file_with_one_of_our_names_is_kept(tmp_path):
    (tmp_path / "result.gpkg").write_text("mine")
    write(tmp_path, LATER)
    assert [file.read_text() for file in tmp_path.glob("result.*.gpkg")] == ["mine"]


@pytest.mark.parametrize("manifest", ["{", "[1]", json.dumps({"../beside.txt": ""})])
def test_a_damaged_manifest_removes_nothing(folder, manifest):
    (folder / MANIFEST).write_text(manifest)
    (folder.parent / "beside.txt").write_text("mine")
    write(folder, LATER)
    assert (folder.parent / "beside.txt").exists()
    assert (folder / "map/1.html").exists()


def test_a_geopackage_open_as_in_qgis_is_refused_before_any_work(folder):
    with closing(sqlite3.connect(folder / "result.gpkg")) as database:
        database.executescript("PRAGMA journal_mode = WAL; CREATE TABLE seen (x)")
        with pytest.raises(InputError, match=r"result\.gpkg: The file is open .* Close it"), staged(folder):
            pytest.fail("work began")
    write(folder, LATER)
    assert contents(folder) == LATER


@pytest.mark.parametrize("sign", ["~$report.xlsx", ".~lock.report.xlsx#", "csv/.~lock.a.csv#"])
def test_a_file_open_in_a_spreadsheet_program_is_refused(folder, sign):
    (folder / sign).touch()
    with pytest.raises(InputError, match="is open") as refusal:
        check_replaceable(folder)
    assert Path(sign).name in str(refusal.value)


def test_a_file_opened_while_we_write_is_refused(folder):
    with pytest.raises(InputError, match="is open"), staged(folder) as staging:
        (staging.path / "result.gpkg").write_text("2")
        (folder / "result.gpkg-wal").touch()
    assert contents(folder) == EARLIER | {"result.gpkg-wal": ""}


@pytest.mark.parametrize("below", ["", "deeper/out"])
def test_a_file_is_no_folder(folder, below):
    with pytest.raises(InputError, match="not a folder"):
        check_replaceable(folder / "report.xlsx" / below)


def test_a_folder_in_the_way_of_a_file_loses_nothing(folder):
    (folder / "summary.json").mkdir()
    before = snapshot(folder.parent)
    with pytest.raises(InputError, match="could not be written"):
        write(folder, LATER | {"summary.json": "2"})
    assert snapshot(folder.parent) == before


def test_two_runs_cannot_write_one_folder(folder):
    with staged(folder) as staging:
        (staging.path / "report.xlsx").write_text("first")
        with pytest.raises(InputError, match="Another run"):
            write(folder, LATER)
    assert contents(folder) == {"report.xlsx": "first"}


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize(
    ("failure", "raised"), [(KeyboardInterrupt, KeyboardInterrupt), (OSError, InputError)]
)
@pytest.mark.parametrize("step", range(1, 9))  # the journal, five new files and two retired ones
def test_a_failure_at_any_step_of_the_swap_is_undone(folder, monkeypatch, links, failure, raised, step):
    before, rename, calls = snapshot(folder.parent), Path.replace, iter(range(1, 100))

    def failing(source, target):
        if next(calls) == step:
            raise failure
        return rename(source, target)

    def no_link(*_):
        raise OSError("this disk has no links")

    monkeypatch.setattr(Path, "replace", failing)
    if not links:
        monkeypatch.setattr(os, "link", no_link)
    with pytest.raises(raised):
        write(folder, LATER)
    assert snapshot(folder.parent) == before


KILLED_IN_THE_SWAP = """
import os, sys
from pathlib import Path
from facade_eval.outputs.staging import staged

rename = Path.replace
Path.replace = lambda source, target: os._exit(9) if source.name == "result.gpkg" else rename(source, target)
with staged(Path(sys.argv[1])) as staging:
    for name in ("added.txt", "report.xlsx", "result.gpkg"):
        (staging.path / name).write_text("2")
"""


def test_the_next_run_first_undoes_a_swap_that_was_killed(folder):
    before = snapshot(folder.parent)
    assert subprocess.run([sys.executable, "-c", KILLED_IN_THE_SWAP, folder], cwd=ROOT).returncode == 9
    assert (folder / "added.txt").exists()
    with pytest.raises(KeyboardInterrupt), staged(folder):
        raise KeyboardInterrupt
    assert snapshot(folder.parent) == before
