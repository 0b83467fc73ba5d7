"""Rays through a fan's cells, spent where the energy is.

A rough estimate gives each cell its share of the receiver's energy. A cell with a large share gets several rays.
Those with small shares take turns, evenly by share, and the one that is traced counts for the others. A poor
estimate therefore costs time or scatter, and adds no bias.
"""

import math

from facade_eval.acoustics.rays.bounce import bounce_across
from facade_eval.acoustics.rays.fan import Sweep, direction
from facade_eval.acoustics.rays.path import HEADROOM, hear
from facade_eval.acoustics.rays.records import (
    BUILDING,
    CUTTING,
    FACING,
    HUGE,
    LEVEL,
    TOUCH,
    Record,
    Table,
    Work,
    World,
    inner,
)
from facade_eval.acoustics.rays.tracing import Ray, cut_shapes, cut_terrain, ground_at, turn
from facade_eval.arrays import Floats


@inner
def _lay_estimates(fan: Record, sweep: Sweep, lanes: Table, shapes: Table, low: float, high: float) -> None:
    """Give each cell its free-field gain and its horizons: from the heights `low` and `high`, and from the source."""
    cells = sweep.cells
    for index in range(fan.cells):
        cell = cells[index]
        cell.cx, cell.cy = direction((cell.low + cell.high) / 2)
        cell.free, cell.nearest, cell.before = 0.0, HUGE, 0.0
        cell.lane_low, cell.lane_high = HUGE, -HUGE
        cell.from_low = cell.from_high = cell.from_source = -1e3
    for slot in range(fan.parts):
        part = sweep.parts[slot]
        height = lanes[part.index].height
        rise = (low + high) / 2 - height
        for index in range(part.first, part.last):
            cell = cells[index]
            nearness = part.a * cell.cx + part.b * cell.cy
            cell.free += part.weight / (1 + rise * rise * nearness * nearness)
            cell.nearest = min(cell.nearest, 1 / nearness)
            cell.lane_low, cell.lane_high = min(cell.lane_low, height), max(cell.lane_high, height)
    for slot in range(fan.spans):
        span = sweep.spans[slot]
        shape = shapes[span.index]
        if not span.solid or shape.kind >= CUTTING:
            continue
        top, beneath = shape.height, shape.bottom - HEADROOM if shape.bottom > 0 else -HUGE
        before = top if shape.kind == BUILDING and span.leg == 0 and fan.wall >= 0 else 0.0
        a, b = span.a, span.b
        for index in range(span.first, span.last):
            cell = cells[index]
            nearness = a * cell.cx + b * cell.cy
            behind = cell.nearest * nearness - 1
            shields = (behind > 0) & (cell.lane_low >= beneath)
            cell.before = max(cell.before, before)
            cell.from_low = max(cell.from_low, (top - low) * nearness if shields else -1e3)
            cell.from_high = max(cell.from_high, (top - high) * nearness if shields else -1e3)
            cell.from_source = max(
                cell.from_source, (top - cell.lane_high) * nearness / behind if shields else -1e3
            )


@inner
def _guess(model: Record, cell: Record, height: float, between: float) -> float:
    """A cell's gain at a floor `between` the lowest and the highest, from one screen where its horizons meet."""
    slope = (height - cell.lane_high) / cell.nearest
    at_source = cell.from_source - slope
    at_receiver = cell.from_low + between * (cell.from_high - cell.from_low) + slope
    at_source, at_receiver = max(at_source, 0.0), max(at_receiver, 1e-9)
    difference = cell.nearest * at_source * at_receiver / (2 + 0.6 * max(at_source, at_receiver))
    angle = (cell.high - cell.low) * (1 + 2 * abs(cell.cx * cell.cy))
    return float(angle * cell.free / (1 + difference * (60.0 + 100.0 * difference)))


@inner
def estimate(
    model: Record, listener: Record, shapes: Table, work: Work, fan: Record, sweep: Sweep, totals: Floats
) -> None:
    """Set each cell's `chance`: its greatest share of any floor's total. The direct fan estimates the totals."""
    floors, cells = work.floors, sweep.cells
    low, high = HUGE, 0.0
    for floor in range(listener.floors):
        if floors[floor] + LEVEL < fan.height:
            low, high = min(low, floors[floor]), max(high, floors[floor])
    _lay_estimates(fan, sweep, work.lanes, shapes, low, high)
    for index in range(fan.cells):
        cells[index].chance = 0.0
    guesses = sweep.angles
    for floor in range(listener.floors):
        height = floors[floor]
        if height > high:
            continue
        total, between = 1e-300, (height - low) / max(high - low, LEVEL)
        for index in range(fan.cells):
            cell = cells[index]
            guess = _guess(model, cell, height, between)
            guesses[index] = guess if (cell.free > 0) & (cell.before <= height + LEVEL) else 0.0
            total += guesses[index]
        scale = 1 / (total if fan.wall < 0 else totals[floor])
        for index in range(fan.cells):
            cells[index].chance = max(cells[index].chance, guesses[index] * scale)


@inner
def _shoot(
    model: Record,
    listener: Record,
    world: World,
    work: Work,
    path: Record,
    fan: Record,
    sweep: Sweep,
    counts: tuple[int, int, int],
    low: float,
    high: float,
    weight: float,
) -> None:
    """Trace one ray for the angles `low`…`high` of a cell, with its `counts` of parts and of each leg's shapes."""
    blocks, parts, active = work.blocks, sweep.parts, sweep.active
    cx, cy = direction((low + high) / 2)
    low_x, low_y = direction(low)
    high_x, high_y = direction(high)
    first, last = HUGE, 0.0
    for slot in range(counts[0]):
        part = parts[active[0, slot]]
        at = 1 / (part.a * cx + part.b * cy)
        first, last = min(first, at), max(last, at)
    ray = Ray(fan.x, fan.y, cx * fan.dx - cy * fan.dy, cx * fan.dy + cy * fan.dx)
    path.rules, path.mirror_at, path.count, path.weight = 0, 0.0, 0, weight
    start, stop = 0.0, last if fan.wall < 0 else fan.distance / (cx * fan.nx + cy * fan.ny) + TOUCH
    for leg in range(1 + (fan.wall >= 0)):
        if leg:
            mirror = 0
            while mirror < path.count and (blocks[mirror].wall != fan.wall or blocks[mirror].shape < 0):
                mirror += 1
            if mirror == path.count or not turn(
                model, blocks, path.count, blocks[mirror], HUGE, blocks, path
            ):
                return
            ray = Ray(
                fan.image_x,
                fan.image_y,
                cx * fan.image_dx + cy * fan.image_dy,
                cx * fan.image_dy - cy * fan.image_dx,
            )
            path.rules, start, stop = FACING, stop, last
        before, chosen = path.count, active[2 + leg, : counts[1 + leg]]
        path.count = cut_shapes(model, world.shapes, world.walls, chosen, ray, start, stop, blocks, before)
        if model.terrain:
            path.count = cut_terrain(
                model, listener, world.elevation, ray, start, stop, blocks, before, path.count
            )
    for slot in range(counts[0]):
        part = parts[active[0, slot]]
        a, b = part.a, part.b
        path.offset, path.from_left = 1 / math.sqrt(a * a + b * b), part.from_left
        path.length = 1 / (a * cx + b * cy)
        path.start = path.offset * (a * low_y - b * low_x) / (a * low_x + b * low_y)
        path.stop = path.offset * (a * high_y - b * high_x) / (a * high_x + b * high_y)
        path.x, path.y = ray.x + path.length * ray.dx, ray.y + path.length * ray.dy
        ground = ground_at(model, world.elevation, path.x, path.y) if model.terrain else 0.0
        hear(model, listener, path, work.lanes[part.index], blocks, ground, work.floors, work.sums)
    if model.reflections and fan.wall < 0:
        width = math.asin(low_x * high_y - low_y * high_x)
        bounce_across(model, listener, world, work, path, ray, first, width, weight)


@inner
def sample(
    model: Record,
    listener: Record,
    world: World,
    work: Work,
    path: Record,
    fan: Record,
    sweep: Sweep,
    rays: float,
    weight: float,
    turn_of: float,
) -> None:
    """Trace the fan with `rays` rays for a chance of 1. `turn_of`, from 0 to 1, says which small cell goes first."""
    parts, spans, active = sweep.parts, sweep.spans, sweep.active
    live_parts = live_spans = 0
    for index in range(fan.cells):
        cell = sweep.cells[index]
        slot = cell.first_part
        while slot >= 0:
            active[0, live_parts], slot = slot, parts[slot].next
            live_parts += 1
        slot = cell.first_span
        while slot >= 0:
            active[1, live_spans], slot = slot, spans[slot].next
            live_spans += 1
        width = cell.high - cell.low
        chance = cell.chance * rays
        chance = max(chance, width / 0.15 / weight if chance > 0 else 0.0)
        if chance < 1:
            turn_of += chance
            if turn_of < 1:
                continue
            turn_of -= 1
        kept = 0
        for place in range(live_parts):
            active[0, kept] = active[0, place]
            kept += parts[active[0, place]].last > index
        live_parts, kept, first_leg, second_leg = kept, 0, 0, 0
        listener.search += 2
        for place in range(live_spans):
            span = spans[active[1, place]]
            active[1, kept] = active[1, place]
            kept += span.last > index
        live_spans = kept
        for leg in range(1 + (fan.wall >= 0)):
            second_leg = 0
            for place in range(live_spans):
                span = spans[active[1, place]]
                shape = world.shapes[span.index]
                if span.leg == leg and shape.seen != listener.search - leg:
                    shape.seen = listener.search - leg
                    active[2 + leg, second_leg] = span.index
                    second_leg += 1
            first_leg = first_leg if leg else second_leg
        count = max(int(min(chance, max(width / 0.02, math.sqrt(chance))) + 0.5), 1)
        for step in range(count):
            low, high = cell.low + width * step / count, cell.low + width * (step + 1) / count
            counts = (live_parts, first_leg, second_leg)
            _shoot(
                model, listener, world, work, path, fan, sweep, counts, low, high, weight / min(chance, 1.0)
            )
