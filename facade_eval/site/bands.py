"""Shares a large block of flats among the 10 m distance bands (距離帯)."""

from typing import NamedTuple

import numpy as np

from facade_eval.arrays import Bools, Floats, Footprints, Ints
from facade_eval.compiled import kernel, map_ranges
from facade_eval.schema import BAND
from facade_eval.site.exposures import Exposures, Pairs
from facade_eval.site.nearest import nearest_foot, to_segment
from facade_eval.site.network import Network
from facade_eval.site.plane import least, settled

BAND_STEP = 10.0
LEAST_BANDS = 3
# A strip is twice its band, plus 1 outside the near space. The last strip is all that lies past 50 m.
BEYOND = 2 * int(BAND / BAND_STEP)
# A footprint's area is summed over this many lines square to the road, in steps of at most STEP metres.
LINES = 48
STEP = 1.0


class Parts(NamedTuple):
    """The parts of buildings that are judged apart, by building and from the road outwards. Most have one."""

    building: Ints
    strip: Ints  # −1 for a whole building
    near: Bools
    dwellings: Ints
    before: Ints  # dwellings in the building's earlier parts
    foremost: Bools
    beyond: Ints  # for each building, its dwellings past 50 m


@kernel(_nrt=False)
def _depths(
    x: float, y: float, candidates: Ints, ends: Floats, half_width: Floats, near_width: Floats
) -> tuple[float, float]:
    """Metres past the nearest road edge, and past the nearest limit of a near space."""
    edge, past_near = np.inf, 1e3
    for segment in candidates:
        distance = to_segment(ends, segment, x, y) - half_width[segment]
        edge = min(edge, distance)
        if near_width[segment] > 0:
            past_near = min(past_near, distance - near_width[segment])
    return edge, past_near


@kernel(_nrt=False)
def _add_step(areas: Floats, area: float, edge0: float, edge1: float, near0: float, near1: float) -> None:
    """Share one step among the strips; within it both depths are linear."""
    border = BAND_STEP * np.floor(max(edge0, edge1) / BAND_STEP)
    at_band = (border - edge0) / (edge1 - edge0) if min(edge0, edge1) < border else 0.0
    at_near = near0 / (near0 - near1) if near0 * near1 < 0 else 0.0
    low = 0.0
    for high in (min(at_band, at_near), max(at_band, at_near), 1.0):
        middle = (low + high) / 2
        band = int(max(edge0 + (edge1 - edge0) * middle, 0.0) / BAND_STEP)
        areas[min(2 * band + int(near0 + (near1 - near0) * middle > 0), BEYOND)] += area * (high - low)
        low = high


@kernel
def _strip_areas(
    walls: Floats,
    start: Ints,
    away: Floats,
    candidates: Ints,
    first: Ints,
    last: Ints,
    road: tuple[Floats, Floats, Floats],
) -> tuple[Floats, Floats]:
    """Each footprint's area in each strip, and the greatest depth that it reaches."""
    areas, deepest = np.zeros((len(away), BEYOND + 1)), np.zeros(len(away))
    crossings = np.empty(len(walls))
    for shape in range(len(away)):
        own, east, north = candidates[first[shape] : last[shape]], away[shape, 0], away[shape, 1]
        low, high = np.inf, -np.inf
        for wall in range(start[shape], start[shape + 1]):
            across = east * walls[wall, 1] - north * walls[wall, 0]
            low, high = min(low, across), max(high, across)
            deepest[shape] = max(deepest[shape], _depths(walls[wall, 0], walls[wall, 1], own, *road)[0])
        for line in range(LINES):
            across, count = low + (high - low) * (line + 0.5) / LINES, 0
            for wall in range(start[shape], start[shape + 1]):
                x0, y0, x1, y1 = walls[wall, 0], walls[wall, 1], walls[wall, 2], walls[wall, 3]
                left0, left1 = east * y0 - north * x0 - across, east * y1 - north * x1 - across
                if (left0 < 0) != (left1 < 0):
                    share = left0 / (left0 - left1)
                    out, place = east * (x0 + (x1 - x0) * share) + north * (y0 + (y1 - y0) * share), count
                    while place and crossings[place - 1] > out:
                        crossings[place] = crossings[place - 1]
                        place -= 1
                    crossings[place] = out
                    count += 1
            for entry in range(0, count - 1, 2):
                chord = crossings[entry + 1] - crossings[entry]
                steps, edge0, near0 = int(chord / STEP) + 1, 0.0, 0.0
                for step in range(steps + 1):
                    out = crossings[entry] + chord * step / steps
                    edge1, near1 = _depths(
                        east * out - north * across, north * out + east * across, own, *road
                    )
                    if step:
                        _add_step(areas[shape], chord / steps, edge0, edge1, near0, near1)
                    edge0, near0 = edge1, near1
    return areas, deepest


@kernel
def _point_strips(
    xy: Floats, candidates: Ints, first: Ints, last: Ints, road: tuple[Floats, Floats, Floats]
) -> Floats:
    found = np.empty((len(xy), 2))
    for place in range(len(xy)):
        found[place, 0], found[place, 1] = _depths(
            xy[place, 0], xy[place, 1], candidates[first[place] : last[place]], *road
        )
    return found


def _road(network: Network) -> tuple[Floats, Floats, Floats]:
    segments = network.segments
    return segments.ends, segments.half_width, network.pieces["near_width"].to_numpy(float)[segments.piece]


def strips_at(network: Network, pairs: Pairs, building: Ints, xy: Floats) -> tuple[Ints, Floats]:
    """The strip of places beside these buildings, and their depth from the nearest road edge."""
    start = pairs.of_building
    edge, past_near = settled(
        _point_strips(xy, pairs.segment, start[building], start[building + 1], _road(network))
    ).T
    return np.minimum(2 * (np.maximum(edge, 0) // BAND_STEP).astype(np.int64) + (past_near > 0), BEYOND), edge


def whole_shares(total: Ints, weights: Floats) -> Ints:
    """Each total in whole numbers along its row of weights, by largest remainder; ties go to the earlier."""
    exact = np.round(total[:, None] * weights / weights.sum(axis=1, keepdims=True), 4)
    shares = np.floor(exact).astype(np.int64)
    rank = np.argsort(np.argsort(np.round(shares - exact, 4), axis=1, kind="stable"), axis=1)
    return np.asarray(shares + (rank < (total - shares.sum(axis=1))[:, None]))


def strip_weights(
    network: Network, pairs: Pairs, footprints: Footprints, flats: Bools
) -> tuple[Ints, Floats]:
    """The blocks of flats that span three bands or more, and their area in each strip."""
    circle = footprints.circle[pairs.rows]
    nearest = np.maximum(least(pairs.building, pairs.edge, len(pairs.rows)), 0.0)
    first_band = nearest // BAND_STEP
    large = np.flatnonzero(flats & (nearest + 2 * circle[:, 2] > (first_band + LEAST_BANDS - 1) * BAND_STEP))
    first, last = pairs.of_building[large], pairs.of_building[large + 1]
    away = nearest_foot(network.segments, circle[large, :2].copy(), pairs.segment, first, last).away
    road = _road(network)

    def measure(low: int, high: int) -> tuple[Floats, Floats]:
        part, shapes = slice(low, high), footprints.take(pairs.rows[large[low:high]])
        return _strip_areas(
            shapes.walls, shapes.start, away[part], pairs.segment, first[part], last[part], road
        )

    areas, deepest = map(np.concatenate, zip(*map_ranges(measure, len(large), 500), strict=True))
    split = np.ceil(settled(deepest) / BAND_STEP) - first_band[large] >= LEAST_BANDS
    return large[split], np.where(areas[split] > 1e-4, areas[split], 0.0)


def find_parts(exposures: Exposures, dwellings: Ints, split: Ints, areas: Floats) -> Parts:
    """One part for each building, but one for each strip with dwellings in the `split` ones."""
    shares = whole_shares(dwellings[split], areas)
    beyond = np.zeros(len(dwellings), np.int64)
    beyond[split] = shares[:, BEYOND]
    near = exposures.near[exposures.owner]
    kept = shares[:, :BEYOND] > 0
    # The part that faces the road has the building's level, even if rounding leaves it no dwelling.
    built = areas[:, :BEYOND] > 0
    kept[np.arange(len(split)), np.where(built.any(axis=1), built.argmax(axis=1), BEYOND - 1)] = True
    row, strip = np.nonzero(kept)
    whole = np.setdiff1d(np.arange(len(dwellings)), split)
    building = np.concatenate((whole, split[row]))
    order = np.argsort(building, kind="stable")
    building = building[order]
    count = np.concatenate((dwellings[whole], shares[row, strip]))[order]
    running = np.cumsum(count) - count
    first = np.searchsorted(building, building)
    return Parts(
        building=building,
        strip=np.concatenate((np.full(len(whole), -1), strip))[order],
        near=np.concatenate((near[whole], strip % 2 == 0))[order],
        dwellings=count,
        before=running - running[first],
        foremost=first == np.arange(len(building)),
        beyond=beyond,
    )
