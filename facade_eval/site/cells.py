"""The ground that is nearer to one block's road edge than to any other's."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import Voronoi

from facade_eval.arrays import Floats, Ints, spans
from facade_eval.site.blocks import Blocks
from facade_eval.site.nearest import foot_on
from facade_eval.site.network import Network
from facade_eval.site.plane import Shapes, as_lines, left_of, union_by

# Edges are sampled this far apart, and this far inside a block's ends, so that its borders are square. Metres.
SPACING = 8.0
END_INSET = 0.5
GRID = 0.001


class Samples(NamedTuple):
    """Points on the road edges that no other road covers."""

    xy: Floats
    block: Ints
    piece: Ints


def edge_samples(network: Network, blocks: Blocks) -> Samples:
    """Points along every block's road edge."""
    segments = network.segments
    inset = np.minimum(END_INSET, (blocks.stop - blocks.start) / 4)
    span = blocks.stop - blocks.start - 2 * inset
    steps = np.ceil(span / SPACING).astype(np.int64)
    step, stretch = spans(np.zeros_like(steps), steps + 1)
    position = (blocks.start + inset)[stretch] + span[stretch] * step / steps[stretch]

    every = np.tile(np.arange(len(segments.road)), 2)
    origin, direction, start, _ = network.walk(every, np.repeat([0, 1], len(segments.road)))
    order = np.argsort(start)
    row = order[np.searchsorted(start[order], position, side="right") - 1]
    own = every[row]
    xy = origin[row] + direction[row] * (position - start[row])[:, None]
    xy += left_of(direction[row]) * segments.half_width[own, None]

    segment, sample = shapely.STRtree(shapely.points(xy)).query(
        network.lines, "dwithin", segments.half_width + 0.1
    )
    edge = foot_on(segments, segment, xy[sample]).edge
    # Where two roads share an edge, it is the lower one's.
    rank = np.abs(segments.height) * len(network.chains) * 1e3 + segments.chain
    shared = (rank[segment] < rank[own[sample]]) & (segments.chain[segment] != segments.chain[own[sample]])
    covered = (
        np.where(segments.chain[segment] == segments.chain[own[sample]], edge < -1.0, edge < -0.05) | shared
    )
    kept = np.setdiff1d(np.arange(len(xy)), sample[covered])
    return Samples(xy[kept], blocks.block[stretch[kept]], segments.piece[own[kept]])


def block_cells(xy: Floats, block: Ints, count: int) -> Shapes:
    """For each of `count` blocks, the Voronoi cells of its samples as one shape. The shapes don't overlap."""
    if not len(xy):
        return np.full(count, shapely.Polygon())
    centre = np.round(xy.mean(axis=0))
    # Four far points close every real cell.
    frame = np.array([[-1, -1.1], [1, -1.2], [1.1, 1], [-1.2, 1.1]]) * (np.abs(xy - centre).max() + 2000)
    # Regular streets put many points on one circle, which is slow to triangulate.
    jitter = np.random.default_rng(0).uniform(-1e-5, 1e-5, xy.shape)
    diagram = Voronoi(np.vstack((xy - centre + jitter, frame)))
    owners = np.append(block, [-1] * len(frame))[diagram.ridge_points]
    ridges = np.array(diagram.ridge_vertices)[owners[:, 0] != owners[:, 1]]
    ends = np.round((diagram.vertices[ridges] + centre) / GRID).reshape(-1, 4) * GRID
    borders = shapely.line_merge(
        shapely.multilinestrings(as_lines(ends[(ends[:, :2] != ends[:, 2:]).any(axis=1)]))
    )
    # Straight borders lose their many vertices. That, or rounding, can make two cross, which needs a node.
    borders = shapely.simplify(borders, GRID, preserve_topology=False)
    if not shapely.is_simple(borders):
        borders = shapely.union_all(borders, grid_size=GRID)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(borders)))
    face, sample = shapely.STRtree(shapely.points(xy)).query(faces, "contains")
    face, first = np.unique(face, return_index=True)
    return union_by(block[sample[first]], faces[face], count)
