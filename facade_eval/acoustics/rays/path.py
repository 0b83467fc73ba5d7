"""One path's vertical profile turned into energy at each floor. `profile` says what P, Y, X and S are."""

import math

from facade_eval.acoustics.diffraction import SECOND_EDGE, knife_edge_energy
from facade_eval.acoustics.rays import terms
from facade_eval.acoustics.rays.compiling import inlined, inner
from facade_eval.acoustics.rays.profile import (
    HEADROOM,
    String,
    belt_depths,
    elevation_at,
    horizon,
    round_cover,
    round_decks,
    sort_blocks,
    stretch_strings,
    through_barriers,
)
from facade_eval.acoustics.rays.records import (
    ACROSS,
    BANDS,
    BARRIER,
    BORNE,
    DECK,
    FACING,
    HEAVY,
    HUGE,
    LEVEL,
    LIGHT,
    Record,
    Table,
)
from facade_eval.acoustics.rays.terms import detour, energy
from facade_eval.arrays import Floats

RING = 0.5
"""Road from this share of the reach outwards is the outer ring, which stands for the road beyond the reach."""
HORIZON = 5000.0
"""m to which the rest of a road is estimated."""
BARRIERS_APART = 5.0
"""m from which two thin barriers each count in full."""
NEAREST = 0.25
"""m; no receiver is nearer to a source line."""
GRAZING = 0.15
"""Sine of the angle to its lane below which a path by the rule ACROSS fades out: one ray would count too much."""
LOSS_LIMIT = 30.0
"""dB; the most that the ground, or one kind of belt, takes off."""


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
    trees, grass = belt_depths(blocks, path.count, taut)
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
    after, deck, special = sort_blocks(path, blocks, lane, ground, (source_ground - ground) / length)
    across = path.rules & ACROSS and max(after, path.beyond) <= max(lane.height, 0.0) + LEVEL
    if path.rules == ACROSS and not across:
        return
    # A hair above the surface, so that of edges level with the source the last one counts.
    s_z = source_ground + lane.height + LEVEL
    x = horizon(blocks, count, length, s_z)
    full_weight = path.weight * lane.share * (path.mirror_gain if path.rules else 1.0)
    outer = length > RING * listener.reach
    # Further along a straight road, δ over an edge beside it falls as 1 / distance. A source in the ring stands
    # for one beyond it: from the ring's inside to its outside, 1 / distance runs from 1 / reach to 1 / HORIZON.
    inward = max(listener.reach / length - 1, 0.0) * RING / (1 - RING)
    shrink = length * (inward / listener.reach + (1 - inward) / HORIZON) if outer else 1.0
    for floor in range(listener.floors):
        height, weight = floors[floor], full_weight * tally[floor].weight
        if weight == 0:
            continue
        if path.rules:
            facing = path.before <= height + LEVEL < path.mirror_height
            if not (path.rules & FACING if facing else across):
                continue
            weight *= 1.0 if facing else min(path.offset / (GRAZING * length), 1.0)
        p_z = ground + height
        y = horizon(blocks, count, 0.0, p_z)
        string, taut = stretch_strings(blocks, y, x, p_z, length, s_z)
        if (
            path.rules
            and not path.mirror_bottom <= elevation_at(taut, path.mirror_at) < path.mirror_top - LEVEL
        ):
            continue
        covered = height < listener.cover
        around = round_decks(blocks, count, taut, covered) if special else -HUGE
        if listener.cover > 0 and not deck and covered != (lane.height < listener.cover - HEADROOM):
            around = round_cover(listener, path, string)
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
            loss, y_open, x_open = through_barriers(blocks, count, p_z, length, s_z)
            if loss >= 0:
                string, taut = stretch_strings(blocks, y_open, x_open, p_z, length, s_z)
                edges = (y_open[0], x_open[0])
                more_light, more_heavy = _in_full(
                    model, listener, path, lane, blocks, edges, string, taut, around, 1.0, loss
                )
                light, far_light = min(light + more_light, 1.0), min(far_light + more_light, 1.0)
                heavy, far_heavy = min(heavy + more_heavy, 1.0), min(far_heavy + more_heavy, 1.0)

        rise_squared = (s_z - p_z) * (s_z - p_z)
        offset_squared = max(path.offset * path.offset + rise_squared, NEAREST * NEAREST)
        free = weight * terms.line_integral(offset_squared, path.start, path.stop)
        column = BORNE if lane.borne else LIGHT
        sums[floor, lane.piece, column] += free * light
        sums[floor, lane.piece, HEAVY] += 0.0 if lane.borne else free * heavy
        added = free * light
        if outer:
            # The difference in height counts for less out there.
            free *= (length * length + rise_squared) / (length * length + rise_squared * shrink * shrink)
            sums[floor, model.pieces + lane.road, column] += free * far_light
            sums[floor, model.pieces + lane.road, HEAVY] += 0.0 if lane.borne else free * far_heavy
            added += free * far_light * lane.leverage
        tally[floor].total += added
        tally[floor].chancy += added * path.luck
