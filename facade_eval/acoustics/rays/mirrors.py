"""The walls that face the receiver, found with a coarse depth buffer for each floor."""

import math

from facade_eval.acoustics.rays.compiling import inlined, inner
from facade_eval.acoustics.rays.fan import Sweep, direction, local, outline, pseudo_angle, within
from facade_eval.acoustics.rays.records import (
    BARRIER,
    BUILDING,
    HUGE,
    LEVEL,
    TOUCH,
    Record,
    Table,
    Work,
    World,
    layout,
)
from facade_eval.acoustics.rays.tracing import Ray, mirrored, search
from facade_eval.arrays import Floats

# A wall that may be in view between the pseudo-angles `low` and `high`, from the floors `lowest`…`highest`.
# The quietest of those has the total `least`.
MIRROR = layout("low high lowest highest least", "wall")

VIEW_BINS = 512
_SCALE = VIEW_BINS / 4
# Shapes are taken in rings out to these distances, so that the near ones hide the far ones before those cost much.
_RINGS = (12.0, 30.0, 70.0, HUGE)


@inlined
def _top_floor(floors: Floats, count: int, height: float) -> int:
    """The highest floor below a height, or −1."""
    best, highest = -1, -HUGE
    for floor in range(count):
        if highest < floors[floor] < height - LEVEL:
            best, highest = floor, floors[floor]
    return best


@inner
def _shapes_in_view(
    model: Record,
    listener: Record,
    world: World,
    work: Work,
    fan: Record,
    spans: Table,
    view: Floats,
    gaps: Floats,
) -> int:
    """Fill `view` with the squared distance at which each floor's view is surely blocked in each bin.

    The shapes that may be seen are left in `work.found`, and their number is returned.
    """
    found, floors, axis = work.found, work.floors, Ray(fan.x, fan.y, fan.dx, fan.dy)
    for floor in range(listener.floors):
        for step in range(VIEW_BINS):
            view[floor, step] = model.source_range * model.source_range
    reach = model.source_range
    count = search(model, listener, world, Ray(fan.x, fan.y, 1.0, 0.0), (-reach, reach, -reach, reach), found)
    for slot in range(count):
        shape = world.shapes[found[slot]]
        east, north = shape.x - fan.x, shape.y - fan.y
        gaps[slot] = math.sqrt(east * east + north * north) - shape.radius
    seen = taken = 0
    for ring in _RINGS:
        first_of_ring = taken
        for slot in range(taken, count):
            index, gap = found[slot], gaps[slot]
            found[slot], gaps[slot] = found[taken], gaps[taken]
            found[taken], gaps[taken] = index, gap
            taken += gap < min(ring, reach)
        for slot in range(first_of_ring, taken):
            index = found[slot]
            shape = world.shapes[index]
            floor = _top_floor(floors, listener.floors, shape.height)
            if floor < 0 or shape.kind > BARRIER or shape.left_out:
                continue
            gap = gaps[slot]
            if gap > shape.radius:
                x, y = local(axis, 1.0, shape.x, shape.y)
                middle, half = (pseudo_angle(x, y) + 6) * _SCALE, shape.radius / gap * _SCALE
                step, last = int(middle - half), int(middle + half)
                while step <= last and view[floor, step & (VIEW_BINS - 1)] < gap * gap:
                    step += 1
                if step > last:
                    continue
            found[seen] = index
            seen += 1
            if shape.kind != BUILDING:
                continue
            for run in range(outline(fan, shape, world.walls, index, 0, -1.0, False, spans, 0)):
                span = spans[run]
                first, last = math.ceil((span.low + 2) * _SCALE), int((span.high + 2) * _SCALE)
                for lower in range(listener.floors):
                    if floors[lower] <= floors[floor]:
                        row, farthest = view[lower, first:last], span.farthest
                        for step in range(len(row)):
                            row[step] = min(row[step], farthest)
    return seen


@inner
def find_mirrors(
    model: Record,
    listener: Record,
    world: World,
    work: Work,
    fan: Record,
    sweep: Sweep,
    view: Floats,
    totals: Floats,
    mirrors: Table,
) -> int:
    """Fill `mirrors` with every wall that may reflect under the rule FACING. `fan` is the whole direct fan."""
    walls, axis, count = world.walls, Ray(fan.x, fan.y, fan.dx, fan.dy), 0
    for slot in range(_shapes_in_view(model, listener, world, work, fan, sweep.spans, view, sweep.angles)):
        shape = world.shapes[work.found[slot]]
        if work.found[slot] == listener.building:
            continue
        floor = _top_floor(work.floors, listener.floors, shape.height)
        for wall in range(shape.first, shape.last):
            x1, y1 = local(axis, 1.0, walls[wall, 0], walls[wall, 1])
            x0, y0 = local(axis, 1.0, walls[wall, 2], walls[wall, 3])
            if shape.kind == BARRIER:
                x0, y0, x1, y1 = within(x0, y0, x1, y1, model.source_range)
            cross = x0 * y1 - y0 * x1
            if shape.kind == BARRIER and cross < 0:
                x0, y0, x1, y1, cross = x1, y1, x0, y0, -cross
            run, rise = x1 - x0, y1 - y0
            squared = run * run + rise * rise
            if cross <= 0 or cross * cross <= TOUCH * TOUCH * squared:
                continue
            share = min(max(-(x0 * run + y0 * rise) / squared, 0.0), 1.0)
            x, y = x0 + share * run, y0 + share * rise
            nearest = (x * x + y * y) * (1 - 1e-6)
            low, high = pseudo_angle(x0, y0), pseudo_angle(x1, y1)
            high += 4 if high < low - 1 else 0
            first, last = int((low + 2) * _SCALE), int((high + 2) * _SCALE)
            while first <= last and view[floor, first % VIEW_BINS] < nearest:
                first += 1
            while first < last and view[floor, last % VIEW_BINS] < nearest:
                last -= 1
            mirror = mirrors[count]
            mirror.low, mirror.high = max(low, first / _SCALE - 2), min(high, (last + 1) / _SCALE - 2)
            mirror.wall, mirror.lowest, mirror.highest, mirror.least = wall, HUGE, work.floors[floor], HUGE
            for lower in range(listener.floors):
                step = first
                while step <= last and view[lower, step % VIEW_BINS] < nearest:
                    step += 1
                if step <= last and work.floors[lower] <= mirror.highest:
                    mirror.lowest = min(mirror.lowest, work.floors[lower])
                    mirror.least = min(mirror.least, totals[lower])
            count += mirror.low < mirror.high - 1e-9
    return count


@inner
def aim_at(listener: Record, walls: Floats, mirror: Record, fan: Record) -> None:
    """Make `fan` the one that is reflected in a mirror, with its axis through the middle of the window."""
    low_x, low_y = direction(mirror.low if mirror.low <= 2 else mirror.low - 4)
    high_x, high_y = direction(mirror.high if mirror.high <= 2 else mirror.high - 4)
    x, y = high_y - low_y, low_x - high_x
    if low_x * high_x + low_y * high_y > 0:
        x, y = low_x + high_x, low_y + high_y
    scale = 1 / math.sqrt(x * x + y * y)
    x, y = x * scale, y * scale
    fan.high = pseudo_angle(high_x * x + high_y * y, high_y * x - high_x * y)
    fan.low, fan.wall, fan.lowest, fan.highest = -fan.high, mirror.wall, mirror.lowest, mirror.highest
    fan.dx, fan.dy = x * listener.ahead_x - y * listener.ahead_y, x * listener.ahead_y + y * listener.ahead_x
    axis = Ray(fan.x, fan.y, fan.dx, fan.dy)
    fan.image_x, fan.image_y, fan.image_dx, fan.image_dy = mirrored(walls, mirror.wall, axis)
    x, y = local(axis, 1.0, fan.image_x, fan.image_y)
    twice = math.sqrt(x * x + y * y)
    fan.nx, fan.ny, fan.distance = x / twice, y / twice, twice / 2
