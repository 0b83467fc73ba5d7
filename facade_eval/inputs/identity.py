"""Ids that stay the same from run to run, and footprints that stand on one another."""

import hashlib
from collections.abc import Collection

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from facade_eval.inputs.columns import add_code
from facade_eval.inputs.crs import JGD2011, transformer
from facade_eval.inputs.findings import Source, listed

# Neighbours drawn by hand share slivers. An overlap counts from this share of the smaller footprint.
_OVERLAP_SHARE = 0.1


def _positions(frame: GeoDataFrame) -> list[str]:
    """The centre of each shape to about 0.1 m, such as N35.681236E139.767125."""
    centres = shapely.get_coordinates(shapely.centroid(frame.geometry.to_numpy()))
    longitudes, latitudes = transformer(frame.crs, JGD2011).transform(centres[:, 0], centres[:, 1])
    return [
        f"{'NS'[north < 0]}{abs(north):.6f}{'EW'[east < 0]}{abs(east):.6f}"
        for north, east in zip(latitudes.tolist(), longitudes.tolist(), strict=True)
    ]


def _contents(frame: GeoDataFrame) -> pd.Series:
    """All that is known of each row, as text."""
    outlines = shapely.to_wkb(shapely.normalize(frame.geometry.to_numpy()), hex=True)
    values = frame.drop(columns="geometry").itertuples(index=False, name=None)
    return pd.Series([f"{outline}{row}" for outline, row in zip(outlines, values, strict=True)], frame.index)


def with_unique_ids(
    frame: GeoDataFrame, source: Source, repeated_elsewhere: Collection[str] = ()
) -> GeoDataFrame:
    """Fill missing ids, and tell repeated ones apart, by position. The index must be unique.

    `repeated_elsewhere` are ids that the file repeats in rows that were too far away to keep.
    """
    unnamed = frame["id"].isna()
    if not unnamed.any() and frame["id"].is_unique and not len(repeated_elsewhere):
        return frame
    frame = frame.copy()
    if unnamed.any():
        frame.loc[unnamed, "id"] = _positions(frame[unnamed])
    if source.input == "buildings":
        frame = _without_copies(frame, source)
    repeated = frame["id"].duplicated(keep=False) | frame["id"].isin(repeated_elsewhere)
    if not repeated.any():
        return frame
    twins = frame[repeated]
    if named := sorted(set(twins["id"][~unnamed[twins.index]])):
        source.warn(
            f"{len(named):,} ids are repeated, and each use got a suffix: {listed(named)}.",
            f"重複する ID {len(named):,} 件に枝番を付けました: {listed(named)}。",
        )
    suffixes = [hashlib.sha256(place.encode()).hexdigest()[:6] for place in _positions(twins)]
    ids = twins["id"] + "~" + pd.Series(suffixes, twins.index, dtype="str")
    if not ids.is_unique:
        ids = ids[_contents(twins).sort_values(kind="stable").index]
        turn = ids.groupby(ids).cumcount()
        ids = ids.where(turn == 0, ids + "-" + (turn + 1).astype("str"))
    frame.loc[ids.index, "id"] = ids
    if "notes" in frame:
        add_code(frame, "notes", "repeated_id", repeated & ~unnamed[frame.index])
    return frame


def _without_copies(frame: GeoDataFrame, source: Source) -> GeoDataFrame:
    """Neighbouring downloads hold the same building twice, and it must be counted once."""
    twins = frame[frame["id"].duplicated(keep=False)]
    copies = twins[_contents(twins).duplicated()]
    if copies.empty:
        return frame
    names = listed(sorted(copies["id"]))
    source.warn(
        f"{len(copies):,} buildings repeat another's id, outline and attributes, and count once: {names}.",
        f"ID・図形・属性がすべて同じ建物 {len(copies):,} 件は1棟として数えます: {names}。",
    )
    return frame.drop(copies.index)


def note_overlaps(buildings: GeoDataFrame, source: Source) -> None:
    shapes = buildings.geometry.to_numpy()
    first, second = shapely.STRtree(shapes).query(shapes)
    first, second = first[first < second], second[first < second]
    bounds, areas = shapely.bounds(shapes), shapely.area(shapes)
    enough = _OVERLAP_SHARE * np.minimum(areas[first], areas[second])
    shared_box = np.minimum(bounds[first, 2:], bounds[second, 2:]) - np.maximum(
        bounds[first, :2], bounds[second, :2]
    )
    likely = np.flatnonzero(shared_box.prod(axis=1) > enough)
    likely = likely[shapely.intersects(shapes[first[likely]], shapes[second[likely]])]
    shared = shapely.area(shapely.intersection(shapes[first[likely]], shapes[second[likely]]))
    pairs = likely[shared > enough[likely]]
    overlapping = np.zeros(len(buildings), dtype=bool)
    overlapping[first[pairs]] = overlapping[second[pairs]] = True
    if overlapping.any():
        add_code(buildings, "notes", "overlaps", overlapping)
        names = listed(sorted(buildings["id"][overlapping]))
        source.warn(
            f"{overlapping.sum():,} footprints overlap another, and each is counted: {names}.",
            f"他の建物と重なる建物が {overlapping.sum():,} 棟あり、それぞれ数えます: {names}。",
        )
