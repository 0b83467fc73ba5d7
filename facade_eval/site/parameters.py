"""First rows and block parameters, measured along and across the road.

The band is cut square to the road into slices, at every corner of every footprint. Within a slice the walls are
straight, so what its middle line meets holds for the whole slice.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from facade_eval.arrays import Bools, Floats, Footprints, Ints, offsets, spans
from facade_eval.compiled import kernel, map_threads
from facade_eval.schema import BAND
from facade_eval.site.blocks import Blocks
from facade_eval.site.network import Network
from facade_eval.site.plane import cross, dot, least, run_starts, settled

FIRST_ROW_REACH = 15.0
MOST_BETA = 0.9
# Slices are no wider than this, for walls that run out of the band between two corners. Metres.
WIDEST_SLICE = 4.0
# Past this turn, a building on the inside of a corner faces two legs and is judged on each.
CORNER = np.cos(np.radians(44))
# Footprints beside about this many segments are measured together.
BATCH = 20_000

PARAMETERS = ["setback", "h", "alpha", "w1", "beta", "w2", "density"]


class _Sightings(NamedTuple):
    """Footprints beside a segment, on one of its sides, in order of side, footprint and position."""

    building: Ints
    side: Ints
    origin: Floats  # on the centreline
    direction: Floats
    position: Floats
    length: Floats
    half_width: Floats


class _Hits(NamedTuple):
    """Where the slices' middle lines are inside a footprint, by slice and then from the road outwards."""

    slice: Ints
    sighting: Ints
    front: Floats  # m from the edge
    back: Floats


@kernel
def _cut_slices(walls: Floats, start: Ints, first: Ints, last: Ints, middles: Floats, found: Floats) -> int:
    """Fill `found` with rows of slice, sighting, front and back, and return how many.

    Sighting k has `walls[start[k]:start[k + 1]]` as position and depth, and spans slices `first[k]:last[k]`.
    """
    count = 0
    depths = np.empty(len(walls))
    for sighting in range(len(first)):
        for number in range(first[sighting], last[sighting]):
            middle, crossings = middles[number], 0
            for wall in range(start[sighting], start[sighting + 1]):
                before, after = walls[wall, 0] - middle, walls[wall, 2] - middle
                if (before < 0) != (after < 0):
                    depth = walls[wall, 1] + (walls[wall, 3] - walls[wall, 1]) * before / (before - after)
                    place = crossings
                    while place and depths[place - 1] > depth:
                        depths[place] = depths[place - 1]
                        place -= 1
                    depths[place] = depth
                    crossings += 1
            for entry in range(0, crossings - 1, 2):
                front, back = max(depths[entry], 0.0), min(depths[entry + 1], BAND)
                if back - front > 1e-6:
                    found[count, 0], found[count, 1] = number, sighting
                    found[count, 2], found[count, 3] = front, back
                    count += 1
    return count


def _sightings(network: Network, footprints: Footprints, building: Ints, segment: Ints) -> _Sightings:
    building, segment, right = np.tile(building, 2), np.tile(segment, 2), np.repeat([0, 1], len(segment))
    origin, direction, position, length = network.walk(segment, right)
    half_width, side = network.segments.half_width[segment], 2 * network.segments.chain[segment] + right
    centre, radius = footprints.circle[building, :2] - origin, footprints.circle[building, 2]
    along = dot(centre, direction)
    beside = (cross(direction, centre) + radius > half_width) & (along > -radius) & (along < length + radius)
    order = np.lexsort((position, building, side))
    rows = order[beside[order]]
    return _Sightings._make(
        part[rows] for part in (building, side, origin, direction, position, length, half_width)
    )


def _slice(seen: _Sightings, footprints: Footprints, cuts: Floats) -> tuple[Floats, _Hits]:
    """The slices' borders, and what they meet."""
    start, stop = footprints.start[seen.building], footprints.start[seen.building + 1]
    wall, owner = spans(start, stop)
    corners = footprints.walls[wall].reshape(-1, 2, 2) - seen.origin[owner, None]
    direction = seen.direction[owner, None]
    position = dot(corners, direction) + seen.position[owner, None]
    walls = np.stack((position, cross(direction, corners) - seen.half_width[owner, None]), axis=-1).reshape(
        -1, 4
    )

    position = np.clip(position, seen.position[owner, None], (seen.position + seen.length)[owner, None])
    borders = np.unique(np.concatenate((position[:, 0], cuts)))
    border = np.searchsorted(borders, position)
    start = offsets(stop - start)
    first, last = (extreme.reduceat(border[:, 0], start[:-1]) for extreme in (np.minimum, np.maximum))
    found = np.empty((np.abs(border[:, 1] - border[:, 0]).sum() + len(walls), 4))
    found = found[: _cut_slices(walls, start, first, last, (borders[1:] + borders[:-1]) / 2, found)]
    found = found[np.diff(borders)[found[:, 0].astype(np.int64)] > 1e-6]
    number, sighting, front, back = found[np.argsort(found[:, 0] * 2 * BAND + found[:, 2], kind="stable")].T
    return borders, _Hits(number.astype(np.int64), sighting.astype(np.int64), front, back)


def _first_row(seen: _Sightings, hits: _Hits, width: Floats, lap: Floats) -> tuple[Bools, pd.DataFrame]:
    """Which hits are on first-row buildings, and a row for each leg that a building faces.

    `lap` is the length of each chain that is a ring, else inf.
    """
    met = np.flatnonzero(np.bincount(hits.sighting))
    direction, position = seen.direction[met], seen.position[met]
    new_leg = run_starts(seen.side[met], seen.building[met])
    new_leg[1:] |= dot(direction[1:], direction[:-1]) < CORNER
    new_leg[1:] |= position[1:] - (position + seen.length[met])[:-1] > BAND
    # A leg goes on over a ring's first vertex.
    head = np.flatnonzero(run_starts(seen.side[met], seen.building[met]))
    tail, number = np.append(head, len(met))[1:] - 1, np.cumsum(new_leg) - 1
    gap = position[head] + lap[seen.side[met[head]] // 2] - (position + seen.length[met])[tail]
    wraps = (gap <= BAND) & (dot(direction[head], direction[tail]) >= CORNER)
    same_as = np.arange(new_leg.sum())
    same_as[number[tail[wraps]]] = number[head[wraps]]
    _, leading, number = np.unique(same_as[number], return_index=True, return_inverse=True)
    legs = len(leading)
    leg = np.zeros(len(seen.side), np.int64)
    leg[met] = number
    leg = leg[hits.sighting]

    # A courtyard gives two hits in one slice; its frontage counts once.
    once = np.unique(hits.slice * legs + leg, return_index=True)[1]
    foremost = hits.front <= least(hits.slice, hits.front, len(width))[hits.slice] + 1e-6
    frontage = np.bincount(leg[once], width[hits.slice[once]], legs)
    facing = np.bincount(leg[once], width[hits.slice[once]] * foremost[once], legs)
    front = settled(least(leg, hits.front, legs))
    first = (front <= FIRST_ROW_REACH) & (np.round(2 * facing - frontage, 4) >= 0)
    rows = met[leading]
    return first[leg], pd.DataFrame(
        {"building": seen.building[rows], "side": seen.side[rows], "front": front, "first": first}
    )


def _covered(number: Ints, front: Floats, back: Floats) -> Floats:
    """The depth that each hit adds to the union of those before it in its slice."""
    lift = number * 2 * BAND
    reached = np.concatenate(([-np.inf], np.maximum.accumulate(back + lift)))[:-1] - lift
    return np.asarray(np.maximum(back - np.maximum(front, reached), 0.0))


def _measure(hits: _Hits, first: Bools, height: Floats, width: Floats, block: Ints, length: Floats) -> Floats:
    """PARAMETERS for blocks of these lengths. `block` and `width` are the slices', `height` the hits'."""
    count = len(length)
    hit_block, hit_width = block[hits.slice], width[hits.slice]

    def ratio(amount: np.ndarray, whole: np.ndarray) -> Floats:
        return np.asarray(np.divide(amount, whole, out=np.zeros(count), where=whole > 1e-6))

    front = least(hits.slice[first], hits.front[first], len(width))
    back = -least(hits.slice[first], -hits.back[first], len(width))
    built = np.flatnonzero(np.isfinite(front))
    covered = np.bincount(block[built], width[built], count)
    nearest = least(hit_block, hits.front, count)
    setback = ratio(
        np.bincount(block[built], (width * np.where(np.isfinite(front), front, 0))[built], count), covered
    )
    setback = np.where((covered <= 1e-6) & np.isfinite(nearest), nearest, setback)
    w1 = ratio(np.bincount(block[built], width[built] * (back[built] - front[built]), count), covered)

    rear = np.flatnonzero(~first)
    strip = setback + w1
    w2 = np.maximum(-least(hit_block[rear], -hits.back[rear], count) - strip, 0.0)
    depth = _covered(hits.slice[rear], np.maximum(hits.front[rear], strip[hit_block[rear]]), hits.back[rear])
    beta = ratio(np.bincount(hit_block[rear], depth * hit_width[rear], count), w2 * length)

    area = (hits.back - hits.front) * hit_width
    h = ratio(np.bincount(hit_block, area * height, count), np.bincount(hit_block, area, count))
    density = np.bincount(hit_block, _covered(hits.slice, hits.front, hits.back) * hit_width, count) / (
        BAND * length
    )
    alpha = np.clip(1 - covered / length, 0.0, 1.0)
    return np.column_stack(
        (setback, h, alpha, w1, np.minimum(beta, MOST_BETA), w2, np.minimum(density, MOST_BETA))
    )


def measure_blocks(
    network: Network, blocks: Blocks, footprints: Footprints, building: Ints, segment: Ints
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each block's PARAMETERS, and a row (building, side, front, first) for each leg that a building faces.

    `building` and `segment` pair every footprint with each segment whose band it touches.
    """
    seen = _sightings(network, footprints, building, segment)
    steps = np.ceil(settled(blocks.stop - blocks.start) / WIDEST_SLICE).astype(np.int64) + 1
    step, stretch = spans(np.zeros_like(steps), steps + 1)
    cuts = blocks.start[stretch] + (blocks.stop - blocks.start)[stretch] * step / steps[stretch]
    block_side, length = blocks.table["side"].to_numpy(), blocks.table["length"].to_numpy()
    values = np.zeros((len(length), len(PARAMETERS)))
    values[:, PARAMETERS.index("alpha")] = 1.0

    lap = np.where([chain.closed for chain in network.chains], network.chain_length, np.inf)

    def measure(rows: tuple[int, int]) -> pd.DataFrame:
        batch = _Sightings._make(part[slice(*rows)] for part in seen)
        own = slice(*np.searchsorted(block_side, [batch.side[0], batch.side[-1] + 1]))
        own_cuts = cuts[(blocks.block[stretch] >= own.start) & (blocks.block[stretch] < own.stop)]
        borders, hits = _slice(batch, footprints, own_cuts)
        width, block = np.diff(borders), blocks.at((borders[1:] + borders[:-1]) / 2) - own.start
        first, legs = _first_row(batch, hits, width, lap)
        height = footprints.height[batch.building[hits.sighting]]
        values[own] = _measure(hits, first, height, width, block, length[own])
        return legs

    side_rows = np.flatnonzero(run_starts(seen.side))
    bounds = [*side_rows[run_starts(side_rows // BATCH)].tolist(), len(seen.side)]
    legs = map_threads(measure, pairwise(bounds))
    none = pd.DataFrame({"building": building[:0], "side": building[:0], "front": 0.0, "first": False})
    return pd.DataFrame(settled(values), columns=PARAMETERS), pd.concat([none, *legs], ignore_index=True)
