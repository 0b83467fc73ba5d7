"""Before and after a probe's rays: where it stands, which lanes it hears, and the road beyond its reach."""

import math

from facade_eval.acoustics.rays import terms
from facade_eval.acoustics.rays.compiling import inner
from facade_eval.acoustics.rays.path import HORIZON, RING
from facade_eval.acoustics.rays.records import (
    BANDS,
    BARRIER,
    BORNE,
    BUILDING,
    CUTTING,
    HUGE,
    LIGHT,
    Record,
    Sources,
    Table,
    Work,
    World,
)
from facade_eval.acoustics.rays.tracing import Ray, chord, ground_at, nearest_wall, search
from facade_eval.arrays import Floats, Gains, Ints

EARSHOT = 1000.0
"""m; a probe further than this from every road hears nothing, unless `source_range` is greater."""
STRETCH = 1.5
"""A probe's reach is `source_range`, or this times its distance from the nearest road if that is more."""
ON_LINE = 0.02
"""m; a probe this near to a barrier or a deck's edge is put behind it."""
LEVERAGE = 8.0
"""The most road that the outer ring may stand for, in times its own energy. A road fades out of range by it."""


@inner
def project(lane: Record, x: float, y: float) -> tuple[float, float]:
    """How far a point lies along the lane from its start, and how far to its left."""
    east, north = x - lane.x, y - lane.y
    return east * lane.dx + north * lane.dy, north * lane.dx - east * lane.dy


@inner
def _choose_lanes(model: Record, listener: Record, sources: Sources, road: int, heard: Table) -> None:
    """Set the reach and the way ahead, and copy the lanes within the reach to `heard`."""
    listener.heard, listener.reach = 0, model.source_range
    for everywhere in range(2):
        nearest, count = HUGE, 0
        for slot in range(len(sources.lanes) if everywhere else len(sources.near)):
            lane = sources.lanes[slot if everywhere else sources.near[slot]]
            along, left = project(lane, listener.x, listener.y)
            past = along - min(max(along, 0.0), lane.length)
            squared = past * past + left * left
            if road >= 0 and sources.road_id[lane.road] != road:
                continue
            if squared < nearest:
                nearest = squared
                listener.ahead_x = left * lane.dy - past * lane.dx
                listener.ahead_y = -left * lane.dx - past * lane.dy
            if everywhere or squared < listener.reach * listener.reach:
                heard[count] = lane
                count += 1
        nearest = math.sqrt(nearest)
        if STRETCH * nearest <= model.source_range:
            break
    if nearest > max(EARSHOT, model.source_range):
        return
    listener.reach = max(model.source_range, STRETCH * nearest)
    if nearest > 1e-6:
        listener.ahead_x, listener.ahead_y = listener.ahead_x / nearest, listener.ahead_y / nearest
    else:
        listener.ahead_x, listener.ahead_y = heard[0].dy, -heard[0].dx
    for slot in range(count):
        along, left = project(heard[slot], listener.x, listener.y)
        past = along - min(max(along, 0.0), heard[slot].length)
        if past * past + left * left < listener.reach * listener.reach:
            heard[listener.heard] = heard[slot]
            listener.heard += 1


@inner
def _find_cover(listener: Record, sources: Sources) -> None:
    """Note the lowest deck or embankment that lies over the probe in plan, and its nearer edge."""
    listener.cover = 0.0
    for index in sources.near:
        lane = sources.lanes[index]
        if lane.raised and (listener.cover == 0 or lane.height < listener.cover):
            along, left = project(lane, listener.x, listener.y)
            if -lane.right < left < lane.left and -1 < along < lane.length + 1:
                side = 1.0 if lane.left - left < lane.right + left else -1.0
                listener.cover, listener.cover_gap = lane.height, min(lane.left - left, lane.right + left)
                listener.cover_x, listener.cover_y = -side * lane.dy, side * lane.dx


@inner
def settle(
    model: Record, listener: Record, world: World, sources: Sources, work: Work, road: int, left_out: Ints
) -> None:
    """Make ready for the probe at the listener's place.

    `left_out` holds a count and then the footprints that contain the probe, so that the next one can restore them.
    """
    for slot in range(left_out[0]):
        world.shapes[left_out[slot + 1]].left_out = False
    left_out[0] = 0
    _choose_lanes(model, listener, sources, road, work.lanes)
    x, y, walls = listener.x, listener.y, world.walls
    around = (-ON_LINE, ON_LINE, -ON_LINE, ON_LINE)
    for slot in range(search(model, listener, world, Ray(x, y, 1.0, 0.0), around, work.found)):
        shape = world.shapes[work.found[slot]]
        nearest, inside = nearest_wall(shape, walls, x, y), False
        for wall in range(shape.first, shape.last):
            x0, y0, x1, y1 = walls[wall, 0], walls[wall, 1], walls[wall, 2], walls[wall, 3]
            inside ^= (y0 > y) != (y1 > y) and x < x0 + (y - y0) * (x1 - x0) / (y1 - y0)
        if shape.kind == BUILDING and inside and nearest > 1e-6:
            shape.left_out = True
            left_out[0] += 1
            left_out[left_out[0]] = work.found[slot]
        elif BARRIER <= shape.kind <= CUTTING and nearest < ON_LINE:
            listener.x, listener.y = (
                x - 2.5 * ON_LINE * listener.ahead_x,
                y - 2.5 * ON_LINE * listener.ahead_y,
            )
    listener.ground = ground_at(model, world.elevation, x, y) if model.terrain else 0.0
    listener.highest_lane = 0.0
    for slot in range(listener.heard):
        listener.highest_lane = max(listener.highest_lane, work.lanes[slot].height)
    _find_cover(listener, sources)


@inner
def _free_between(model: Record, start: float, stop: float, offset_squared: float) -> float:
    """∫ du / r² in plan over a stretch on one side of the perpendicular, less what the air absorbs."""
    if not model.air:
        return terms.line_integral(offset_squared, start, stop)
    total = 0.0
    while start < stop:
        step = min(start + 0.2 * math.sqrt(start * start + offset_squared), stop)
        distance = math.sqrt(start * step + offset_squared)
        left = 0.0 if model.octaves else terms.energy(terms.air_absorption(distance))
        for band in range(BANDS if model.octaves else 0):
            left += model.light[band] * terms.energy(-model.air_loss[band] * distance)
        total += terms.line_integral(offset_squared, start, step) * left
        start = step
    return total


@inner
def _free_in_ring(model: Record, listener: Record, lane: Record, inside: float, outside: float) -> float:
    """The lane's free-field gain from between two distances."""
    along, left = project(lane, listener.x, listener.y)
    begin, end = chord(left, inside), chord(left, outside)
    total = 0.0
    for start, stop in ((-along, lane.length - along), (along - lane.length, along)):
        start, stop = max(start, begin), min(stop, end)
        if start < stop:
            total += _free_between(model, start, stop, left * left + 1e-12)
    return float(total * lane.share)


@inner
def weigh_rest(
    model: Record, listener: Record, sources: Sources, heard: Table, rest: Floats, roads: Ints
) -> int:
    """List the roads that are heard in `roads`, and return their number.

    Row k of `rest` gets piece k's free-field gain from beyond the reach. A road's row, after the pieces', gets
    that of its outer ring, by which the ring's sums are divided. Each heard lane gets its road's `leverage`: the
    energy that the ring stands for, in times its own.
    """
    count = 0
    for slot in range(listener.heard):
        lane = heard[slot]
        if count == 0 or roads[count - 1] != lane.road:
            roads[count] = lane.road
            count += 1
            rest[model.pieces + lane.road, LIGHT] = rest[model.pieces + lane.road, BORNE] = 0.0
        ring = _free_in_ring(model, listener, lane, RING * listener.reach, listener.reach)
        rest[model.pieces + lane.road, BORNE if lane.borne else LIGHT] += ring
    for road in roads[:count]:
        for piece in range(sources.piece_start[road], sources.piece_start[road + 1]):
            rest[piece, LIGHT] = rest[piece, BORNE] = 0.0
        airborne = borne = 0.0
        for index in range(sources.road_start[road], sources.road_start[road + 1]):
            lane = sources.lanes[index]
            along, left = project(lane, listener.x, listener.y)
            distance = along * along + left * left
            least, most = listener.reach + lane.length, max(HORIZON - lane.length, 0.0)
            if least * least < distance < most * most and not model.air:
                free = lane.share * terms.line_integral(left * left + 1e-12, -along, lane.length - along)
            else:
                free = _free_in_ring(model, listener, lane, listener.reach, HORIZON)
            rest[lane.piece, BORNE if lane.borne else LIGHT] += free
            airborne, borne = airborne + (0.0 if lane.borne else free), borne + (free if lane.borne else 0.0)
        row = model.pieces + road
        rest[row, LIGHT] = max(rest[row, LIGHT], airborne / LEVERAGE, 1e-30)
        rest[row, BORNE] = rest[row, BORNE] if rest[row, BORNE] * LEVERAGE > borne else 0.0
        for slot in range(listener.heard):
            if heard[slot].road == road:
                heard[slot].leverage = airborne / rest[row, LIGHT]
    return count


@inner
def report(
    model: Record,
    listener: Record,
    sources: Sources,
    sums: Floats,
    rest: Floats,
    roads: Ints,
    first: int,
    gains: Gains,
    row: int,
) -> int:
    """Write the probe's gains from `row` on, its floors being the receivers from `first`, and clear the sums."""
    for floor in range(listener.floors):
        for road in roads:
            ring = model.pieces + road
            light, heavy = sums[floor, ring, 0] / rest[ring, LIGHT], sums[floor, ring, 1] / rest[ring, LIGHT]
            # With too little viaduct in the ring, its structure-borne noise fares as the traffic's does.
            borne = sums[floor, ring, BORNE] / rest[ring, BORNE] if rest[ring, BORNE] > 0 else light
            sums[floor, ring, 0] = sums[floor, ring, 1] = sums[floor, ring, BORNE] = 0.0
            for piece in range(sources.piece_start[road], sources.piece_start[road + 1]):
                gains.receiver[row], gains.piece[row] = first + floor, piece
                gains.gain[row, 0] = sums[floor, piece, 0] + rest[piece, LIGHT] * light
                gains.gain[row, 1] = sums[floor, piece, 1] + rest[piece, LIGHT] * heavy
                gains.gain[row, BORNE] = sums[floor, piece, BORNE] + rest[piece, BORNE] * borne
                sums[floor, piece, 0] = sums[floor, piece, 1] = sums[floor, piece, BORNE] = 0.0
                row += gains.gain[row, 0] + gains.gain[row, BORNE] > 0
    return row
