"""The outlines of the 市街地ユニット. Unit 2b is the near space of block b, and unit 2b + 1 the rest of its band."""

from collections.abc import Callable
from functools import partial

import numpy as np
import shapely

from facade_eval.arrays import Ints
from facade_eval.compiled import map_ranges
from facade_eval.schema import BAND
from facade_eval.site.cells import block_cells, edge_samples
from facade_eval.site.layout import Layout
from facade_eval.site.plane import Shapes, union_by

# Smaller scraps of a unit are rounding, m².
LEAST_AREA = 0.01
# Without a grid, an overlay of edges that all but coincide can keep the wrong side.
_difference = partial(shapely.difference, grid_size=1e-6)


def _on_threads(operation: Callable[[Shapes, Shapes], Shapes], first: Shapes, second: Shapes) -> Shapes:
    return np.concatenate(
        map_ranges(lambda low, high: operation(first[low:high], second[low:high]), len(first), 256)
    )


def _areas_only(shapes: Shapes) -> Shapes:
    """MultiPolygons, without the lines, points and scraps that an overlay leaves."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    kept = shapely.area(parts) >= LEAST_AREA
    tidy = np.full(len(shapes), shapely.MultiPolygon())
    return (
        np.asarray(shapely.multipolygons(parts[kept], indices=owner[kept], out=tidy)) if kept.any() else tidy
    )


def _without(shapes: Shapes, owner: Ints, others: Shapes, other_owner: Ints) -> Shapes:
    """Each shape less the `others` that have another owner."""
    shapes = shapes.copy()
    other, row = shapely.STRtree(shapes).query(others)
    foreign = owner[row] != other_owner[other]
    other, row = other[foreign], row[foreign]
    shapely.prepare(others)
    meets = shapely.intersects(others[other], shapes[row])
    shapely.destroy_prepared(others)
    other, row = other[meets], row[meets]
    while len(row):
        rows, first = np.unique(row, return_index=True)
        shapes[rows] = _areas_only(_on_threads(_difference, shapes[rows], others[other[first]]))
        other, row = np.delete(other, first), np.delete(row, first)
    return shapes


def _carve(outlines: Shapes, layout: Layout, building: Ints, unit: Ints) -> Shapes:
    """A unit with buildings but no ground of its own, as under a wider road, takes their footprints."""
    homeless = shapely.is_empty(outlines[unit])
    units, group = np.unique(unit[homeless], return_inverse=True)
    plots = union_by(group, layout.buildings.geometry.to_numpy()[building[homeless]], len(units))
    # Two units of one footprint can't both have it: the later one takes a rim around it.
    for rim in (0.0, 0.5, 1.0, 1.5):
        waiting = np.flatnonzero(shapely.is_empty(outlines[units]))
        taken = np.append(outlines[units], shapely.buffer(plots[waiting], rim) if rim else plots[waiting])
        earlier = shapely.STRtree(taken)
        for number, plot in enumerate(waiting, len(units)):
            rivals = earlier.query(taken[number], "intersects")
            own = shapely.difference(taken[number], shapely.union_all(taken[rivals[rivals < number]]))
            outlines[units[plot]] = _areas_only(np.array([own]))[0]
    rest = np.setdiff1d(np.arange(len(outlines)), units)
    outlines[rest] = _without(outlines[rest], rest, outlines[units], units)
    return outlines


def unit_outlines(layout: Layout, building: Ints, unit: Ints) -> Shapes:
    """Polygons that don't overlap, empty where a unit has no ground. `building` has dwellings or walls in `unit`."""
    network, blocks = layout.network, layout.blocks
    count = len(blocks.table)
    samples = edge_samples(network, blocks)
    pieces = network.pieces[network.pieces["structure"] != "tunnel"]
    # A run is one section on one chain.
    runs = pieces.groupby(["chain", "section_id"])
    run = runs.ngroup().to_numpy()
    keys = list(zip(blocks.table["side"] // 2, blocks.table["section_id"], strict=True))
    block_run = runs.size().index.get_indexer(keys) if keys else run

    def buffers(depth: object) -> Shapes:
        widths = (pieces["width"] / 2 + depth).to_numpy()
        return union_by(run, shapely.buffer(pieces.geometry.to_numpy(), widths, quad_segs=8), runs.ngroups)

    road, near, band = buffers(0.0), buffers(pieces["near_width"]), buffers(BAND)
    cells = block_cells(samples.xy, samples.block, count)
    trunk = network.pieces["near_width"].to_numpy()[samples.piece] > 0
    trunk_cells = cells if trunk.all() else block_cells(samples.xy[trunk], samples.block[trunk], count)

    def strips(inner: Shapes, outer: Shapes, own: Shapes) -> Shapes:
        rings = _on_threads(shapely.difference, outer, inner)
        found = _areas_only(_on_threads(shapely.intersection, own, rings[block_run]))
        return _without(found, block_run, road, np.arange(len(road)))

    outlines = np.empty(2 * count, object)
    outlines[::2], outlines[1::2] = strips(road, near, trunk_cells), strips(near, band, cells)
    if not trunk.all():
        outlines[1::2] = _without(outlines[1::2], block_run, outlines[::2], block_run)
    return _carve(outlines, layout, building, unit)
