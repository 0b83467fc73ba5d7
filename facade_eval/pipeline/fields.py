"""Levels away from the façades: a grid in plan with its contour bands, and a cross-section of each section."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import shapely
from geopandas import GeoDataFrame

from facade_eval.arrays import Bools, Floats, Footprints, Ints, Scene, offsets, spans
from facade_eval.errors import Fault, InputError, Text
from facade_eval.schema import BAND, PERIODS
from facade_eval.settings import Settings
from facade_eval.tables import CrossSection, LevelGrid

Predict = Callable[[Floats, Ints, Floats], Floats]
"""From the `xy`, `start` and `height` of `arrays.Probes` to (receivers, 2) dB, NaN where no road is in range."""

MOST_CELLS = 40_000_000  # 640 MB for both periods
# dB. Levels are rounded half up before they meet a limit, so the line of the 65 dB limit is at 65.5.
BAND_EDGES = np.append(0, np.arange(50.5, 200, 5))
CHUNK = 256  # cells along the side of the largest contour polygon
BATCH = 100_000  # probes
LOWEST, STEP = 0.2, 1.0  # m; a cross-section's rows then include 1.2 m and every floor above
DECK_DEPTH, BARRIER_THICKNESS = 1.0, 0.3  # m, as drawn


def level_grid(
    roads: GeoDataFrame, scene: Scene, predict: Predict, settings: Settings
) -> tuple[LevelGrid, GeoDataFrame]:
    """Levels `grid_height` above the ground, on the roads and in their band, and the bands between contours.

    Cell centres are multiples of `grid_spacing`. A cell in a building or an embankment has no level.
    """
    cell, height = settings.grid_spacing, settings.grid_height
    if cell is None:
        raise ValueError("grid_spacing is not set")
    if roads.empty:
        grid = LevelGrid(np.full((2, 1, 1), np.nan), 0.0, 0.0, cell)
        return grid, _contour_frame([], roads)
    lines, half_width = roads.geometry.to_numpy(), roads["width"].to_numpy(float) / 2
    band = shapely.union_all(shapely.buffer(lines, half_width + BAND))
    # Two cells more, so that the contours reach the band's edge.
    wider = shapely.buffer(band, 2 * cell)
    grid = _empty_grid(shapely.bounds(wider), cell)

    banked = (roads["structure"] == "embankment").to_numpy() & (roads["road_height"].to_numpy(float) > height)
    banks = shapely.buffer(lines[banked], half_width[banked], cap_style="flat")
    buildings = scene.footprints.take(np.flatnonzero(scene.footprints.height > height))
    wanted = _inside(_walls(wider), grid)
    solid = wanted & _inside(np.concatenate((buildings.walls, _walls(banks))), grid)
    rows, columns = np.nonzero(wanted & ~solid)
    for first in range(0, len(rows), BATCH):
        row, column = rows[first : first + BATCH], columns[first : first + BATCH]
        xy = np.column_stack((grid.x0 + column * cell, grid.y0 + row * cell))
        grid.levels[:, row, column] = predict(xy, np.arange(len(xy) + 1), np.full(len(xy), height)).T
    grid.levels[np.isinf(grid.levels)] = np.nan
    contours = _contour_frame(_contours(grid, solid, band), roads)
    grid.levels[:, ~_inside(_walls(band), grid)] = np.nan
    return grid, contours


def _empty_grid(bounds: Floats, cell: float) -> LevelGrid:
    first, last = np.floor(bounds[:2] / cell), np.ceil(bounds[2:] / cell)
    columns, rows = (int(count) for count in last - first + 1)
    if rows * columns > MOST_CELLS:
        least = int(cell * (rows * columns / MOST_CELLS) ** 0.5) + 1
        problem = Text(
            f"The level grid would have {rows * columns:,} cells, over the limit of {MOST_CELLS:,}.",
            f"格子が {rows * columns:,} セルとなり、上限 {MOST_CELLS:,} を超えます。",
        )
        remedy = Text(
            f"Set it to {least} or more, or evaluate a smaller area.",
            f"{least} 以上にするか、範囲を狭めてください。",
        )
        raise InputError(Fault(problem, remedy, "setting grid_spacing"))
    return LevelGrid(np.full((2, rows, columns), np.nan), first[0] * cell, first[1] * cell, cell)


def _walls(polygons: object) -> Floats:
    """As in `Footprints`, with the inside to their left."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(polygons)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    return np.asarray(np.hstack((points[:-1], points[1:]))[ring[:-1] == ring[1:]])


def _inside(walls: Floats, grid: LevelGrid) -> Bools:
    """The cells whose centres the walls wind round, counted along each row from the west."""
    _, rows, columns = grid.levels.shape
    x0, y0, x1, y1 = ((walls - (grid.x0, grid.y0, grid.x0, grid.y0)) / grid.cell).T
    low, high = np.clip(np.ceil(np.sort((y0, y1), axis=0)), 0, rows).astype(np.int64)
    row, wall = spans(low, high)
    crossing = x0[wall] + (row - y0[wall]) * (x1 - x0)[wall] / (y1 - y0)[wall]
    turns = np.zeros((rows, columns + 1), np.int16)
    column = np.clip(np.ceil(crossing), 0, columns).astype(np.int64)
    np.add.at(turns, (row, column), np.sign(y0 - y1).astype(np.int16)[wall])
    return turns.cumsum(axis=1, dtype=np.int16)[:, :-1] > 0


def _contours(grid: LevelGrid, solid: Bools, band: object) -> list[tuple[str, float, object]]:
    """The period, lower level and outline of each band, in chunks."""
    from contourpy import contour_generator

    found = []
    for period, levels in zip(PERIODS, grid.levels, strict=True):
        for row in range(0, levels.shape[0] - 1, CHUNK):
            for column in range(0, levels.shape[1] - 1, CHUNK):
                chunk = np.s_[row : row + CHUNK + 1, column : column + CHUNK + 1]
                if np.isnan(levels[chunk]).all():
                    continue
                z = np.maximum(_through_solids(levels[chunk], solid[chunk]), 1)
                x = grid.x0 + (column + np.arange(z.shape[1])) * grid.cell
                y = grid.y0 + (row + np.arange(z.shape[0])) * grid.cell
                within = shapely.intersection(band, shapely.box(x[0], y[0], x[-1], y[-1]))
                tracer = contour_generator(x, y, z, fill_type="ChunkCombinedOffsetOffset")
                for low, high in pairwise(BAND_EDGES[: np.searchsorted(BAND_EDGES, np.nanmax(z)) + 1]):
                    points, rings, outers = (part[0] for part in tracer.filled(low, high))
                    if points is not None:
                        found.append((period, low, _clipped(points, rings, outers, within)))
    return found


def _through_solids(levels: Floats, solid: Bools) -> Floats:
    """Each solid cell takes the nearest level, so that the bands reach the walls and run on under the roofs."""
    from scipy.ndimage import distance_transform_edt

    nearest = distance_transform_edt(np.isnan(levels), return_distances=False, return_indices=True)
    return np.where(solid, levels[tuple(nearest)], levels)


def _clipped(points: object, rings: object, outers: object, within: object) -> object:
    polygons = shapely.from_ragged_array(shapely.GeometryType.POLYGON, points, (rings, outers))
    invalid = ~shapely.is_valid(polygons)
    polygons[invalid] = shapely.make_valid(polygons[invalid], method="structure", keep_collapsed=False)
    shapely.prepare(within)
    crossing = ~shapely.contains(within, polygons)
    polygons[crossing] = shapely.intersection(polygons[crossing], within)
    parts = shapely.get_parts(polygons)
    return shapely.multipolygons(parts[shapely.area(parts) > 0]) or shapely.MultiPolygon()


def _contour_frame(bands: list[tuple[str, float, object]], roads: GeoDataFrame) -> GeoDataFrame:
    bands = sorted((band for band in bands if not shapely.is_empty(band[2])), key=lambda band: band[:2])
    low = np.array([band[1] for band in bands], float)
    columns = {
        "period": np.array([band[0] for band in bands], str),
        "level_from": low,
        "level_to": BAND_EDGES[np.searchsorted(BAND_EDGES, low) + 1],
    }
    return GeoDataFrame(columns, geometry=[band[2] for band in bands], crs=roads.crs)


def cross_sections(roads: GeoDataFrame, scene: Scene, predict: Predict) -> list[CrossSection]:
    """For each section, the levels in the plane square to its longest piece, out to the band's edge."""
    lines = roads.geometry.to_numpy()
    middles = shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5, normalized=True))
    order = np.lexsort((*middles.T, -shapely.length(lines).round(3)))
    chosen = roads.iloc[order].drop_duplicates("section_id")
    paved = roads.set_geometry(roads.buffer(roads["width"] / 2, cap_style="flat"))
    raised = paved[
        paved["structure"].isin(("viaduct", "embankment", "cutting")) & (paved["road_height"] != 0)
    ]

    sections, places = [], []
    for road in chosen.sort_values("section_id").itertuples():
        reach = np.ceil(road.width / 2 + BAND)
        origin, left = _station(road.geometry, reach, paved)
        offset = np.arange(-reach, reach + STEP / 2, STEP)
        buildings = _buildings_cut(scene.footprints, origin, left, reach)
        others = (_roads_cut(raised, origin, left, reach), _barriers_cut(scene, origin, left, reach))
        solids = np.concatenate((buildings, *others))
        height = np.arange(LOWEST, min(max(solids[:, 3].max(initial=0) + 6, 20), 60), STEP)
        surface = road.road_height if road.structure != "ground" else 0.0
        is_open = ~_hidden(offset, height, solids, buildings, surface)
        levels = np.full((2, len(height), len(offset)), np.nan)
        column, row = np.nonzero(is_open.T)
        count = np.bincount(column, minlength=len(offset))
        places.append((origin + offset[count > 0, None] * left, count[count > 0], row, column))
        sections.append(
            CrossSection(road.section_id, offset, height, levels, solids, road.width / 2, *origin)
        )
    if not sections:
        return []

    # All in one call, which the engine can spread over the cores.
    xy, counts, rows, columns = zip(*places, strict=True)
    heights = np.concatenate([section.height[row] for section, row in zip(sections, rows, strict=True)])
    found = predict(np.concatenate(xy), offsets(np.concatenate(counts)), heights)
    parts = np.split(np.where(np.isinf(found), np.nan, found), np.cumsum([len(row) for row in rows])[:-1])
    for section, row, column, part in zip(sections, rows, columns, parts, strict=True):
        section.levels[:, row, column] = part.T
    return sections


def _station(line: shapely.LineString, reach: float, paved: GeoDataFrame) -> tuple[Floats, Floats]:
    """Where to cut a line, and the unit vector to its left: as near its middle as is clear of crossing roads."""
    shares = np.array([0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.1, 0.9])
    before, origin, after = (
        shapely.get_coordinates(line.interpolate(shares + shift, normalized=True))
        for shift in (-1e-3, 0, 1e-3)
    )
    left = (after - before)[:, ::-1] * (-1, 1) / np.hypot(*(after - before).T)[:, None]
    across = shapely.linestrings(np.stack((origin - reach * left, origin + reach * left), axis=1))
    cut, road = paved.sindex.query(across)
    on_roads = np.bincount(
        cut, shapely.length(shapely.intersection(across[cut], paved.geometry.to_numpy()[road]))
    )
    best = np.argmax(on_roads < on_roads.min() + 5)
    return origin[best], left[best]


def _crossings(walls: Floats, origin: Floats, left: Floats) -> tuple[Ints, Floats]:
    """The walls that the plane cuts, and the offset at which it cuts each."""
    ends = walls.reshape(-1, 2, 2) - origin
    ahead = ends @ (left[1], -left[0])
    cut = np.flatnonzero((ahead[:, 0] > 0) != (ahead[:, 1] > 0))
    (first, last), (before, after) = (ends[cut] @ left).T, ahead[cut].T
    return cut, first + (last - first) * before / (before - after)


def _in_view(solids: Floats, reach: float) -> Floats:
    return solids[(solids[:, 1] > -reach) & (solids[:, 0] < reach) & (solids[:, 1] > solids[:, 0])]


def _buildings_cut(footprints: Footprints, origin: Floats, left: Floats, reach: float) -> Floats:
    circle = footprints.circle
    near = footprints.take(np.flatnonzero(np.hypot(*(circle[:, :2] - origin).T) < reach + circle[:, 2]))
    wall, offset = _crossings(near.walls, origin, left)
    owner = np.searchsorted(near.start, wall, side="right") - 1
    order = np.lexsort((offset, owner))  # then each pair of crossings goes in and out
    height = near.height[owner[order][::2]]
    return _in_view(np.column_stack((offset[order].reshape(-1, 2), np.zeros(len(height)), height)), reach)


def _barriers_cut(scene: Scene, origin: Floats, left: Floats, reach: float) -> Floats:
    barriers, half = scene.barriers, BARRIER_THICKNESS / 2
    cut, offset = _crossings(barriers.ends, origin, left)
    return _in_view(
        np.column_stack((offset - half, offset + half, barriers.bottom[cut], barriers.top[cut])), reach
    )


def _roads_cut(raised: GeoDataFrame, origin: Floats, left: Floats, reach: float) -> Floats:
    """Decks and embankments. A cutting's floor is a slab below the ground."""
    across = shapely.LineString([origin - reach * left, origin + reach * left])
    solids = []
    for road in raised.iloc[raised.sindex.query(across)].itertuples():
        bottom = 0.0 if road.structure == "embankment" else road.road_height - DECK_DEPTH
        for part in shapely.get_parts(shapely.intersection(road.geometry, across)):
            if not part.is_empty:
                along = (shapely.get_coordinates(part) - origin) @ left
                solids.append((along.min(), along.max(), bottom, road.road_height))
    return _in_view(np.array(solids, float).reshape(-1, 4), reach)


def _hidden(offset: Floats, height: Floats, solids: Floats, buildings: Floats, surface: float) -> Bools:
    """Inside a solid, or above a roof that hides the road. The engine leaves out a footprint under its probe."""
    x, z = offset[None, :, None], height[:, None, None]
    first, last, bottom, top = solids.T
    inside = (first <= x) & (x <= last) & (bottom <= z) & (z <= top)
    first, last, _, top = buildings.T
    front = np.abs(np.clip(0, first, last))
    shaded = (first <= x) & (x <= last) & ((z - surface) * front < (top - surface) * np.abs(x))
    return np.asarray(inside.any(axis=2) | shaded.any(axis=2))
