"""A quick estimate of each cell's energy, which decides where rays are spent and never enters a result.

It errs on the loud side: it knows only the obstacles in front of a cell's nearest lane, and no ground or decks.
"""

import math

from facade_eval.acoustics.rays.compiling import inlined, inner
from facade_eval.acoustics.rays.fan import Sweep, direction
from facade_eval.acoustics.rays.path import RING
from facade_eval.acoustics.rays.profile import HEADROOM
from facade_eval.acoustics.rays.records import BUILDING, CUTTING, HUGE, LEVEL, Record, Table, Work
from facade_eval.arrays import Floats

OPEN = -1e3
"""The slope of a horizon that has nothing on it."""
IMAGE_DEPTH = 20.0
"""m by which a wall across the road may put the source's image further away, where the shadow is lighter."""
LEAKY = 20.0
"""dB of transmission loss below which a barrier is no screen to the estimate."""


@inner
def _lay_lanes(fan: Record, sweep: Sweep, lanes: Table, height: float) -> None:
    """Give each cell its direction, its free-field gain at this height, and its lanes' distances and heights."""
    cells, fan.free = sweep.cells, 0.0
    for index in range(fan.cells):
        cell = cells[index]
        cell.cx, cell.cy = direction((cell.low + cell.high) / 2)
        cell.free, cell.nearest, cell.distance, cell.before, cell.screen = 0.0, HUGE, 0.0, 0.0, -1
        cell.lane_low, cell.source_z, cell.square = HUGE, -HUGE, 1.0
        cell.low_slope = cell.high_slope = cell.source_slope = OPEN
    for slot in range(fan.parts):
        part = sweep.parts[slot]
        lane_height, rise = lanes[part.index].height, height - part.z
        for index in range(part.first, part.last):
            cell = cells[index]
            nearness = part.a * cell.cx + part.b * cell.cy
            free = part.weight / (1 + rise * rise * nearness * nearness)
            cell.free += free
            cell.distance += free / nearness
            cell.nearest = min(cell.nearest, 1 / nearness)
            cell.lane_low, cell.source_z = min(cell.lane_low, lane_height), max(cell.source_z, part.z)
    for index in range(fan.cells):
        cell = cells[index]
        cell.distance /= cell.free + 1e-300
        cell.free *= (cell.high - cell.low) * (1 + 2 * abs(cell.cx * cell.cy))  # the true angle
        fan.free += cell.free


@inner
def lay_horizons(listener: Record, fan: Record, sweep: Sweep, lanes: Table, shapes: Table) -> None:
    """Give each cell its horizons: from the fan's lowest and highest floors, and from the source."""
    cells, low, high = sweep.cells, fan.lowest, fan.highest
    _lay_lanes(fan, sweep, lanes, (low + high) / 2)
    for slot in range(fan.spans):
        span = sweep.spans[slot]
        shape = shapes[span.index]
        if not span.solid or shape.kind >= CUTTING or 0 < shape.loss < LEAKY:
            continue
        top = shape.base + shape.height - listener.ground
        beneath = shape.bottom - HEADROOM if shape.bottom > 0 else -HUGE
        before = shape.height if shape.kind == BUILDING and span.leg == 0 and fan.wall >= 0 else 0.0
        a, b, to_front, to_back, index = span.a, span.b, span.front, span.back, span.index
        # A footprint's front shields only where its back does, for it may hold the source.
        second = span.facing and fan.wall < 0
        offset = HUGE if shape.kind == BUILDING else 1 / math.sqrt(a * a + b * b)
        for place in range(span.first, span.last):
            cell = cells[place]
            nearness = a * cell.cx + b * cell.cy
            front, back = nearness * to_front, nearness * to_back
            behind = cell.nearest * back - 1
            shields = (behind > 0) & (cell.lane_low >= beneath) & ((cell.screen == index) | (not second))
            cell.screen = index if shields else cell.screen
            cell.before = max(cell.before, before)
            z = top if shields else -HUGE
            slope = (z - low) * front
            cell.low_near = front if slope > cell.low_slope else cell.low_near
            cell.low_slope = max(cell.low_slope, slope)
            slope = (z - high) * front
            cell.high_near = front if slope > cell.high_slope else cell.high_near
            cell.high_slope = max(cell.high_slope, slope)
            slope = (z - cell.source_z) * back / (abs(behind) + 1e-9)
            cell.source_near = back if slope > cell.source_slope else cell.source_near
            cell.square = min(nearness * offset, 1.0) if slope > cell.source_slope else cell.square
            cell.source_slope = max(cell.source_slope, slope)


@inner
def _length(run: float, rise: float) -> float:
    return math.sqrt(run * run + rise * rise)


@inlined
def _guess(fan: Record, cell: Record, height: float, further: float) -> float:
    """The share of a cell's energy that passes its two horizons to this height, the lanes being moved `further`."""
    from_low = cell.low_slope + (fan.lowest - height) * cell.low_near
    from_high = cell.high_slope + (fan.highest - height) * cell.high_near
    slope, s_at, s_z = max(from_low, from_high), cell.distance + further, cell.source_z - height
    if slope * s_at <= s_z or cell.low_slope == OPEN:
        return 1.0
    y_at, x_at = 1 / (cell.low_near if from_low > from_high else cell.high_near), 1 / cell.source_near
    y_z, x_z = slope * y_at, s_z + cell.source_slope * (cell.nearest - x_at)
    # Over a long edge δ is that of the cross-section, falling with the distance along it, and in the outer ring
    # with the distance of the road that it stands for.
    whole = _length(s_at, s_z)
    y_at, x_at, across = y_at * cell.square, x_at * cell.square, s_at * cell.square
    p_y, x_s, p_x = _length(y_at, y_z), _length(across - x_at, s_z - x_z), _length(x_at, x_z)
    y_s, direct = _length(across - y_at, s_z - y_z), _length(across, s_z)
    first = max(p_y + y_s, p_x + x_s)
    second = p_y + _length(x_at - y_at, x_z - y_z) + x_s - first if x_z * across > s_z * x_at else 0.0
    fall = direct / whole
    if cell.square < 1 and cell.distance > RING * fan.reach:
        fall *= max(1 - cell.distance / fan.reach, 0.1)
    # The ASJ curve of a wedge, and of a second edge, is near to these lines in 1 / energy. The second is capped,
    # for a ray that clips a corner has almost none.
    return float(1 / ((2 + 50 * (first - direct) * fall) * (1 + 20 * min(second * fall, 1.0))))


@inner
def share_out(
    model: Record, listener: Record, work: Work, fan: Record, sweep: Sweep, totals: Floats, known: bool
) -> None:
    """Set each cell's `chance`: its greatest share of any floor's total, which is estimated too unless `known`."""
    cells, guesses, middle = sweep.cells, sweep.angles, (fan.lowest + fan.highest) / 2
    further = IMAGE_DEPTH if model.reflections and fan.wall < 0 else 0.0
    for index in range(fan.cells):
        cells[index].chance = 0.0
    for floor in range(listener.floors):
        height, total = work.floors[floor], 1e-300
        if not fan.lowest <= height <= fan.highest or work.tally[floor].weight == 0:
            continue
        for index in range(fan.cells):
            cell = cells[index]
            heard = cell.free > 0 and cell.before <= height + LEVEL
            # `free` holds for the middle floor.
            plan, rise, middle_rise = (
                cell.distance * cell.distance,
                height - cell.source_z,
                middle - cell.source_z,
            )
            free = cell.free * (plan + middle_rise * middle_rise) / (plan + rise * rise)
            guesses[index] = free * _guess(fan, cell, height, further) if heard else 0.0
            total += guesses[index]
        if not known:
            totals[floor] = total
        scale = 1 / totals[floor]
        for index in range(fan.cells):
            cells[index].chance = max(cells[index].chance, guesses[index] * scale)
