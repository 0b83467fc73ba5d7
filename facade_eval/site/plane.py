"""Vectorised plane geometry and grouping that the site's modules share."""

import numpy as np
import shapely
from numpy.typing import NDArray

from facade_eval.arrays import Floats, Footprints, Ints, offsets

Shapes = NDArray[np.object_]


def settled(metres: Floats) -> Floats:
    """Lengths without their floating-point noise, so that ties and thresholds fall alike in any position."""
    return np.round(metres, 5)


def cross(first: Floats, second: Floats) -> Floats:
    """Positive where `second` points to the left of `first`."""
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def dot(first: Floats, second: Floats) -> Floats:
    """The scalar products of two arrays of 2D vectors."""
    return first[..., 0] * second[..., 0] + first[..., 1] * second[..., 1]


def left_of(direction: Floats) -> Floats:
    """Vectors turned a quarter to the left."""
    return np.stack((-direction[..., 1], direction[..., 0]), axis=-1)


def headings(ends: Floats) -> tuple[Floats, Floats]:
    """The unit direction and the length of each row x0, y0, x1, y1."""
    vector = ends[:, 2:] - ends[:, :2]
    length = np.sqrt(dot(vector, vector))
    return vector / length[:, None], length


def as_lines(ends: Floats) -> Shapes:
    """Rows x0, y0, x1, y1 as LineStrings."""
    return np.asarray(shapely.linestrings(ends.reshape(-1, 2, 2)))


def straight_bits(lines: Shapes) -> tuple[Floats, Ints]:
    """The straight bits of lines or rings as rows x0, y0, x1, y1, and the line of each."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    keep = np.flatnonzero((line[1:] == line[:-1]) & (np.abs(np.diff(xy, axis=0)).max(axis=1) > 1e-7))
    return np.hstack((xy[keep], xy[keep + 1])), line[keep]


def _rings(polygons: Shapes) -> tuple[Floats, Ints, Ints, Ints]:
    """All corners, where each ring starts among them, and where each part and each shape starts among the rings."""
    # Most footprints are one ring, and taking a shape apart is slow.
    single = (shapely.get_type_id(polygons) == shapely.GeometryType.POLYGON) & (
        shapely.get_num_interior_rings(polygons) == 0
    )
    parts, shape = shapely.get_parts(polygons[~single], return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    owner = np.concatenate((np.flatnonzero(single), np.flatnonzero(~single)[shape[part]]))
    order = np.argsort(owner, kind="stable")
    rings = np.concatenate((polygons[single], rings))[order]
    outer = np.concatenate((np.ones(single.sum(), bool), run_starts(part)))[order]
    ring_start, part_start = (
        offsets(shapely.get_num_coordinates(rings)),
        np.append(np.flatnonzero(outer), len(rings)),
    )
    return (
        shapely.get_coordinates(rings),
        ring_start,
        part_start,
        offsets(np.bincount(owner, minlength=len(polygons))),
    )


def as_footprints(polygons: Shapes, height: Floats) -> Footprints:
    """Valid polygons and multipolygons as flat arrays."""
    if not len(polygons):
        return Footprints(np.empty((0, 4)), np.zeros(1, np.int64), np.empty(0), np.empty((0, 3)))
    xy, ring_start, part_start, first_ring = _rings(polygons)
    ring = np.repeat(np.arange(len(ring_start) - 1), np.diff(ring_start))
    keep = np.flatnonzero((ring[1:] == ring[:-1]) & (np.abs(np.diff(xy, axis=0)).max(axis=1) > 1e-7))
    walls, ring = np.hstack((xy[keep], xy[keep + 1])), ring[keep]

    origin = xy[ring_start[ring]]
    anticlockwise = (
        np.bincount(ring, cross(walls[:, :2] - origin, walls[:, 2:] - origin), len(ring_start) - 1) > 0
    )
    outer = np.zeros(len(anticlockwise), bool)
    outer[part_start[:-1]] = True
    bounds = np.searchsorted(ring, np.arange(len(ring_start)))
    backwards = np.flatnonzero((anticlockwise != outer)[ring])
    mirrored = (bounds[:-1] + bounds[1:] - 1)[ring[backwards]] - backwards
    walls[backwards] = walls[mirrored][:, [2, 3, 0, 1]]

    count = np.diff(bounds[first_ring])
    start = offsets(count)
    length = headings(walls)[1][:, None]
    middles = (walls[:, :2] + walls[:, 2:]) / 2
    centre = np.add.reduceat(middles * length, start[:-1]) / np.add.reduceat(length, start[:-1])
    spoke = walls[:, :2] - np.repeat(centre, count, axis=0)
    radius = np.sqrt(np.maximum.reduceat(dot(spoke, spoke), start[:-1]))
    return Footprints(walls, start, np.array(height, float), np.column_stack((centre, radius)))


def run_starts(*keys: NDArray[np.generic]) -> NDArray[np.bool_]:
    """True where any of the keys differs from the row before."""
    starts = np.zeros(len(keys[0]), bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def best_of(group: Ints, *costs: NDArray[np.generic]) -> Ints:
    """For each group in rising order, its row with the least first cost; later costs break ties."""
    rows = np.argsort(group, kind="stable")
    for cost in costs if len(rows) else ():
        values, starts = cost[rows], run_starts(group[rows])
        rows = rows[values == np.minimum.reduceat(values, np.flatnonzero(starts))[np.cumsum(starts) - 1]]
    return rows[run_starts(group[rows])]


def least(group: Ints, values: Floats, count: int) -> Floats:
    """The least value in each of `count` groups; inf in an empty one."""
    found = np.full(count, np.inf)
    np.minimum.at(found, group, values)
    return found


def union_by(group: Ints, shapes: Shapes, count: int) -> Shapes:
    """The union of the shapes in each of `count` groups."""
    united = np.full(count, shapely.Polygon())
    order = np.argsort(group, kind="stable")
    sizes = np.bincount(group, minlength=count)
    start = offsets(sizes)
    for size in np.unique(sizes[sizes > 0]):
        groups = np.flatnonzero(sizes == size)
        members = shapes[order[start[groups, None] + np.arange(size)]]
        united[groups] = members[:, 0] if size == 1 else shapely.union_all(members, axis=1)
    return united
