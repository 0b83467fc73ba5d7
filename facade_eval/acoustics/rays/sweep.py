"""The fast mode: one direct fan, then a reflected fan for each wall that faces the receiver."""

import math
from typing import NamedTuple

import numpy as np

from facade_eval.acoustics.rays.cells import cut_cells
from facade_eval.acoustics.rays.compiling import inner
from facade_eval.acoustics.rays.estimate import lay_horizons, share_out
from facade_eval.acoustics.rays.fan import (
    CELL,
    CROSSINGS,
    DEPTH_BINS,
    FAN,
    SPAN,
    Sweep,
    lay_lanes,
    lay_shapes,
    local,
)
from facade_eval.acoustics.rays.mirrors import MIRROR, VIEW_BINS, aim_at, find_mirrors
from facade_eval.acoustics.rays.records import HUGE, Record, Sources, Table, Work, World, blank
from facade_eval.acoustics.rays.sampling import sample
from facade_eval.acoustics.rays.tracing import Ray, search
from facade_eval.arrays import Floats, Ints

# These trade speed for accuracy; scripts/benchmark_rays.py measures both.
DIRECT_RAYS = 50.0
"""Rays of the first pass for the whole of a floor's energy."""
MIRROR_RAYS = 60.0
"""Rays for as much reflected energy as the direct fan brought."""
MIRROR_FANS = 25.0
"""Walls that can add less than one part in so many take turns."""
SCATTER = 0.05
"""The relative scatter of a first pass above which there is a second."""
DEEP = 4e-4
"""The share of the free field below which a shadow gets more rays."""


class Room(NamedTuple):
    """What the fast mode works in."""

    fan: Record
    sweep: Sweep
    mirrors: Table
    view: Floats
    totals: Floats


@inner
def _open_wide(listener: Record, floors: Floats, fan: Record) -> None:
    """Make `fan` the direct one. Its axis points at the nearest lane, so that it turns with the scene."""
    fan.x, fan.y, fan.dx, fan.dy = listener.x, listener.y, listener.ahead_x, listener.ahead_y
    fan.reach = listener.reach
    fan.low, fan.high, fan.wall, fan.lowest, fan.highest = -2.0, 2.0, -1, HUGE, -HUGE
    for floor in range(listener.floors):
        fan.lowest, fan.highest = min(fan.lowest, floors[floor]), max(fan.highest, floors[floor])


@inner
def _plan_more(listener: Record, work: Work, fan: Record, totals: Floats) -> float:
    """After the direct fan's first pass, the rays for a second, or 0.

    Each floor that needs it gets a `weight` for that pass, and its sums make way for so much. `totals` holds the
    estimates on entry, and the traced totals afterwards.
    """
    wanted = 0.0
    for floor in range(listener.floors):
        tally = work.tally[floor]
        traced = max(tally.total, 1e-30)
        # An estimate that was too loud gave this floor fewer rays than were meant.
        had = DIRECT_RAYS * traced / totals[floor]
        # In a deep shadow the estimate is poorer, and a bright cell that no ray met shows no scatter.
        least = DIRECT_RAYS * min(max(math.sqrt(DEEP * fan.free / traced), 0.7), 4.0)
        needed = min(max(had * tally.variance / (SCATTER * traced) ** 2, least), 12 * DIRECT_RAYS)
        kept = had / needed if needed > 1.4 * had else 1.0
        tally.weight, tally.total, totals[floor] = 1 - kept, kept * traced, traced
        wanted = max(wanted, needed * tally.weight)
        for slot in range(work.sums.shape[1] if kept < 1 else 0):
            for column in range(3):
                work.sums[floor, slot, column] *= kept
    return wanted


@inner
def sweep_round(
    model: Record,
    listener: Record,
    world: World,
    work: Work,
    path: Record,
    room: Room,
) -> None:
    """Add all the sound that reaches the listener from within its reach."""
    fan, sweep, mirrors, view, totals = room
    slot, count = -1, 0
    while slot < count:
        direct = slot < 0
        if direct:
            _open_wide(listener, work.floors, fan)
        else:
            aim_at(listener, world.walls, mirrors[slot], fan)
        bound = lay_lanes(model, listener, world.elevation, work.lanes, fan, sweep.parts)
        rays, chance, draw = DIRECT_RAYS, 1.0, 0.5
        if not direct:
            rays, chance = MIRROR_RAYS, min(bound / mirrors[slot].least * MIRROR_FANS, 1.0)
            # Any number will do that is spread evenly, and that stays the same when the scene is moved.
            draw = (fan.distance * 7.31 + fan.high * 53.7 + 0.377) % 1
        if fan.parts > 0 and draw < chance:
            lay_shapes(model, listener, world, work.found, fan, sweep)
            cut_cells(fan, sweep)
            lay_horizons(listener, fan, sweep, work.lanes, world.shapes)
            weight, rays, draw = 1 / chance, rays / chance, draw / chance
            for again in range(1 + direct):
                rays = _plan_more(listener, work, fan, totals) if again else rays
                if rays > 0:
                    share_out(model, listener, work, fan, sweep, totals, again > 0 or not direct)
                    sample(model, listener, world, work, path, fan, sweep, rays, weight, draw)
            if direct and model.reflections:
                for floor in range(listener.floors):
                    totals[floor], work.tally[floor].weight = max(work.tally[floor].total, 1e-30), 1.0
                _open_wide(listener, work.floors, fan)
                count = find_mirrors(model, listener, world, work, fan, sweep, view, totals, mirrors)
        slot += 1


@inner
def mark_crossed(model: Record, listener: Record, world: World, sources: Sources, found: Ints) -> None:
    """Mark the shapes whose walls a lane runs through."""
    walls = world.walls
    for index in sources.near:
        lane = sources.lanes[index]
        ray = Ray(lane.x, lane.y, lane.dx, lane.dy)
        for slot in range(search(model, listener, world, ray, (0.0, lane.length, 0.0, 0.0), found)):
            shape = world.shapes[found[slot]]
            for wall in range(shape.first, shape.last):
                x0, y0 = local(ray, 1.0, walls[wall, 0], walls[wall, 1])
                x1, y1 = local(ray, 1.0, walls[wall, 2], walls[wall, 3])
                shape.crossed |= (y0 > 0) != (y1 > 0) and 0 <= x0 + (x1 - x0) * y0 / (y0 - y1) <= lane.length


def make_room(sources: Sources, world: World, floors: int) -> Room:
    """Arrays that no fan of this scene can overfill."""
    # A lane is cut at up to 12 circles on each side, and a wall may be cut in two at the back, on each leg.
    parts, spans = 26 * len(sources.lanes) + 2, (6 + CROSSINGS) * len(world.walls) + 2
    ends = 2 * (parts + spans)
    sweep = Sweep(
        parts=np.empty(parts, SPAN),
        spans=np.empty(spans, SPAN),
        cells=np.empty(ends, CELL),
        depth=np.empty(DEPTH_BINS),
        angles=np.empty(ends + len(world.shapes)),
        order=np.empty(ends, np.int64),
        buckets=np.empty(2 * ends + 2, np.int64),
        active=np.empty((4, max(parts, spans)), np.int64),
    )
    mirrors = np.empty(len(world.walls) + 1, MIRROR)
    return Room(blank(FAN), sweep, mirrors, np.empty((floors, VIEW_BINS)), np.empty(floors))
