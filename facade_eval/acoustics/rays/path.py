"""One path's vertical profile turned into energy at each floor.

Distances run from the receiver P to the source S. The path is a taut string P–Y–X–S, where Y is the edge that
stands highest as seen from P, and X the highest from S. Often they are the same edge.
"""

import math
from typing import NamedTuple

from facade_eval.acoustics.diffraction import SECOND_EDGE, knife_edge_energy
from facade_eval.acoustics.rays import terms
from facade_eval.acoustics.rays.compiling import inlined, inner
from facade_eval.acoustics.rays.records import (
    ACROSS,
    BANDS,
    BARRIER,
    BORNE,
    BUILDING,
    CUTTING,
    DECK,
    FACING,
    GRASS,
    HEAVY,
    HUGE,
    LEVEL,
    LIGHT,
    TERRAIN,
    TREES,
    Record,
    Table,
)
from facade_eval.acoustics.rays.terms import detour, energy
from facade_eval.arrays import Floats

RING = 0.5
"""Road from this share of the reach outwards is the outer ring, which stands for the road beyond the reach."""
CREST = 0.3
"""m that the ground must rise above the line between the two ends' feet to be an edge, and not a DEM's noise."""
HEADROOM = 0.5
"""m by which a source must be below a deck or its barrier to pass beneath it."""
BARRIERS_APART = 5.0
"""m from which two thin barriers each count in full."""
NEAREST = 0.25
"""m; no receiver is nearer to a source line."""
GRAZING = 0.15
"""Sine of the angle to its lane below which a path by the rule ACROSS fades out, as one ray would stand for much road."""
LOSS_LIMIT = 30.0
"""dB; the most that the ground, or one kind of belt, takes off."""


class String(NamedTuple):
    """Distances from P and elevations along the string. With no edge in the way, Y and X lie on the line P–S."""

    p_z: float
    y_at: float
    y_z: float
    x_at: float
    x_z: float
    s_at: float
    s_z: float


@inlined
def _sort_blocks(
    path: Record, blocks: Table, lane: Record, ground: float, slope: float
) -> tuple[float, bool, bool]:
    """Mark each block as an edge, as overhead or as neither for this source.

    Returns the tallest building after the mirror, whether a deck's edge is crossed, and whether any block needs
    more than diffraction over its top.
    """
    after, deck, special = 0.0, False, False
    for index in range(path.count):
        block = blocks[index]
        passed = block.far < path.length  # which leaves out a footprint that holds the source
        block.edge, block.overhead = block.top if passed else -HUGE, False
        if block.kind == BUILDING:
            after = max(after, block.height if passed & (block.far > path.mirror_at) else 0.0)
        elif block.kind == TERRAIN:
            if block.top < ground + slope * block.near + CREST:
                block.edge = -HUGE
        elif block.kind >= TREES:
            block.edge, special = -HUGE, True
        elif passed:
            deck |= block.kind != BARRIER
            if block.kind == CUTTING and lane.height >= 0:
                block.edge = -HUGE
            elif block.bottom > 0 and lane.height < block.bottom - HEADROOM:
                block.edge, block.overhead, special = -HUGE, True, True
            elif block.kind == BARRIER and block.loss < HUGE:
                special = True
    return after, deck, special


@inlined
def _horizon(blocks: Table, count: int, at: float, z: float) -> tuple[int, float]:
    """The block whose edge stands highest as seen from (at, z) at one end of the path, and that edge's place."""
    best, chosen, place = -HUGE / 1e10, -1, 0.0
    for index in range(count):
        block = blocks[index]
        rise = block.edge - z
        corner = block.near if (rise > 0) == (at == 0) else block.far
        slope = rise / (abs(corner - at) + 1e-9)
        higher = slope > best
        best, chosen, place = max(best, slope), index if higher else chosen, corner if higher else place
    return chosen, place


@inlined
def _edge_energy(model: Record, block: Record, difference: float, c_spec: float) -> float:
    """Share of the energy that passes one edge, by its kind."""
    passed = knife_edge_energy(c_spec * difference)
    if block.kind != BARRIER and block.kind != DECK:
        return float(min(1.0, passed * model.wedge_gain))
    return passed * energy(terms.absorptive_barrier(difference)) if block.absorptive else passed


@inlined
def _diffraction(
    model: Record, y: Record, x: Record, string: String, c_spec: float, shrink: float
) -> tuple[float, float]:
    """Share of the energy that passes the edges Y and X (ASJ), and the same with long edges' δ × `shrink`.

    The edge with the larger path difference counts in full. The other adds its own term, seen from the first,
    plus 5 dB. Where the source is in view, the edge that comes nearer to the line of sight counts alone.
    """
    p_z, y_at, y_z, x_at, x_z, s_at, s_z = string
    first = detour(y_at, y_z - p_z, s_at - y_at, s_z - y_z, y.square)
    main, other, second = y, x, -HUGE
    if x_at != y_at:
        over_x = detour(x_at, x_z - p_z, s_at - x_at, s_z - x_z, x.square)
        if over_x >= first:
            main, other, first = x, y, over_x
            if first > 0:
                second = detour(y_at, y_z - p_z, x_at - y_at, x_z - y_z, y.square)
        elif first > 0:
            second = detour(x_at - y_at, x_z - y_z, s_at - x_at, s_z - x_z, x.square)
    apart = x.kind == BARRIER and y.kind == BARRIER and x_at - y_at >= BARRIERS_APART
    back = 1.0 if apart else SECOND_EDGE
    one = one_far = _edge_energy(model, main, first, c_spec)
    two = two_far = knife_edge_energy(c_spec * second) * back if second > 0 else 1.0
    if shrink < 1:
        if main.long:
            one_far = _edge_energy(model, main, first * shrink, c_spec)
        if second > 0 and other.long:
            two_far = knife_edge_energy(c_spec * second * shrink) * back
    return one * two, one_far * two_far


@inner
def _band_differences(model: Record, y: Record, x: Record, string: String) -> tuple[float, float, float]:
    """Two path differences for Maekawa's curve, the second −HUGE if unused, and dB to add (Sueoka, §7)."""
    p_z, y_at, y_z, x_at, x_z, s_at, s_z = string
    over_y = detour(y_at, y_z - p_z, s_at - y_at, s_z - y_z, y.square)
    over_x = detour(x_at, x_z - p_z, s_at - x_at, s_z - x_z, x.square)
    if over_y <= 0 or x_at - y_at < 1e-6:
        return max(over_x, over_y), -HUGE, 0.0
    if model.one_screen:
        from_p, from_s = (y_z - p_z) / max(y_at, 1e-9), (x_z - s_z) / (s_at - x_at)
        at = min(max((s_z - p_z + from_s * s_at) / (from_p + from_s), y_at), x_at)
        z = s_z + from_s * (s_at - at)
        return detour(at, z - p_z, s_at - at, s_z - z, max(x.square, y.square)), -HUGE, 0.0
    # Kurze: each edge with the other end laid out in the plane of the top, and the spreading of the bent path.
    run, rise = x_at - y_at, x_z - y_z
    top = math.sqrt(run * run + rise * rise)
    down = math.sqrt(y_at * y_at + (y_z - p_z) * (y_z - p_z))
    up = math.sqrt((s_at - x_at) * (s_at - x_at) + (x_z - s_z) * (x_z - s_z))
    at_x = detour(run * (1 + down / top), rise * (1 + down / top), s_at - x_at, s_z - x_z, x.square)
    at_y = detour(y_at, y_z - p_z, run * (1 + up / top), rise * (1 + up / top), y.square)
    spreading = (s_at * s_at + (s_z - p_z) * (s_z - p_z)) / ((down + top + up) * (down + top + up))
    return at_x, at_y, 5 + 10 * math.log10(spreading)


@inner
def _stretch(string: String, at: float) -> tuple[float, float, float, float]:
    """The two ends of the string's straight stretch at this distance."""
    if at <= string.y_at:
        return 0.0, string.p_z, string.y_at, string.y_z
    if at < string.x_at:
        return string.y_at, string.y_z, string.x_at, string.x_z
    return string.x_at, string.x_z, string.s_at, string.s_z


@inner
def _elevation(string: String, at: float) -> float:
    """The string's elevation at this distance."""
    start, low, stop, high = _stretch(string, at)
    return low + (high - low) * (at - start) / max(stop - start, 1e-9)


@inner
def _overhead(blocks: Table, count: int, string: String, covered: bool) -> float:
    """δ round decks above the source: under them, or over them and their barriers if neither end is beneath."""
    under, over, decks = -HUGE, -HUGE, 0
    for index in range(count):
        block = blocks[index]
        if block.overhead:
            decks += (1 if block.entering else -1) if block.kind == DECK else 0
    for index in range(count):
        block = blocks[index]
        if block.overhead:
            start, low, stop, high = _stretch(string, block.near)
            run_in, run_out = block.near - start, stop - block.near
            soffit = block.top - block.height + block.bottom
            if max(low, high) > soffit - 1:
                under = max(under, -detour(run_in, soffit - low, run_out, high - soffit, block.square))
                if decks == 0:
                    over = max(over, detour(run_in, block.top - low, run_out, high - block.top, block.square))
    return under if decks != 0 or covered else min(under, over)


@inner
def _round_cover(listener: Record, path: Record, string: String) -> float:
    """δ round the nearest edge of the deck that lies between a receiver and a source above or below it."""
    edge = listener.ground + listener.cover
    across = (path.x - listener.x) * listener.cover_x + (path.y - listener.y) * listener.cover_y
    bent = math.hypot(listener.cover_gap, edge - string.p_z)
    bent += math.hypot(listener.cover_gap - across, edge - string.s_z)
    along = max(path.length * path.length - across * across, 0.0)
    return math.sqrt(bent * bent + along) - math.hypot(path.length, string.s_z - string.p_z)


@inner
def _belt_depths(blocks: Table, count: int, string: String) -> tuple[float, float]:
    """The lengths of the string that run below the tops of trees, and of grass."""
    trees = grass = 0.0
    corners = (0.0, string.y_at, string.x_at, string.s_at)
    for index in range(count):
        block = blocks[index]
        if block.kind == TREES or block.kind == GRASS:
            for leg in range(3):
                start, stop = max(block.near, corners[leg]), min(block.far, corners[leg + 1])
                if start < stop:
                    first, second = _elevation(string, start), _elevation(string, stop)
                    below = (block.top - min(first, second)) / (abs(first - second) + 1e-9)
                    depth = (stop - start) * min(max(below, 0.0), 1.0)
                    trees += depth if block.kind == TREES else 0.0
                    grass += depth if block.kind == GRASS else 0.0
    return trees, grass


@inner
def _ground(
    model: Record, path: Record, lane: Record, string: String, floor: float, y_height: float, x_height: float
) -> float:
    """dB of ground effect from the road's edge to X, and from Y to the receiver; the heights are above ground."""
    verge = (lane.left if path.from_left else lane.right) * path.length / max(path.offset, 1e-9)
    run = path.length - string.x_at
    level = 0.0
    if verge < run:
        at_verge = lane.height + (x_height - lane.height) * verge / run
        level += terms.ground_effect(model.ground, max(at_verge, 0.0), x_height, run - verge)
    if string.y_at > 0:
        level += terms.ground_effect(model.ground, y_height, floor, min(string.y_at, path.length - verge))
    return max(level, -LOSS_LIMIT)


@inner
def _in_full(
    model: Record,
    listener: Record,
    path: Record,
    lane: Record,
    blocks: Table,
    edges: tuple[int, int],
    string: String,
    taut: String,
    around: float,
    shrink: float,
    loss: float,
) -> tuple[float, float]:
    """Shares of light and heavy vehicles' energy that arrive, with every term that the settings ask for.

    `string` runs by the edges even where they lie below the line of sight, and `taut` is the sound's own way.
    `around` is δ round a deck, and `loss` the dB in barriers that the sound goes through, or below 0.
    """
    y, x = blocks[max(edges[0], 0)], blocks[max(edges[1], 0)]
    rise = string.s_z - string.p_z
    distance = math.sqrt(path.length * path.length + rise * rise)
    common, first, second = 0.0, -HUGE, -HUGE
    if model.ground > 0:
        floor = string.p_z - listener.ground
        y_height = x_height = floor
        if taut.x_at > 0:
            # The shoulder of a cutting, like any crest of the ground, counts as 1 m high.
            y_height, x_height = max(y.height, 1.0), max(x.height, 1.0)
        common += _ground(model, path, lane, taut, floor, y_height, x_height)
    passed = 1.0
    if not model.octaves:
        common += (terms.air_absorption(distance) if model.air else 0.0) - max(loss, 0.0)
        passed = knife_edge_energy(lane.c_spec * around)
        if edges[0] >= 0:
            passed *= _diffraction(model, y, x, string, lane.c_spec, shrink)[1]
    elif edges[0] >= 0:
        first, second, more = _band_differences(model, y, x, string)
        common += more + (terms.absorptive_barrier(first) if x.absorptive or y.absorptive else 0.0)
        first *= shrink if x.long else 1.0
        second *= shrink if y.long else 1.0
    trees, grass = _belt_depths(blocks, path.count, taut)
    light = heavy = 1.0
    if model.octaves or trees + grass > 0:
        light = heavy = 0.0
        for band in range(BANDS):
            level = -min(model.trees[band] * trees, LOSS_LIMIT) - min(model.grass[band] * grass, LOSS_LIMIT)
            if model.octaves:
                fresnel = model.fresnel[band] * (lane.c_spec if lane.borne else 1.0)
                for difference in (first, second, around):
                    level += terms.maekawa(fresnel * difference)
                level -= model.air_loss[band] * distance
                level -= max(loss + model.leak[band], 0.0) if loss >= 0 else 0.0
            light += model.light[band] * energy(level)
            heavy += model.heavy[band] * energy(level)
    if model.directivity and not lane.borne:
        run, up = path.length - taut.x_at, taut.x_z - taut.s_z
        level_share = run / math.sqrt(run * run + up * up)
        along = math.sqrt(max(1 - path.offset * path.offset / (path.length * path.length), 0.0))
        for_light, for_heavy = terms.directivity(along * level_share, level_share)
        light, heavy = light * energy(for_light), heavy * energy(for_heavy)
    passed *= energy(common)
    return light * passed, heavy * passed


@inlined
def _strings(
    blocks: Table, y: tuple[int, float], x: tuple[int, float], p_z: float, s_at: float, s_z: float
) -> tuple[String, String]:
    """The string by the edges Y and X, and the sound's own way, which is straight unless they block it."""
    straight = String(p_z, 0.0, p_z, 0.0, p_z, s_at, s_z)
    if y[0] < 0:
        return straight, straight
    string = String(p_z, y[1], blocks[y[0]].top, x[1], blocks[x[0]].top, s_at, s_z)
    return string, string if (string.y_z - p_z) * s_at > (s_z - p_z) * string.y_at else straight


@inner
def _through_barriers(
    blocks: Table, count: int, p_z: float, s_at: float, s_z: float
) -> tuple[float, tuple[int, float], tuple[int, float]]:
    """dB lost in the leaky barriers on the line of sight, or −1 with none, and the edges Y and X without them."""
    loss = -1.0
    for index in range(count):
        block = blocks[index]
        leaky = block.kind == BARRIER and block.loss < HUGE
        if leaky and (block.edge - p_z) * s_at > (s_z - p_z) * block.near:
            loss = max(loss, 0.0) + block.loss
            block.edge, block.kind = -HUGE, -1
    y, x = _horizon(blocks, count, 0.0, p_z), _horizon(blocks, count, s_at, s_z)
    for index in range(count):
        block = blocks[index]
        if block.kind < 0:
            block.edge, block.kind = block.top, BARRIER
    return loss, y, x


@inner
def hear(
    model: Record,
    listener: Record,
    path: Record,
    lane: Record,
    blocks: Table,
    source_ground: float,
    floors: Floats,
    sums: Floats,
    tally: Table,
) -> None:
    """Add the sound of the path's source to each floor's sums.

    A wall reflects if the string meets it below its top, and by one of two rules. FACING: it is higher than the
    receiver, and no building between them is. ACROSS: it stands across the road from the receiver, and no
    building on that side, on the way to it or back, is higher than the source.
    """
    length, count = path.length, path.count
    ground = listener.ground
    after, deck, special = _sort_blocks(path, blocks, lane, ground, (source_ground - ground) / length)
    across = path.rules & ACROSS and max(after, path.beyond) <= max(lane.height, 0.0) + LEVEL
    if path.rules == ACROSS and not across:
        return
    # A hair above the surface, so that of edges level with the source the last one counts.
    s_z = source_ground + lane.height + LEVEL
    x = _horizon(blocks, count, length, s_z)
    full_weight = path.weight * lane.share * (path.mirror_gain if path.rules else 1.0)
    outer = length > RING * listener.reach
    # Further along a straight road, δ over an edge beside it falls as 1 / distance. A source in the ring stands
    # for the one beyond the reach whose 1 / distance is less by 1 / reach.
    shrink = max(1 - length / listener.reach, 0.0) if outer else 1.0
    for floor in range(listener.floors):
        height, weight = floors[floor], full_weight
        if path.rules:
            facing = path.before <= height + LEVEL < path.mirror_height
            if not (path.rules & FACING if facing else across):
                continue
            weight *= 1.0 if facing else min(path.offset / (GRAZING * length), 1.0)
        p_z = ground + height
        y = _horizon(blocks, count, 0.0, p_z)
        string, taut = _strings(blocks, y, x, p_z, length, s_z)
        if (
            path.rules
            and not path.mirror_bottom <= _elevation(taut, path.mirror_at) < path.mirror_top - LEVEL
        ):
            continue
        covered = height < listener.cover
        around = _overhead(blocks, count, taut, covered) if special else -HUGE
        if listener.cover > 0 and not deck and covered != (lane.height < listener.cover - HEADROOM):
            around = _round_cover(listener, path, string)
        light = heavy = far_light = far_heavy = 1.0
        if model.extras:
            for stretch in range(1 + outer):
                factor = shrink if stretch else 1.0
                edges = (y[0], x[0])
                far_light, far_heavy = _in_full(
                    model, listener, path, lane, blocks, edges, string, taut, around, factor, -1.0
                )
                if not stretch:
                    light, heavy = far_light, far_heavy
        else:
            if y[0] >= 0:
                light, far_light = _diffraction(
                    model, blocks[y[0]], blocks[x[0]], string, lane.c_spec, shrink
                )
            if around > -HUGE:
                beneath = knife_edge_energy(lane.c_spec * around)
                light, far_light = light * beneath, far_light * beneath
            heavy, far_heavy = light, far_light
        if special and model.leaky:
            loss, y_open, x_open = _through_barriers(blocks, count, p_z, length, s_z)
            if loss >= 0:
                string, taut = _strings(blocks, y_open, x_open, p_z, length, s_z)
                edges = (y_open[0], x_open[0])
                more_light, more_heavy = _in_full(
                    model, listener, path, lane, blocks, edges, string, taut, around, 1.0, loss
                )
                light, far_light = min(light + more_light, 1.0), min(far_light + more_light, 1.0)
                heavy, far_heavy = min(heavy + more_heavy, 1.0), min(far_heavy + more_heavy, 1.0)

        offset_squared = max(path.offset * path.offset + (s_z - p_z) * (s_z - p_z), NEAREST * NEAREST)
        free = weight * terms.line_integral(offset_squared, path.start, path.stop)
        column = BORNE if lane.borne else LIGHT
        sums[floor, lane.piece, column] += free * light
        sums[floor, lane.piece, HEAVY] += 0.0 if lane.borne else free * heavy
        added = free * (light + far_light * lane.leverage * outer)
        tally[floor].total += added
        tally[floor].chancy += added * (1.0 if path.rules else 0.6 * path.drawn)
        if outer:
            sums[floor, model.pieces + lane.road, column] += free * far_light
            sums[floor, model.pieces + lane.road, HEAVY] += 0.0 if lane.borne else free * far_heavy
