"""The fast mode: one direct fan, then a reflected fan for each wall that faces the receiver."""

from facade_eval.acoustics.rays.compiling import inner
from facade_eval.acoustics.rays.estimate import lay_horizons, share_out
from facade_eval.acoustics.rays.fan import Sweep, cut_cells, lay_lanes, lay_shapes
from facade_eval.acoustics.rays.mirrors import aim_at, find_mirrors
from facade_eval.acoustics.rays.records import HUGE, Record, Table, Work, World
from facade_eval.acoustics.rays.sampling import sample
from facade_eval.arrays import Floats


@inner
def _open_wide(listener: Record, floors: Floats, fan: Record) -> None:
    """Make `fan` the direct one. Its axis points at the nearest lane, so that it turns with the scene."""
    fan.x, fan.y, fan.dx, fan.dy = listener.x, listener.y, listener.ahead_x, listener.ahead_y
    fan.low, fan.high, fan.wall, fan.lowest, fan.highest = -2.0, 2.0, -1, HUGE, -HUGE
    for floor in range(listener.floors):
        fan.lowest, fan.highest = min(fan.lowest, floors[floor]), max(fan.highest, floors[floor])


@inner
def _plan_more(
    model: Record, listener: Record, work: Work, totals: Floats, rays: float
) -> tuple[float, float]:
    """After a first pass of the direct fan, the rays for a second, or 0. The sums are scaled to leave it its share.

    `totals` holds the estimates on entry, and the traced totals afterwards.
    """
    spent, wanted = HUGE, 0.0
    for floor in range(listener.floors):
        traced = max(work.tally[floor].total, 1e-30)
        # An estimate that was too loud gave this floor fewer rays than were meant.
        had = rays * traced / totals[floor]
        scatter = work.tally[floor].variance / (traced * traced)
        needed = min(max(had * scatter / (0.055 * 0.055), 0.7 * rays), 12.0 * rays)
        if needed > 1.4 * had:
            spent, wanted = min(spent, had), max(wanted, needed)
        totals[floor] = traced
    share = spent / wanted if wanted > 0 else 1.0
    for floor in range(listener.floors if wanted > 0 else 0):
        work.tally[floor].total *= share
        for slot in range(work.sums.shape[1]):
            for column in range(3):
                work.sums[floor, slot, column] *= share
    return 1 - share, wanted - spent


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
    slot, count = -1, 0
    while slot < count:
        direct = slot < 0
        if direct:
            _open_wide(listener, work.floors, fan)
        else:
            aim_at(listener, world.walls, mirrors[slot], fan)
        bound = lay_lanes(model, listener, world.elevation, work.lanes, fan, sweep.parts)
        rays, chance, draw = 50.0, 1.0, 0.5
        if not direct:
            rays, chance = 60.0, min(bound / mirrors[slot].least * 25.0, 1.0)
            # Any number will do that is spread evenly, and that stays the same when the scene is moved.
            draw = (fan.distance * 7.31 + fan.high * 53.7 + 0.377) % 1
        if fan.parts > 0 and draw < chance:
            lay_shapes(model, listener, world, work.found, fan, sweep)
            cut_cells(fan, sweep)
            lay_horizons(listener, fan, sweep, work.lanes, world.shapes)
            weight, rays, draw = 1 / chance, rays / chance, draw / chance
            for again in range(1 + direct):
                if again:
                    weight, rays = _plan_more(model, listener, work, totals, rays)
                if weight > 0:
                    share_out(model, listener, work.floors, fan, sweep, totals, again > 0 or not direct)
                    sample(model, listener, world, work, path, fan, sweep, rays, weight, draw)
            if direct and model.reflections:
                for floor in range(listener.floors):
                    totals[floor] = max(work.tally[floor].total, 1e-30)
                _open_wide(listener, work.floors, fan)
                count = find_mirrors(model, listener, world, work, fan, sweep, view, totals, mirrors)
        slot += 1
