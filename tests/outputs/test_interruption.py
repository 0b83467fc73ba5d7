"""Ctrl-C, a kill and a full disk while the town's result is written, each in a process of its own."""

import os
import shutil
import signal
import subprocess
import sys

import pytest

from facade_eval.inputs.saved_result import read_result
from facade_eval.outputs.folder import write_result
from tests.outputs.reading import snapshot
from tests.support import ROOT

pytestmark = pytest.mark.skipif(os.name == "nt", reason="uses POSIX signals and limits")

# Rewrites a result in English. It waits at the named stage until a signal comes, in short sleeps:
# Python would not see a signal that came just before one long blocking call.
WAITING = """
import signal, sys, time
from facade_eval.inputs.saved_result import read_result
from facade_eval.outputs.folder import write_result

def wait(stage):
    if stage == sys.argv[2]:
        print(flush=True)
        for _ in range(2400):
            time.sleep(0.05)

signal.signal(signal.SIGINT, signal.default_int_handler)
write_result(read_result(sys.argv[1]), sys.argv[1], "en", wait)
"""

# A limit on the size of files makes writes fail as a full disk does, inside GDAL, SQLite and zipfile too.
FILLING = """
import resource, sys
from facade_eval.errors import InputError
from facade_eval.inputs.saved_result import read_result
from facade_eval.outputs.folder import write_result

result, (_, most) = read_result(sys.argv[1]), resource.getrlimit(resource.RLIMIT_FSIZE)
for case in sys.argv[2:]:
    full_at, room = case.split(":")

    def fill(stage):
        if stage == full_at:
            resource.setrlimit(resource.RLIMIT_FSIZE, (int(room), most))

    try:
        write_result(result, sys.argv[1], "en", fill)
    except InputError as error:
        print(case, "Any earlier result is kept" in str(error))
    resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))
"""


@pytest.fixture
def folder(town, tmp_path):
    return shutil.copytree(town, tmp_path / "out")


def stopped(folder, stage, number):
    command = [sys.executable, "-c", WAITING, folder, stage]
    pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, cwd=ROOT, **pipes) as process:
        assert process.stdout.readline(), process.stderr.read()
        process.send_signal(number)
        return process.wait(timeout=60)


def test_ctrl_c_leaves_the_earlier_result_and_nothing_else(folder):
    before = snapshot(folder.parent)
    assert stopped(folder, "map", signal.SIGINT) == -signal.SIGINT
    assert snapshot(folder.parent) == before


def test_a_kill_leaves_the_earlier_result_and_the_next_run_clears_up(folder):
    before = snapshot(folder)
    assert stopped(folder, "map", signal.SIGKILL) == -signal.SIGKILL
    assert snapshot(folder) == before
    assert list(folder.parent.glob(".*/new/result.gpkg"))
    assert write_result(read_result(folder), folder, "en") == []
    assert list(folder.parent.iterdir()) == [folder]


def test_a_full_disk_at_any_stage_is_a_clear_error_and_leaves_the_earlier_result(folder):
    before, size = snapshot(folder.parent), (folder / "result.gpkg").stat().st_size
    cases = [f"geopackage:{size * sixteenths // 16}" for sixteenths in range(16)]
    cases += [f"{stage}:1000" for stage in ("report", "map", "rasters", "figures")]
    command = [sys.executable, "-c", FILLING, folder, *cases]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=300)
    assert done.stdout.splitlines() == [f"{case} True" for case in cases], done.stderr
    assert snapshot(folder.parent) == before
