"""The geometry of one path's vertical profile.

Distances run from the receiver P to the source S. The path is a taut string P–Y–X–S, where Y is the edge that
stands highest as seen from P, and X the highest from S. Often they are the same edge.
"""

import math
from typing import NamedTuple

from facade_eval.acoustics.rays.compiling import inlined, inner
from facade_eval.acoustics.rays.records import (
    BARRIER,
    BUILDING,
    CUTTING,
    DECK,
    GRASS,
    HUGE,
    TERRAIN,
    TREES,
    Record,
    Table,
)
from facade_eval.acoustics.rays.terms import detour

CREST = 0.3
"""m that the ground must rise above the line between the two ends' feet to be an edge, and not a DEM's noise."""
HEADROOM = 0.5
"""m by which a source must be below a deck or its barrier to pass beneath it."""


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
def sort_blocks(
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
def horizon(blocks: Table, count: int, at: float, z: float) -> tuple[int, float]:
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


@inner
def _stretch(string: String, at: float) -> tuple[float, float, float, float]:
    """The two ends of the string's straight stretch at this distance."""
    if at <= string.y_at:
        return 0.0, string.p_z, string.y_at, string.y_z
    if at < string.x_at:
        return string.y_at, string.y_z, string.x_at, string.x_z
    return string.x_at, string.x_z, string.s_at, string.s_z


@inner
def elevation_at(string: String, at: float) -> float:
    """The string's elevation at this distance."""
    start, low, stop, high = _stretch(string, at)
    return low + (high - low) * (at - start) / max(stop - start, 1e-9)


@inlined
def stretch_strings(
    blocks: Table, y: tuple[int, float], x: tuple[int, float], p_z: float, s_at: float, s_z: float
) -> tuple[String, String]:
    """The string by the edges Y and X, and the sound's own way, which is straight unless they block it."""
    straight = String(p_z, 0.0, p_z, 0.0, p_z, s_at, s_z)
    if y[0] < 0:
        return straight, straight
    string = String(p_z, y[1], blocks[y[0]].top, x[1], blocks[x[0]].top, s_at, s_z)
    return string, string if (string.y_z - p_z) * s_at > (s_z - p_z) * string.y_at else straight


@inner
def round_decks(blocks: Table, count: int, string: String, covered: bool) -> float:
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
def round_cover(listener: Record, path: Record, string: String) -> float:
    """δ round the nearest edge of the deck that lies between a receiver and a source above or below it."""
    edge = listener.ground + listener.cover
    across = (path.x - listener.x) * listener.cover_x + (path.y - listener.y) * listener.cover_y
    bent = math.hypot(listener.cover_gap, edge - string.p_z)
    bent += math.hypot(listener.cover_gap - across, edge - string.s_z)
    along = max(path.length * path.length - across * across, 0.0)
    return math.sqrt(bent * bent + along) - math.hypot(path.length, string.s_z - string.p_z)


@inner
def belt_depths(blocks: Table, count: int, string: String) -> tuple[float, float]:
    """The lengths of the string that run below the tops of trees, and of grass."""
    trees = grass = 0.0
    corners = (0.0, string.y_at, string.x_at, string.s_at)
    for index in range(count):
        block = blocks[index]
        if block.kind == TREES or block.kind == GRASS:
            for leg in range(3):
                start, stop = max(block.near, corners[leg]), min(block.far, corners[leg + 1])
                if start < stop:
                    first, second = elevation_at(string, start), elevation_at(string, stop)
                    below = (block.top - min(first, second)) / (abs(first - second) + 1e-9)
                    depth = (stop - start) * min(max(below, 0.0), 1.0)
                    trees += depth if block.kind == TREES else 0.0
                    grass += depth if block.kind == GRASS else 0.0
    return trees, grass


@inner
def through_barriers(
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
    y, x = horizon(blocks, count, 0.0, p_z), horizon(blocks, count, s_at, s_z)
    for index in range(count):
        block = blocks[index]
        if block.kind < 0:
            block.edge, block.kind = block.top, BARRIER
    return loss, y, x
