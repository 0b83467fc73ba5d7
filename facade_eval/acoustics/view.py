"""How much of a road is in open view from a place, in plan (見通し角).

Each segment starts as a window. Walls, nearest first, cut their shadows out of the windows, so no gap is missed
however narrow it is.
"""

import math
from functools import cache

import numpy as np

from facade_eval.acoustics.free_field import line_integral, nearest_squared
from facade_eval.arrays import Floats, Footprints, Ints, offsets, spans
from facade_eval.compiled import kernel

# The road is looked for this far, and footprints are in the way up to this far. Metres.
ROAD_RANGE = 500.0
OBSTACLE_RANGE = 250.0
CELL = 25.0
RINGS = int(OBSTACLE_RANGE / CELL) + 1
# Directions are kept as bits, to pass over the cells that lie before no window.
SECTORS = 62
TURN = 2 * math.pi


@kernel
def _open_windows(ends: Floats, first: int, last: int, x: float, y: float, windows: Floats) -> int:
    """Fill `windows` with the road in range, each anticlockwise as seen from the origin; return how many."""
    count = 0
    for segment in range(first, last):
        x0, y0, x1, y1 = (
            ends[segment, 0] - x,
            ends[segment, 1] - y,
            ends[segment, 2] - x,
            ends[segment, 3] - y,
        )
        if nearest_squared(x0, y0, x1, y1) >= ROAD_RANGE**2:
            continue
        if x0 * y1 < y0 * x1:
            x0, y0, x1, y1 = x1, y1, x0, y0
        length = math.hypot(x1 - x0, y1 - y0)
        east, north = (x1 - x0) / length, (y1 - y0) / length
        # A road seen end on is moved aside by a hair, so that it has a window.
        off, along = max(x0 * north - y0 * east, 1e-3), x0 * east + y0 * north
        half = math.sqrt(max(ROAD_RANGE**2 - off * off, 0.0))
        low, high = max(along, -half), min(along + length, half)
        windows[count, 0], windows[count, 1], windows[count, 2] = east, north, off
        windows[count, 3], windows[count, 4] = low, high
        count += high > low
    return count


@kernel(_nrt=False)  # counting references to the arrays would take longer than the work
def _shade(shapes: Footprints, shape: int, x: float, y: float, windows: Floats, count: int) -> int:
    """Cut one footprint's shadow out of the windows; return how many are left.

    A window is a direction, the road's distance square to it, and its two ends as distances along it.
    """
    walls, radius = shapes.walls, shapes.circle[shape, 2]
    centre_x, centre_y = shapes.circle[shape, 0] - x, shapes.circle[shape, 1] - y
    window = 0
    while window < count:
        east, north, off = windows[window, 0], windows[window, 1], windows[window, 2]
        low, high = windows[window, 3], windows[window, 4]
        out, along = centre_x * north - centre_y * east, centre_x * east + centre_y * north
        before, after = low * out - along * off, along * off - high * out
        clear = out - radius > off or out + radius < 0
        clear = clear or (before > 0 and before**2 > radius**2 * (low**2 + off**2))
        clear = clear or (after > 0 and after**2 > radius**2 * (high**2 + off**2))
        for wall in range(shapes.start[shape], shapes.start[shape if clear else shape + 1]):
            x0, y0, x1, y1 = walls[wall, 0] - x, walls[wall, 1] - y, walls[wall, 2] - x, walls[wall, 3] - y
            out0, out1 = x0 * north - y0 * east, x1 * north - y1 * east
            if x0 * y1 >= y0 * x1 or min(out0, out1) >= off or max(out0, out1) <= 1e-7:
                continue
            along0, along1 = x0 * east + y0 * north, x1 * east + y1 * north
            near0, near1 = min(max(out0, 1e-7), off), min(max(out1, 1e-7), off)
            slope = (along1 - along0) / (out1 - out0) if out0 != out1 else 0.0
            stop = (along0 + (near0 - out0) * slope) * off / near0
            start = (along1 + (near1 - out1) * slope) * off / near1
            if stop <= low or start >= high:
                continue
            if start > low + 1e-6 and stop < high - 1e-6 and count < len(windows):
                for column in range(3):
                    windows[count, column] = windows[window, column]
                windows[count, 3], windows[count, 4] = stop, high
                count += 1
            low, high = (low, start) if start > low + 1e-6 else (stop, high)
            if high - low < 1e-6:
                break
        windows[window, 3], windows[window, 4] = low, high
        if high - low < 1e-6:
            count -= 1
            for column in range(5):
                windows[window, column] = windows[count, column]
        else:
            window += 1
    return count


@kernel
def _sectors(first: float, last: float) -> int:
    """The bits of the directions between two angles, in radians anticlockwise."""
    low, high = math.floor(first / TURN * SECTORS - 1e-6), math.floor(last / TURN * SECTORS + 1e-6)
    bits = 0
    for sector in range(low, high + 1):
        bits |= 1 << (sector % SECTORS)
    return bits


@kernel
def _arc(windows: Floats, window: int) -> tuple[float, float]:
    """The angles of a window's ends; the first is within one turn."""
    off, low, high = windows[window, 2], windows[window, 3], windows[window, 4]
    first = (math.atan2(-windows[window, 0], windows[window, 1]) + math.atan2(low, off)) % TURN
    return first, first + math.atan2((high - low) * off, off * off + low * high)


@cache
def _cell_sectors() -> Ints:
    """For each cell around a place's own, the directions in which it can lie."""
    steps = np.arange(1 - RINGS, RINGS)
    centre = steps[:, None] + 1j * steps
    with np.errstate(divide="ignore"):
        half = np.where(np.abs(centre) < 1.5, np.pi, np.arcsin(np.minimum(math.sqrt(2) / np.abs(centre), 1)))
    return np.asarray(np.vectorize(_sectors, [np.int64])(np.angle(centre) - half, np.angle(centre) + half))


@kernel
def _measure(windows: Floats, count: int, arcs: Floats) -> tuple[float, float]:
    """The angle in radians that the windows cover together, and their ∫ dl / r²."""
    integral, used = 0.0, 0
    for window in range(count):
        off, low, high = windows[window, 2], windows[window, 3], windows[window, 4]
        integral += line_integral(off, low, off, high, 0.0)
        first, last = _arc(windows, window)
        for start, stop in ((first, min(last, TURN)), (0.0, last - TURN)):
            if stop > start:
                place = used
                while place and arcs[place - 1, 0] > start:
                    arcs[place, 0], arcs[place, 1] = arcs[place - 1, 0], arcs[place - 1, 1]
                    place -= 1
                arcs[place, 0], arcs[place, 1] = start, stop
                used += 1
    angle, reached = 0.0, 0.0
    for arc in range(used):
        angle += max(arcs[arc, 1] - max(arcs[arc, 0], reached), 0.0)
        reached = max(reached, arcs[arc, 1])
    return angle, integral


@kernel
def _look(
    xy: Floats,
    first: Ints,
    last: Ints,
    ends: Floats,
    shapes: Footprints,
    cell: Ints,
    rows: int,
    start: Ints,
    members: Ints,
    cell_sectors: Ints,
) -> Floats:
    found = np.zeros((len(xy), 2))
    windows = np.empty((len(ends) + 16 * len(shapes.walls) + 1, 5))
    arcs, seen = np.empty((2 * len(windows), 2)), np.full(len(shapes.height), -1)
    for place in range(len(xy)):
        x, y = xy[place, 0], xy[place, 1]
        count = _open_windows(ends, first[place], last[place], x, y, windows)
        for ring in range(RINGS):
            wanted = 0
            for window in range(count):
                farthest = math.hypot(windows[window, 2], max(-windows[window, 3], windows[window, 4]))
                if farthest >= (ring - 1) * CELL:
                    wanted |= _sectors(*_arc(windows, window)) if ring > 1 else -1
            if not wanted:
                break
            for column in range(-ring, ring + 1):
                for row in range(-ring, ring + 1, 1 if abs(column) == ring else 2 * ring):
                    here = cell[place] + column * rows + row
                    in_view = wanted & cell_sectors[column + RINGS - 1, row + RINGS - 1]
                    for member in range(start[here], start[here + 1 if in_view else here]):
                        shape = members[member]
                        if seen[shape] != place:
                            seen[shape] = place
                            reach = OBSTACLE_RANGE + shapes.circle[shape, 2]
                            if (shapes.circle[shape, 0] - x) ** 2 + (
                                shapes.circle[shape, 1] - y
                            ) ** 2 < reach**2:
                                count = _shade(shapes, shape, x, y, windows, count)
        found[place, 0], found[place, 1] = _measure(windows, count, arcs)
    return found


def open_view(xy: Floats, first: Ints, last: Ints, ends: Floats, shapes: Footprints) -> tuple[Floats, Floats]:
    """θ in degrees over which place k sees the segments `first[k]:last[k]`, and ∫ dl / r² over what it sees."""
    if not len(xy):
        return np.empty(0), np.empty(0)
    origin = xy.min(axis=0) - OBSTACLE_RANGE - 2 * CELL
    size = ((xy.max(axis=0) + OBSTACLE_RANGE + 2 * CELL - origin) // CELL).astype(np.int64) + 1
    centre, radius = shapes.circle[:, :2] - origin, shapes.circle[:, 2:]
    low = np.clip((centre - radius) // CELL, 0, size).astype(np.int64)
    high = np.clip((centre + radius) // CELL + 1, 0, size).astype(np.int64)
    column, shape = spans(low[:, 0], high[:, 0])
    row, strip = spans(low[shape, 1], high[shape, 1])
    occupied = column[strip] * size[1] + row
    start, members = (
        offsets(np.bincount(occupied, minlength=size.prod())),
        shape[strip][np.argsort(occupied, kind="stable")],
    )
    cell = ((xy - origin) // CELL).astype(np.int64) @ np.array([size[1], 1])
    angle, integral = _look(
        xy, first, last, ends, shapes, cell, int(size[1]), start, members, _cell_sectors()
    ).T
    return np.degrees(angle), integral
