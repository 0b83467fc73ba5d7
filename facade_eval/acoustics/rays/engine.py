"""From a scene and probes to gains."""

import numpy as np

from facade_eval.acoustics.rays.compiling import entry
from facade_eval.acoustics.rays.exact import sample_densely
from facade_eval.acoustics.rays.listener import report, settle, weigh_rest
from facade_eval.acoustics.rays.model import build_model
from facade_eval.acoustics.rays.records import (
    BLOCK,
    LANE,
    LISTENER,
    PATH,
    TALLY,
    Record,
    Sources,
    Work,
    World,
    blank,
)
from facade_eval.acoustics.rays.sweep import Room, make_room, mark_crossed, sweep_round
from facade_eval.acoustics.rays.tracing import TERRAIN_SAMPLES
from facade_eval.acoustics.rays.world import build_sources, build_world, join_straight
from facade_eval.arrays import Floats, Gains, Ints, Probes, Scene
from facade_eval.settings import Settings

BATCH_ROWS = 1 << 16
"""Rows of gains that a kernel fills before it hands them over."""


@entry
def _listen(
    model: Record,
    listener: Record,
    world: World,
    sources: Sources,
    work: Work,
    path: Record,
    rest: Floats,
    roads: Ints,
    left_out: Ints,
    probes: Probes,
    first: int,
    gains: Gains,
    exact: bool | None,
    room: Room | None,
) -> tuple[int, int]:
    """Fill `gains` from the probe `first` on. Returns the first probe that didn't fit, and the rows used.

    One of `exact` and `room` is None, so that only the mode in use is compiled.
    """
    if room is not None:
        mark_crossed(model, listener, world, sources, work.found)
    row = 0
    for probe in range(first, len(probes.road)):
        receiver = probes.start[probe]
        listener.floors = probes.start[probe + 1] - receiver
        if row + listener.floors * model.pieces >= len(gains.piece):
            return probe, row
        listener.x, listener.y = probes.xy[probe, 0], probes.xy[probe, 1]
        listener.building = probes.building[probe]
        for floor in range(listener.floors):
            work.floors[floor] = probes.height[receiver + floor]
            tally = work.tally[floor]
            tally.total = tally.chancy = tally.last = tally.variance = 0.0
            tally.weight = 1.0
        settle(model, listener, world, sources, work, probes.road[probe], left_out)
        if listener.heard > 0 and listener.floors > 0:
            count = weigh_rest(model, listener, sources, work.lanes, rest, roads)
            if exact is not None:
                sample_densely(model, listener, world, work, path)
            if room is not None:
                sweep_round(model, listener, world, work, path, room)
            row = report(model, listener, sources, work.sums, rest, roads[:count], receiver, gains, row)
    return len(probes.road), row


def _empty_gains(rows: int) -> Gains:
    return Gains(np.empty(rows, np.int64), np.empty(rows, np.int64), np.empty((rows, 3)))


def ray_gains(scene: Scene, probes: Probes, settings: Settings) -> Gains:
    """What each piece of road adds at each receiver. It is serial, and releases the GIL while it traces.

    A probe hears the roads that come within its reach, each to its full length. A receiver that hears no road
    has no row.
    """
    if len(probes.height) == 0 or len(scene.segments.road) == 0:
        return _empty_gains(0)
    # One layout of each array, so that the kernels are compiled once.
    kinds = (np.float64, np.int64, np.int64, np.int64, np.float64)
    probes = Probes._make(np.array(part, kind, order="C") for part, kind in zip(probes, kinds, strict=True))
    scene = scene._replace(segments=join_straight(scene.segments))
    reach = settings.source_range + 1
    box = np.append(probes.xy.min(axis=0) - reach, probes.xy.max(axis=0) + reach)
    model = build_model(settings)
    world = build_world(scene, box, model)
    sources, piece_id = build_sources(scene.segments, box, settings.structure_noise != "none")
    model.pieces = len(piece_id)

    floors, slots = int(np.diff(probes.start).max()), len(piece_id) + len(sources.road_id)
    blocks = 2 * len(world.walls) + 2 * TERRAIN_SAMPLES + 16
    work = Work(
        lanes=np.empty(len(sources.lanes), LANE),
        found=np.empty(len(world.shapes) + 1, np.int64),
        blocks=np.empty(blocks, BLOCK),
        turned=np.empty(blocks, BLOCK),
        floors=np.empty(floors),
        sums=np.zeros((floors, slots, 3)),
        tally=np.zeros(floors, TALLY),
    )
    state = (model, blank(LISTENER), world, sources, work, blank(PATH), np.zeros((slots, 3)))
    roads, left_out = np.empty(len(sources.road_id), np.int64), np.zeros(len(world.shapes) + 1, np.int64)
    mode = (True, None) if settings.exact else (None, make_room(sources, world, floors))
    batches, probe = [], 0
    while probe < len(probes.road):
        gains = _empty_gains(BATCH_ROWS + floors * len(piece_id))
        probe, rows = _listen(*state, roads, left_out, probes, probe, gains, *mode)
        batches.append([column[:rows] for column in gains])
    receiver, piece, gain = (np.concatenate(column) for column in zip(*batches, strict=True))
    return Gains(receiver, piece_id[piece], gain)
