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
from facade_eval.pipeline.merge.lines import BIT, REMNANT, outlines, uncovered, with_lines
from facade_eval.pipeline.merge.messages import warn
from facade_eval.pipeline.merge.sources import Stored
from facade_eval.schema import BARRIER_COLUMNS
from facade_eval.site.barriers import OVERHANG
from facade_eval.site.plane import as_lines, straight_bits
from facade_eval.site.road_defaults import with_defaults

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


def barriers(
    sources: list[Stored], roads: GeoDataFrame, sections: pd.DataFrame, findings: Findings
) -> GeoDataFrame | None:
    """Beside each section, the barriers of the result that it comes from.

    Another year's would turn a level that was measured in the open into one from behind a barrier.
    """
    main = roads[roads["road_class"] != "street"]
    lines, origin = main.geometry.to_numpy(), sections["source"][main["section_id"]].to_numpy()
    reach = with_defaults(pd.DataFrame(main))["width"].to_numpy(float) / 2 + OVERHANG
    layers, kept = _layers(sources, "barriers"), None
    for number, frame in layers.items():
        frame = frame.assign(whole=outlines(frame))
        bits = as_lines(straight_bits(shapely.segmentize(frame.geometry.to_numpy(), BIT / 4))[0])
        middles, own = shapely.centroid(bits), origin == number
        foreign = ~own[shapely.STRtree(lines).nearest(middles)]
        # Where two roads are stacked, either may be the nearer.
        surface = shapely.buffer(lines[own], reach[own], cap_style="flat")
        foreign[shapely.STRtree(surface).query(middles, "intersects")[0]] = False
        kept = pd.concat([kept, _not_among(_without(frame, bits[foreign], 0.01), kept)], ignore_index=True)
    left_out = [sources[number].name for number, frame in layers.items() if len(_not_among(frame, kept))]
    warn(findings, "barriers", left_out)
    return None if kept is None else _mended(kept)


def _mended(parts: GeoDataFrame) -> GeoDataFrame:
    """A barrier that several results hold alike, and that was shared out among them, is one line again."""
    whole = shapely.from_wkb(parts["whole"].to_numpy())
    kind = parts.groupby([*BARRIER_COLUMNS, "whole"], dropna=False).ngroup()
    complete = parts.length.groupby(kind).transform("sum") > shapely.length(whole) - REMNANT
    parts = parts.set_geometry(np.where(complete, whole, parts.geometry.to_numpy()), crs=parts.crs)
    return parts[~(complete & kind.duplicated())].drop(columns="whole").reset_index(drop=True)


def _not_among(frame: GeoDataFrame, kept: GeoDataFrame | None) -> GeoDataFrame:
    if kept is None:
        return frame
    return _without(frame, kept.geometry.to_numpy(), SAME_PLACE, kept["on_road"].to_numpy())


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
