"""The fast mode: one direct fan, then a reflected fan for each wall that faces the receiver."""

from facade_eval.acoustics.rays.fan import Sweep, cut_cells, lay_lanes, lay_shapes
from facade_eval.acoustics.rays.mirrors import aim_at, find_mirrors
from facade_eval.acoustics.rays.records import HUGE, Record, Table, Work, World, inner
from facade_eval.acoustics.rays.sampling import estimate, sample
from facade_eval.arrays import Floats


@inner
def _open_wide(listener: Record, fan: Record) -> None:
    """Make `fan` the direct one. Its axis points at the nearest lane, so that it turns with the scene."""
    fan.x, fan.y, fan.dx, fan.dy = listener.x, listener.y, listener.ahead_x, listener.ahead_y
    fan.low, fan.high, fan.wall, fan.height = -2.0, 2.0, -1, HUGE


@inner
def sweep_round(
    model: Record,
    listener: Record,
    world: World,
    work: Work,
    path: Record,
    fan: Record,
    sweep: Sweep,
    mirrors: Table,
    view: Floats,
    totals: Floats,
) -> None:
    """Add all the sound that reaches the listener from within its reach."""
    count = 0
    _open_wide(listener, fan)
    if model.reflections:
        count = find_mirrors(model, listener, world, work, fan, sweep.spans, view, sweep.angles, mirrors)
    least = HUGE
    for slot in range(-1, count):
        if slot >= 0:
            aim_at(listener, world.walls, mirrors[slot], fan)
        bound = lay_lanes(listener, work.lanes, fan, sweep.parts)
        # Any number will do that is spread evenly, and that stays the same when the scene is moved.
        draw = (fan.distance * 7.31 + fan.high * 53.7 + 0.377) % 1 if slot >= 0 else 0.5
        rays = 100.0 if slot < 0 else 60.0
        chance = min(bound / least * rays * 1.0, 1.0) if slot >= 0 else 1.0
        if fan.parts > 0 and draw < chance:
            lay_shapes(model, listener, world, work.found, fan, sweep)
            cut_cells(fan, sweep)
            estimate(model, listener, world.shapes, work, fan, sweep, totals)
            sample(model, listener, world, work, path, fan, sweep, rays / chance, 1 / chance, draw / chance)
        if slot < 0:
            for floor in range(listener.floors):
                totals[floor] = max(work.sums[floor, -1, 0], 1e-30)
                least = min(least, totals[floor])
