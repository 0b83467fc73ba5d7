"""Tiles give the same layers on a Dask cluster, and when a stopped run resumes."""

import os
import signal
from functools import cache

import pytest
from distributed import Client, LocalCluster

from facade_eval import Scenario, Settings, evaluate
from facade_eval.inputs import prepare
from facade_eval.pipeline.evaluate import run
from facade_eval.pipeline.finished_tiles import FinishedTiles
from facade_eval.pipeline.runner import Runner
from facade_eval.pipeline.stages import Stages
from tests.towns import assert_same_layers, frame, point, town

SETTINGS = Settings(tile_size=50)
BUILDINGS, ROADS = town("viaduct")


def evaluated(finished=None, client=None, progress=None, buildings=BUILDINGS, roads=ROADS, settings=SETTINGS):
    inputs = prepare(frame(buildings), frame(roads), settings=settings)
    return run(inputs, settings, (), Runner(Stages(progress), finished or FinishedTiles(), client))


@cache
def in_one_process():
    return evaluated()


def tasks_done(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        yield cluster


def test_two_workers_give_the_same_layers(cluster):
    frames = frame(BUILDINGS), frame(ROADS)
    more = {
        "settings": SETTINGS,
        "points": frame([point(f"{x}", x, 13) for x in range(-100, 100, 20)]),
        "scenarios": [Scenario(name="wall", sections=["above"], barrier_height=2)],
    }
    here, there = evaluate(*frames, **more), evaluate(*frames, **more, scheduler=cluster.scheduler_address)
    assert_same_layers(here, there)
    assert there.summary["scenarios"] == here.summary["scenarios"]
    with Client(cluster, set_as_default=False) as client:
        done = tasks_done(client)
    assert len(done) == 2 and min(done.values()) > 0


def test_a_worker_killed_part_way_changes_nothing(cluster):
    with Client(cluster, set_as_default=False) as client:
        victim, killed_at = min(client.run(os.getpid).values()), []

        def kill_once(stage, share):
            if stage == "levels" and share > 0.2 and not killed_at:
                os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
                killed_at.append(share)

        result = evaluated(client=client, progress=kill_once)
    assert killed_at[0] < 0.5
    assert_same_layers(in_one_process(), result)


def saving(folder):
    return FinishedTiles(folder, patience=0)


@pytest.fixture
def tiles(tmp_path):
    """The folder of a run that was stopped half-way."""

    def stop(stage, share):
        if stage == "levels" and share > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        evaluated(saving(tmp_path / "tiles"), progress=stop)
    return tmp_path / "tiles"


def test_a_stopped_run_resumes_from_its_finished_tiles(tiles):
    saved, finished = len(list(tiles.iterdir())), saving(tiles)
    assert_same_layers(in_one_process(), evaluated(finished))
    assert finished.resumed == saved > 5
    finished.clear()
    assert not tiles.exists()


def test_damaged_tiles_are_computed_again(tiles):
    files = sorted(tiles.iterdir(), key=lambda file: -file.stat().st_size)

    def flipped(data, place):
        return data[:place] + bytes([data[place] ^ 0x40]) + data[place + 1 :]

    damages = [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: b"no archive",
        lambda data: flipped(data, len(data) * 2 // 3),
        # The first array's header, and the method of compression in the archive's directory
        lambda data: flipped(data, data.index(b"'shape'") + 9),
        lambda data: flipped(data, data.index(b"PK\x01\x02") + 10),
    ]
    for file, damage in zip(files, damages, strict=False):
        file.write_bytes(damage(file.read_bytes()))
    finished = saving(tiles)
    assert_same_layers(in_one_process(), evaluated(finished))
    assert finished.resumed == len(files) - len(damages)


@pytest.mark.parametrize(
    "change",
    [
        {"buildings": [row | {"height": row["height"] + 1} for row in BUILDINGS]},
        {"roads": [row | {"pavement": "porous"} for row in ROADS]},
        {"roads": [row | {"heavy_day": 900.0} for row in ROADS]},
        {"settings": Settings(tile_size=50, reflections=0, view_floor=False)},
    ],
    ids=["heights", "pavement", "traffic", "settings"],
)
def test_old_tiles_are_never_taken_for_changed_inputs(tiles, change):
    assert_same_layers(evaluated(**change), evaluated(saving(tiles), **change))
