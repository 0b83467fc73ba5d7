"""Which roads each building is exposed to, and the one to which it belongs."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from facade_eval.arrays import Bools, Floats, Footprints, Ints, offsets, spans
from facade_eval.schema import BAND
from facade_eval.site.blocks import Blocks
from facade_eval.site.nearest import Foot, nearest_foot
from facade_eval.site.network import Network
from facade_eval.site.panels import Panels
from facade_eval.site.parameters import FIRST_ROW_REACH
from facade_eval.site.plane import best_of, cross, dot, run_starts, settled


class Pairs(NamedTuple):
    """Each footprint with each segment whose band it touches, in order of both. An exposure is a run of one road."""

    rows: Ints  # the footprints in the band; a `building` is an index into these
    building: Ints
    segment: Ints
    edge: Floats  # m from the footprint to the road edge; below 0 where it reaches into the road
    near: Bools
    exposure: Ints
    of_exposure: Ints  # where each exposure's pairs start
    of_building: Ints


def _pairs(row: Ints, segment: Ints, road: Ints, edge: Floats, near: Bools) -> Pairs:
    rows, building = np.unique(row, return_inverse=True)
    exposure = np.cumsum(run_starts(building, road)) - 1
    return Pairs(
        rows,
        building,
        segment,
        edge,
        near,
        exposure,
        offsets(np.bincount(exposure)),
        offsets(np.bincount(building)),
    )


def pairs_of(pairs: Pairs, buildings: Bools) -> Pairs:
    """The pairs of these buildings alone."""
    kept = buildings[pairs.building]
    row = pairs.rows[pairs.building]
    return _pairs(row[kept], pairs.segment[kept], pairs.exposure[kept], pairs.edge[kept], pairs.near[kept])


class Exposures(NamedTuple):
    """A building and a road within 50 m of it, in order of building."""

    building: Ints
    road: Ints
    piece: Ints
    block: Ints
    edge: Floats
    near: Bools
    first_row: Bools
    front: Ints  # the panel nearest to the road
    of_building: Ints  # where each building's exposures start
    owner: Ints  # for each building, the exposure to whose section it belongs


def find_pairs(network: Network, tree: shapely.STRtree) -> Pairs:
    """The footprints of `tree` that lie within the band."""
    segments = network.segments
    # Short bits have tight boxes, which spares the tree most of its exact tests.
    length = shapely.length(network.lines)
    count = np.ceil(length / (2 * BAND)).astype(np.int64)
    part, segment = spans(np.zeros_like(count), count)
    start, step = (
        segments.ends[segment, :2],
        ((segments.ends[:, 2:] - segments.ends[:, :2]) / count[:, None])[segment],
    )
    one, other = start + step * part[:, None], start + step * (part + 1)[:, None]
    margin = segments.half_width[segment, None] + BAND + 0.01
    bit, row = tree.query(
        shapely.box(*(np.minimum(one, other) - margin).T, *(np.maximum(one, other) + margin).T)
    )
    key = np.sort(row * len(length) + segment[bit])
    row, segment = np.divmod(key[run_starts(key)], max(len(length), 1))

    edge = settled(
        shapely.distance(tree.geometries[row], network.lines[segment]) - segments.half_width[segment]
    )
    row, segment, edge = row[edge <= BAND], segment[edge <= BAND], edge[edge <= BAND]
    near_width = network.pieces["near_width"].to_numpy()[segments.piece[segment]]
    return _pairs(row, segment, segments.road[segment], edge, (edge <= near_width) & (near_width > 0))


def _front_panels(network: Network, pairs: Pairs, panels: Panels, centre: Floats, building: Ints) -> Ints:
    """For each exposure, the panel nearest to its road; the most central one of a wall parallel to it."""
    rows = pairs.rows[building]
    panel, exposure = spans(
        np.searchsorted(panels.building, rows), np.searchsorted(panels.building, rows + 1)
    )
    xy, start = panels.xy[panel], pairs.of_exposure
    foot = nearest_foot(network.segments, xy, pairs.segment, start[exposure], start[exposure + 1])
    spoke = xy - centre[rows[exposure]]
    score = np.round(foot.edge + 1e-3 * np.sqrt(dot(spoke, spoke)), 5)
    return panel[best_of(exposure, score, settled(cross(foot.away, spoke)))]


def _feet(network: Network, pairs: Pairs, best: Ints, xy: Floats) -> Foot:
    """The foot of each front panel, on a section that is as near to the building as any."""
    pieces = network.pieces
    run = pieces.groupby(["chain", "section_id"]).ngroup().to_numpy()[network.segments.piece[pairs.segment]]
    key = pairs.exposure * len(pieces) + run
    tied = (pairs.edge == pairs.edge[best][pairs.exposure]) & (pairs.near == pairs.near[best][pairs.exposure])
    allowed = np.isin(key, key[tied])
    start = offsets(np.bincount(pairs.exposure[allowed], minlength=len(best)))
    return nearest_foot(network.segments, xy, pairs.segment[allowed], start[:-1], start[1:])


def _blocks_at(network: Network, blocks: Blocks, foot: Foot) -> Ints:
    _, _, start, length = network.walk(foot.segment, foot.right)
    along = np.where(foot.right, length - foot.along, foot.along)
    return blocks.at(start + np.minimum(along + 1e-4, length - np.minimum(1e-4, length / 2)))


def _first_rows(
    network: Network, tree: shapely.STRtree, legs: pd.DataFrame, rows: Ints, foot: Foot, edge: Floats
) -> Bools:
    """Whether each footprint is in the first row of the side on which its front stands."""
    sides = 2 * len(network.chains)
    key = legs["building"].to_numpy(np.int64) * sides + legs["side"].to_numpy(np.int64)
    facing = best_of(key, legs["front"].to_numpy(float), ~legs["first"].to_numpy(bool))
    leg = pd.Index(key[facing]).get_indexer(
        rows * sides + 2 * network.segments.chain[foot.segment] + foot.right
    )
    first = np.append(legs["first"].to_numpy(bool)[facing], False)[leg]
    # Nothing looks square at a building past a dead end, outside a corner or inside the road.
    unseen = np.flatnonzero((leg < 0) & (edge <= FIRST_ROW_REACH))
    sight = shapely.shortest_line(tree.geometries[rows[unseen]], network.lines[foot.segment[unseen]])
    line, other = tree.query(sight, "intersects")
    through = shapely.length(shapely.intersection(sight[line], tree.geometries[other])) > 0.01
    first[unseen] = (edge[unseen] <= 0) | ~np.isin(np.arange(len(unseen)), line[through])
    return np.asarray(first)


def find_exposures(
    network: Network,
    blocks: Blocks,
    legs: pd.DataFrame,
    pairs: Pairs,
    panels: Panels,
    footprints: Footprints,
    tree: shapely.STRtree,
) -> Exposures:
    """A building belongs to the road that makes it near, else to the nearest edge; of two, to the lower road."""
    segments = network.segments
    best = best_of(pairs.exposure, ~pairs.near, pairs.edge)
    building, edge, near = pairs.building[best], pairs.edge[best], pairs.near[best]
    front = _front_panels(network, pairs, panels, footprints.circle[:, :2], building)
    foot = _feet(network, pairs, best, panels.xy[front])
    piece = segments.piece[foot.segment]
    section = pd.factorize(network.pieces["section_id"], sort=True)[0][piece]
    return Exposures(
        building=building,
        road=segments.road[foot.segment],
        piece=piece,
        block=_blocks_at(network, blocks, foot),
        edge=edge,
        near=near,
        first_row=_first_rows(network, tree, legs, pairs.rows[building], foot, edge),
        front=front,
        of_building=offsets(np.bincount(building)),
        owner=best_of(building, ~near, edge, np.abs(segments.height[foot.segment]), section),
    )
