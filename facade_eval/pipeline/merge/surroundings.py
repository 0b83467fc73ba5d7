"""The results' other inputs as one: barriers, belts, points, measured points and terrain."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.ndimage import map_coordinates

from facade_eval.arrays import Floats, Ints, Terrain
from facade_eval.inputs.crs import transformer
from facade_eval.inputs.findings import Findings, Source
from facade_eval.inputs.identity import with_unique_ids
from facade_eval.pipeline.merge.lines import BIT, uncovered, with_lines
from facade_eval.pipeline.merge.sources import Stored
from facade_eval.site.plane import as_lines, straight_bits

# Two results' barriers, or points with one id, are the same within this many metres.
SAME_PLACE = 1.0


def _layers(sources: list[Stored], name: str) -> dict[int, GeoDataFrame]:
    """By the number of its source, each layer that has rows; the latest first."""
    layers = {number: getattr(source.result.inputs, name) for number, source in enumerate(sources)}
    return {
        number: sources[number].moved(frame)
        for number, frame in reversed(layers.items())
        if frame is not None and len(frame)
    }


def _without(
    frame: GeoDataFrame, lines: np.ndarray, metres: float, on_road: Floats | None = None
) -> GeoDataFrame:
    """Barriers less the stretches along `lines`. One on a deck is not the one on the ground below it."""

    def tolerance(old: Ints, new: Ints) -> Floats:
        alike = True if on_road is None else (frame["on_road"].to_numpy()[old] > 0) == (on_road[new] > 0)
        return np.where(alike, metres, -1.0)

    return with_lines(frame, uncovered(frame.geometry.to_numpy(), lines, tolerance, metres))


def barriers(sources: list[Stored], sections: pd.DataFrame) -> GeoDataFrame | None:
    """Every barrier once. Beside a section that a later result replaced, only the later ones stand."""
    kept: GeoDataFrame | None = None
    for number, frame in _layers(sources, "barriers").items():
        source = sources[number]
        evaluated = source.sections.index[source.sections["has_level"] & source.sections["counted"]]
        replaced = evaluated.difference(sections["stored_id"][sections["source"] == number])
        roads = source.moved(source.result.roads)
        bits = as_lines(straight_bits(shapely.segmentize(frame.geometry.to_numpy(), BIT / 4))[0])
        piece = shapely.STRtree(roads.geometry.to_numpy()).nearest(shapely.centroid(bits))
        frame = _without(frame, bits[roads["section_id"].isin(replaced).to_numpy()[piece]], 0.01)
        if kept is not None:
            frame = _without(frame, kept.geometry.to_numpy(), SAME_PLACE, kept["on_road"].to_numpy())
        kept = pd.concat([kept, frame], ignore_index=True)
    return kept


def belts(sources: list[Stored]) -> GeoDataFrame | None:
    """Every belt that is not for the most part under a later result's."""
    kept: GeoDataFrame | None = None
    for frame in _layers(sources, "belts").values():
        if kept is not None:
            frame = frame[frame.intersection(kept.union_all()).area < frame.area / 2]
        kept = pd.concat([kept, frame], ignore_index=True)
    return kept


def points(sources: list[Stored], findings: Findings) -> GeoDataFrame | None:
    """Every point once. One id at two places gets a suffix at each."""
    kept: GeoDataFrame | None = None
    for frame in _layers(sources, "points").values():
        if kept is not None:
            own, later = kept.sindex.query(frame.geometry, "dwithin", distance=SAME_PLACE)
            stems = [layer["id"].str.split("~").str[0].to_numpy() for layer in (frame, kept)]
            frame = frame.drop(frame.index[own[stems[0][own] == stems[1][later]]])
        kept = pd.concat([kept, frame], ignore_index=True)
    return None if kept is None else with_unique_ids(kept, Source("points", "points", findings))


def measurements(sources: list[Stored], sections: pd.DataFrame) -> pd.DataFrame | None:
    """The measured points of each section, from the result that the section comes from."""
    tables = []
    for number, source in enumerate(sources):
        if (rows := source.result.inputs.measurements) is not None and len(rows):
            own = sections["stored_id"][sections["source"] == number]
            rows = rows[rows["section_id"].isin(own)]
            move = transformer(source.result.roads.crs, source.crs).transform
            x, y = move(rows["x"].to_numpy(float), rows["y"].to_numpy(float))
            names = dict(zip(own, own.index, strict=True))
            tables.append(rows.assign(section_id=rows["section_id"].replace(names), x=x, y=y))
    return pd.concat(tables, ignore_index=True) if tables else None


def terrain(sources: list[Stored]) -> Terrain | None:
    """One grid at the finest spacing. A node takes the latest grid that it lies in, else the nearest one's rim."""
    grids = [(each, each.result.inputs.terrain) for each in sources if each.result.inputs.terrain is not None]
    if not grids:
        return None
    from facade_eval.inputs.dem import CELLS, MOST_NODES  # rasterio is slow to import

    corners = []
    for source, grid in grids:
        north, east = (np.array(grid.z.shape) - 1) * grid.cell + (grid.y0, grid.x0)
        move = transformer(source.result.roads.crs, source.crs).transform
        corners.append(move([grid.x0, grid.x0, east, east], [grid.y0, north, grid.y0, north]))
    low, high = np.min(corners, axis=(0, 2)), np.max(corners, axis=(0, 2))
    finest = min(grid.cell for _, grid in grids)
    cell = next(size for size in CELLS if size >= finest and np.prod((high - low) / size + 2) <= MOST_NODES)
    first, last = np.floor(low / cell + 1e-6), np.ceil(high / cell - 1e-6)
    x, y = np.meshgrid(*(np.arange(start, stop + 1) * cell for start, stop in zip(first, last, strict=True)))

    z, nearest = np.zeros(x.shape), np.full(x.shape, np.inf)
    for source, grid in grids:
        east, north = transformer(source.crs, source.result.roads.crs).transform(x, y)
        place = np.array([north - grid.y0, east - grid.x0]) / grid.cell
        inside = np.clip(place, 0, np.array(grid.z.shape)[:, None, None] - 1)
        outside = np.round(np.hypot(*(place - inside)) * grid.cell, 3)
        better = outside <= nearest
        z[better] = map_coordinates(grid.z, inside[:, better], order=1, mode="nearest")
        nearest[better] = outside[better]
    return Terrain(z, float(x[0, 0]), float(y[0, 0]), float(cell))
