"""Rays through a fan's cells, spent where the energy is.

A rough estimate gives each cell its share of the receiver's energy. A cell with a large share gets several rays.
Those with small shares take turns, evenly by share, and the one that is traced counts for the others. A poor
estimate therefore costs time or scatter, and adds no bias.
"""

import math

from facade_eval.acoustics.rays.bounce import bounce_across
from facade_eval.acoustics.rays.compiling import inlined, inner
from facade_eval.acoustics.rays.fan import Sweep, direction
from facade_eval.acoustics.rays.path import hear
from facade_eval.acoustics.rays.records import FACING, HUGE, TOUCH, Record, Work, World
from facade_eval.acoustics.rays.tracing import Ray, cut_shapes, cut_terrain, ground_at, turn

WIDEST = 0.1
"""The widest pseudo-angle with no ray, however quiet it seems."""
DRAWN = 0.6
"""How much of a small cell's sound counts as luck. They take turns evenly, so it is less than all."""
FEW_CELLS = 40
"""A direct fan of so few cells has them all traced."""


@inlined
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
        hear(
            model, listener, path, work.lanes[part.index], blocks, ground, work.floors, work.sums, work.tally
        )
    if model.reflections and fan.wall < 0:
        width = low_x * high_y - low_y * high_x
        bounce_across(model, listener, world, work, path, ray, first, width, weight)
    for floor in range(listener.floors if fan.wall < 0 else 0):
        tally = work.tally[floor]
        change = tally.chancy - tally.last
        tally.variance, tally.last, tally.chancy = tally.variance + change * change / 2, tally.chancy, 0.0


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
        chance = min(cell.chance, 2.0) * rays
        chance = max(chance, width / WIDEST / max(weight, 1.0) if chance > 0 else 0.0)
        if fan.wall < 0 and fan.cells <= FEW_CELLS and chance > 0:
            chance = max(chance, 1.0)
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
        # A narrow cell needs few rays however loud it is, unless it runs far along an edge.
        enough = max(width * rays, math.sqrt(chance) * (3 if cell.square < 0.3 else 1))
        count = max(int(min(chance, enough) + 0.5), 1)
        for step in range(count):
            path.luck = DRAWN if chance < 1 else 0.0
            low, high = cell.low + width * step / count, cell.low + width * (step + 1) / count
            counts = (live_parts, first_leg, second_leg)
            _shoot(
                model, listener, world, work, path, fan, sweep, counts, low, high, weight / min(chance, 1.0)
            )
