"""A fan of directions from the receiver, cut into cells at every corner that bounds a gap.

Within a cell, every ray crosses the same lanes and the same obstacles, so the level varies smoothly there, and a
gap of any width is a cell of its own. A reflected fan is unfolded at its wall, into the receiver's own frame.

Angles are pseudo-angles from the fan's axis, y / (|x| + |y|) continued round the circle: −2 to 2 for a full turn.
They sort as angles do, and cost one division.
"""

import math
from typing import NamedTuple

from facade_eval.acoustics.rays.compiling import inlined, inner
from facade_eval.acoustics.rays.path import RING
from facade_eval.acoustics.rays.records import (
    BARRIER,
    BUILDING,
    CUTTING,
    DECK,
    HUGE,
    LEVEL,
    TOUCH,
    Record,
    Table,
    World,
    layout,
)
from facade_eval.acoustics.rays.tracing import Ray, chord, ground_at, nearest_wall, search
from facade_eval.arrays import Floats, Ints

# The axis (dx, dy) from (x, y) and, if there is a `wall`, its image. The window is `low`…`high`, and the wall lies
# at `distance` along the normal (nx, ny) of the fan's frame. The lanes lie within the box `back`…`left`,
# and their free-field gain is about `free`.
FAN = layout(
    "x y dx dy image_x image_y image_dx image_dy low high nx ny distance lowest highest"
    " back front right left free reach",
    "wall parts spans cells",
)
# Something that covers the angles `low`…`high`, which are the cells `first:last`. It lies along the line 1 /
# distance = a cos + b sin. It is a part of the lane `index`, or a run of walls of the shape `index` that goes
# no further than `farthest`. `next` links those that begin in the same cell. A part has a free-field gain of
# `weight` a radian, at `z` above the receiver's ground. A shape's `front` and `back` are so many times as near
# as the line, and a span that is `facing` is the front of a shape whose back has spans of its own.
SPAN = layout(
    "low high a b farthest weight z front back", "first last index next leg", "from_left solid facing"
)
# A cell has the direction (cx, cy) in its middle. The rest is its estimate: the `free`-field gain, the lanes'
# `nearest` and mean `distance`, the tallest building `before` the mirror, and the slope and 1 / distance of its
# horizons, as seen from the lowest floor, the highest and the source.
# `square` is the cosine of incidence on the last of these if it is a long edge, else 1.
CELL = layout(
    "low high cx cy free nearest distance lane_low source_z before chance"
    " low_slope low_near high_slope high_near source_slope source_near square",
    "first_part first_span screen",
)

DEPTH_BINS = 64
ASIDE = 1e-3
"""m; a lane that points straight at the receiver is moved this far aside, so that it has an angle."""
CROSSINGS = 4
"""The most lanes that cut cells where they cross one wall."""
FINE_RUN = 4.0
"""Cotangent of the widest angle that several walls of a near shape may share as one span."""


class Run(NamedTuple):
    """Walls in a row: their two ends, twice the area between them and the origin, and their greatest distance²."""

    x0: float
    y0: float
    x1: float
    y1: float
    area: float
    farthest: float


class Sweep(NamedTuple):
    """Room for one fan."""

    parts: Table
    spans: Table
    cells: Table
    depth: Floats  # how far away the lanes are in each bin of the window
    angles: Floats
    order: Ints
    buckets: Ints
    active: Ints  # (4, n): the parts and the spans over the present cell, and its shapes on each leg


@inner
def pseudo_angle(x: float, y: float) -> float:
    """The pseudo-angle of a direction."""
    share = y / (abs(x) + abs(y) + 1e-300)
    return share if x >= 0 else math.copysign(2.0, y) - share


@inner
def direction(angle: float) -> tuple[float, float]:
    """The unit vector at a pseudo-angle."""
    x = 1 - abs(angle)
    y = math.copysign(1 - abs(x), angle)
    scale = 1 / math.sqrt(x * x + y * y)
    return x * scale, y * scale


@inner
def _frame(fan: Record, leg: int) -> tuple[Ray, float]:
    """The axis of the first or the second leg, and −1 where that is mirrored."""
    if leg == 1:
        return Ray(fan.image_x, fan.image_y, fan.image_dx, fan.image_dy), -1.0
    return Ray(fan.x, fan.y, fan.dx, fan.dy), 1.0


@inner
def local(axis: Ray, hand: float, x: float, y: float) -> tuple[float, float]:
    """A point in a fan's frame."""
    east, north = x - axis.x, y - axis.y
    return east * axis.dx + north * axis.dy, hand * (north * axis.dx - east * axis.dy)


@inlined
def _add_span(fan: Record, spans: Table, count: int, low: float, high: float) -> int:
    """Keep `spans[count]` for the angles from `low` round to `high` that lie in the window; return the new count."""
    if high < low - 1:
        spans[count + 1] = spans[count]
        spans[count].low, spans[count].high = max(low, fan.low), fan.high
        count += low < fan.high
        low = -2.0
    span = spans[count]
    span.low, span.high = max(low, fan.low), min(high, fan.high)
    return int(count + (span.low < span.high))


@inner
def _keep_positive(start: float, stop: float, value: float, slope: float) -> tuple[float, float]:
    """The part of start…stop where value + slope × u is positive."""
    root = -value / (slope if abs(slope) > 1e-30 else 1e-30)
    return (max(start, root), stop) if slope >= -1e-30 else (start, min(stop, root))


@inner
def lay_lanes(
    model: Record, listener: Record, elevation: Floats, lanes: Table, fan: Record, parts: Table
) -> float:
    """Put the lanes in the fan, cut wherever their distance doubles. Returns a bound on their free-field gain."""
    reflected = fan.wall >= 0
    axis, hand = _frame(fan, int(reflected))
    low_x, low_y = direction(fan.low)
    high_x, high_y = direction(fan.high)
    count, bound, reach = 0, 0.0, listener.reach
    fan.back, fan.front, fan.right, fan.left = HUGE, -HUGE, HUGE, -HUGE
    for slot in range(listener.heard):
        lane = lanes[slot]
        x, y = local(axis, hand, lane.x, lane.y)
        tx, ty = lane.dx * axis.dx + lane.dy * axis.dy, hand * (lane.dy * axis.dx - lane.dx * axis.dy)
        if reflected:
            end_x, end_y = x + lane.length * tx, y + lane.length * ty
            past_low = max(low_x * y - low_y * x, low_x * end_y - low_y * end_x)
            past_wall = max(x * fan.nx + y * fan.ny, end_x * fan.nx + end_y * fan.ny) - fan.distance
            if min(past_low, past_wall, max(high_y * x - high_x * y, high_y * end_x - high_x * end_y)) <= 0:
                continue
        offset, start = x * ty - y * tx, x * tx + y * ty
        stop, from_left = start + lane.length, offset * hand > 0
        if offset < 0:
            offset, tx, ty, start, stop = -offset, -tx, -ty, -stop, -start
        offset = max(offset, ASIDE)
        foot_x, foot_y = offset * ty, -offset * tx
        half = chord(offset, reach)
        start, stop = max(start, -half), min(stop, half)
        if reflected:
            start, stop = _keep_positive(
                start, stop, low_x * foot_y - low_y * foot_x, low_x * ty - low_y * tx
            )
            start, stop = _keep_positive(
                start, stop, high_y * foot_x - high_x * foot_y, high_y * tx - high_x * ty
            )
            past_wall = foot_x * fan.nx + foot_y * fan.ny - fan.distance - TOUCH
            start, stop = _keep_positive(start, stop, past_wall, tx * fan.nx + ty * fan.ny)
        x, y = foot_x + start * tx, foot_y + start * ty
        angle = pseudo_angle(x, y)
        while start < stop - 1e-9:
            # The circles round the receiver are reach / 2, reach / 4, …; this part lies between two of them.
            here = math.sqrt(x * x + y * y) * (1 - 1e-9 if start < 0 else 1 + 1e-9)
            radius = reach
            while radius / 2 > max(here, 1.5):
                radius /= 2
            inwards = start < 0 and radius / 2 > max(offset, 1.5)
            end = min(-chord(offset, radius / 2) if inwards else chord(offset, radius), stop)
            end = end if end > start + 1e-9 else min(start + 1e-3, stop)
            end_x, end_y = foot_x + end * tx, foot_y + end * ty
            end_angle = pseudo_angle(end_x, end_y)
            part = parts[count]
            part.index, part.from_left, part.a, part.b = slot, from_left, ty / offset, -tx / offset
            part.farthest = math.sqrt(max(x * x + y * y, end_x * end_x + end_y * end_y))
            part.weight = lane.share / offset * (1 + lane.leverage if radius > 1.5 * RING * reach else 1.0)
            part.z = lane.height + LEVEL  # as in `hear`, so that rounding breaks no tie
            if model.terrain:
                ahead, aside = (x + end_x) / 2, hand * (y + end_y) / 2
                east, north = ahead * axis.dx - aside * axis.dy, ahead * axis.dy + aside * axis.dx
                part.z += ground_at(model, elevation, axis.x + east, axis.y + north) - listener.ground
            turned = end_angle - angle
            bound += 2 * part.weight * (turned if turned > -1 else turned + 4)
            count = _add_span(fan, parts, count, angle, end_angle)
            fan.back, fan.front = min(fan.back, x, end_x), max(fan.front, x, end_x)
            fan.right, fan.left = min(fan.right, y, end_y), max(fan.left, y, end_y)
            start, x, y, angle = end, end_x, end_y, end_angle
    fan.parts, fan.spans = count, 0
    return bound


@inner
def within(x0: float, y0: float, x1: float, y1: float, radius: float) -> tuple[float, float, float, float]:
    """The part of a line that lies within a circle round the origin, which may be a single point."""
    run, rise = x1 - x0, y1 - y0
    length = math.sqrt(run * run + rise * rise) + 1e-30
    foot, half = -(x0 * run + y0 * rise) / length, chord((x0 * rise - y0 * run) / length, radius)
    start, stop = min(max(foot - half, 0.0), length) / length, min(max(foot + half, 0.0), length) / length
    return x0 + start * run, y0 + start * rise, x0 + stop * run, y0 + stop * rise


@inlined
def _close_run(fan: Record, spans: Table, count: int, run: Run, index: int, leg: int, fine: bool) -> int:
    """Add the span of a run of walls. Unless it is `fine`, it stands for the shape's other side as well."""
    x0, y0, x1, y1, area, farthest = run
    cross = x0 * y1 - y0 * x1
    if abs(cross) < 1e-12 or (x0 == x1 and y0 == y1):
        return count
    span = spans[count]
    span.a, span.b, span.farthest = (y1 - y0) / cross, (x0 - x1) / cross, farthest
    span.index, span.leg, span.solid, span.facing = index, leg, farthest > 0, False
    # The walls are about this many times as far away as their chord, and those of the other side mirror them.
    depth = math.sqrt(abs(area / cross))
    other = depth if fine else max(2 - depth, 0.5)
    span.front, span.back = 1 / min(depth, other), 1 / max(depth, other)
    if cross < 0:
        x0, y0, x1, y1 = x1, y1, x0, y0
    return _add_span(fan, spans, count, pseudo_angle(x0, y0), pseudo_angle(x1, y1))


@inner
def outline(
    fan: Record,
    shape: Record,
    walls: Floats,
    index: int,
    leg: int,
    facing: float,
    fine: bool,
    spans: Table,
    count: int,
) -> int:
    """Add a span for each run of the shape's walls that face the origin (`facing` −1) or face away (1).

    In a reflected fan, only what lies on this leg's side of the mirror counts. A wall in the mirror's own plane
    gets a span that is not `solid`. A span's `farthest` is a squared distance.
    """
    axis, hand = _frame(fan, leg)
    line = BARRIER <= shape.kind <= CUTTING
    side = 0.0 if fan.wall < 0 else 2.0 * leg - 1
    straight = FINE_RUN if fine else 0.0
    start_x = start_y = end_x = end_y = area = farthest = 0.0
    first, size = shape.first, shape.last - shape.first
    # Begin after a wall of the other facing, so that a ring's first corner doesn't cut a run in two.
    begin = 0
    while begin < size - 1:
        wall = first + size - 1 - begin
        east, north = walls[wall, 0] - axis.x, walls[wall, 1] - axis.y
        if (east * (walls[wall, 3] - axis.y) - north * (walls[wall, 2] - axis.x)) * facing <= 0:
            break
        begin += 1
    for step in range(-begin, size - begin):
        wall = first + (step if step >= 0 else step + size)
        x0, y0 = local(axis, hand, walls[wall, 0], walls[wall, 1])
        x1, y1 = local(axis, hand, walls[wall, 2], walls[wall, 3])
        if (x0 * y1 - y0 * x1) * hand * facing <= 0 and not line:
            continue
        if line:
            # How far a line goes on out of reach depends on the tile, so it must cut no cell.
            x0, y0, x1, y1 = within(x0, y0, x1, y1, fan.reach)
        if side != 0:
            clear0 = side * (x0 * fan.nx + y0 * fan.ny - fan.distance) - TOUCH
            clear1 = side * (x1 * fan.nx + y1 * fan.ny - fan.distance) - TOUCH
            if clear0 <= 0 and clear1 <= 0:
                if leg == 0 and min(clear0, clear1) > -2 * TOUCH:
                    count = _close_run(fan, spans, count, Run(x0, y0, x1, y1, 1.0, 0.0), index, leg, fine)
                continue
            if clear0 < 0 or clear1 < 0:
                share = clear0 / (clear0 - clear1)
                x, y = x0 + share * (x1 - x0), y0 + share * (y1 - y0)
                x0, y0, x1, y1 = (x, y, x1, y1) if clear0 < 0 else (x0, y0, x, y)
        # A run stays within a right angle, where the line between its ends is a fair stand-in for it.
        wide = start_x * x1 + start_y * y1 <= straight * abs(start_x * y1 - start_y * x1)
        if wide or abs(x0 - end_x) + abs(y0 - end_y) > 1e-9:
            run = Run(start_x, start_y, end_x, end_y, area, farthest)
            count = _close_run(fan, spans, count, run, index, leg, fine)
            start_x, start_y, area, farthest = x0, y0, 0.0, x0 * x0 + y0 * y0
        end_x, end_y, area, farthest = x1, y1, area + x0 * y1 - y0 * x1, max(farthest, x1 * x1 + y1 * y1)
    return _close_run(
        fan, spans, count, Run(start_x, start_y, end_x, end_y, area, farthest), index, leg, fine
    )


@inner
def _cut_at_lanes(
    fan: Record, shape: Record, walls: Floats, leg: int, sweep: Sweep, first: int, count: int
) -> int:
    """Add a hair of a span wherever a lane goes through the walls of the shape whose spans are `first:count`."""
    axis, hand = _frame(fan, leg)
    spans, last = sweep.spans, count
    for wall in range(shape.first, shape.last if first < count else 0):
        x0, y0 = local(axis, hand, walls[wall, 0], walls[wall, 1])
        x1, y1 = local(axis, hand, walls[wall, 2], walls[wall, 3])
        room = CROSSINGS
        for slot in range(fan.parts):
            part = sweep.parts[slot]
            side0, side1 = part.a * x0 + part.b * y0 - 1, part.a * x1 + part.b * y1 - 1
            if (side0 > 0) != (side1 > 0) and room > 0:
                share = side0 / (side0 - side1)
                angle = pseudo_angle(x0 + share * (x1 - x0), y0 + share * (y1 - y0))
                if part.low < angle < part.high:
                    spans[count] = spans[first]
                    spans[count].low = spans[count].high = angle
                    spans[count].solid = False
                    count, room = count + 1, room - 1
    for slot in range(first, last if count > last else 0):
        spans[slot].solid &= shape.kind != BUILDING  # it doesn't shield the sources inside it
    return count


@inner
def _circle_in_reach(fan: Record, walls: Floats, wall: int, leg: int) -> tuple[float, float, float]:
    """The centre and radius of a circle round as much of a line as is in reach."""
    axis, hand = _frame(fan, leg)
    x0, y0 = local(axis, hand, walls[wall, 0], walls[wall, 1])
    x1, y1 = local(axis, hand, walls[wall, 2], walls[wall, 3])
    x0, y0, x1, y1 = within(x0, y0, x1, y1, fan.reach)
    return (x0 + x1) / 2, (y0 + y1) / 2, math.sqrt((x1 - x0) * (x1 - x0) + (y1 - y0) * (y1 - y0)) / 2


@inner
def circle_angles(x: float, y: float, radius: float) -> tuple[float, float, float]:
    """The least distance of a circle, and pseudo-angles either side of it, which may run past ±2."""
    gap = math.sqrt(x * x + y * y) - radius
    half = min(radius / math.sqrt(gap * (gap + 2 * radius)), 1.0) if gap > 0 else 2.0
    middle = pseudo_angle(x, y)
    return gap, middle - half, middle + half


@inner
def lay_shapes(model: Record, listener: Record, world: World, found: Ints, fan: Record, sweep: Sweep) -> None:
    """Put in the fan the obstacles that may stand in front of a lane, and close its window on the lanes."""
    parts, depth, reflected = sweep.parts, sweep.depth, fan.wall >= 0
    scale = DEPTH_BINS / 4
    low, high = 2.0, -2.0
    for step in range(DEPTH_BINS):
        depth[step] = 0.0
    for slot in range(fan.parts):
        part = parts[slot]
        low, high = min(low, part.low), max(high, part.high)
        for step in range(int((part.low + 2) * scale), min(int((part.high + 2) * scale) + 1, DEPTH_BINS)):
            depth[step] = max(depth[step], part.farthest)
    fan.low, fan.high = low, high
    low_x, low_y = direction(low)
    high_x, high_y = direction(high)
    to_low = fan.distance / (low_x * fan.nx + low_y * fan.ny) if reflected else 0.0
    to_high = fan.distance / (high_x * fan.nx + high_y * fan.ny) if reflected else 0.0
    back, front = min(to_low * low_x, to_high * high_x), max(to_low * low_x, to_high * high_x)
    right, left = min(to_low * low_y, to_high * high_y), max(to_low * low_y, to_high * high_y)
    count = 0
    for leg in range(1 + reflected):
        axis, hand = _frame(fan, leg)
        if reflected and leg == 0:
            box = (0.0, front, min(right, 0.0), max(left, 0.0))
        else:
            right, left = min(right, fan.right), max(left, fan.left)
            box = (
                min(back, fan.back),
                max(front, fan.front),
                -left if leg else right,
                -right if leg else left,
            )
        for slot in range(search(model, listener, world, axis, box, found)):
            shape = world.shapes[found[slot]]
            x, y = local(axis, hand, shape.x, shape.y)
            radius = shape.radius
            if BARRIER <= shape.kind <= CUTTING:
                x, y, radius = _circle_in_reach(fan, world.walls, shape.first, leg)
            if reflected:
                wanted = min(low_x * y - low_y * x, high_y * x - high_x * y) > -radius
            else:
                gap, first, last = circle_angles(x, y, radius)
                wanted = False
                if gap < model.source_range or DECK <= shape.kind <= CUTTING:
                    for step in range(int((first + 6) * scale), int((last + 6) * scale) + 1):
                        wanted |= gap < depth[step % DEPTH_BINS]
            if not wanted or shape.left_out:
                continue
            index, distance = found[slot], math.sqrt(x * x + y * y)
            # What is out of range must move no ray, for another tile's scene may lack it.
            doubtful = distance + shape.radius > model.source_range and not DECK <= shape.kind <= CUTTING
            if doubtful and nearest_wall(shape, world.walls, axis.x, axis.y) > model.source_range:
                continue
            fine = distance < 2 * shape.radius
            facing = -1.0 if reflected and leg == 0 else 1.0
            # A near footprint's front is the receiver's horizon, and a lane may lie inside a belt.
            both = shape.kind > CUTTING or (fine and shape.kind == BUILDING and not reflected)
            own = count
            for second in range(1 + both):
                before = count
                count = outline(fan, shape, world.walls, index, leg, facing, fine, sweep.spans, count)
                for added in range(before, count if second else 0):
                    sweep.spans[added].facing = True
                facing = -facing
            if shape.crossed and leg == int(reflected):
                count = _cut_at_lanes(fan, shape, world.walls, leg, sweep, own, count)
    fan.spans = count
