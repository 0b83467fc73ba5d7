"""基盤地図情報: building areas (BldA) and road edges (RdEdg)."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import shapely
from geopandas import GeoDataFrame
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from facade_eval.inputs.columns import add_code
from facade_eval.inputs.files import Member
from facade_eval.inputs.findings import Source
from facade_eval.inputs.gml import named_crs, parse_paths, path_text, polygons
from facade_eval.inputs.safe_xml import local_name, records
from facade_eval.inputs.shapes import merged, with_shapes

CREDIT = "国土地理院 基盤地図情報"
FEATURES = {"buildings": "BldA", "road_edges": "RdEdg"}
_BATCH = 20_000
# Files are cut along the second-order mesh: 7.5′ of longitude by 5′ of latitude.
_MESH = np.array([1 / 8, 1 / 12])
_ON_EDGE = 2e-8  # degrees, about 2 mm
_LEAST_SEAM = 2e-6


class _Feature(NamedTuple):
    id: str | None
    kind: str | None
    srs_name: str | None
    paths: list[str]


def _feature(record: Any) -> _Feature:
    children = {local_name(child): child for child in record}
    shape = children.get("area", children.get("loc"))
    paths, srs_name = [], None
    if shape is not None and len(shape):
        srs_name = shape[0].get("srsName")
        rings = shape.iter("{*}exterior", "{*}interior") if "area" in children else [shape]
        paths = [text for text in map(path_text, rings) if text]
    fid, kind = (children[name].text if name in children else None for name in ("fid", "type"))
    return _Feature(fid, kind, srs_name, paths)


def read_fgd(member: Member, input_name: str) -> Iterator[GeoDataFrame]:
    features = map(_feature, records(member, [FEATURES.get(input_name, "")]))
    while batch := list(islice(features, _BATCH)):
        crs = named_crs(next((each.srs_name for each in batch if each.srs_name), None))
        paths = parse_paths([text for each in batch for text in each.paths], 2, crs, member.name)
        owner = np.repeat(np.arange(len(batch)), [len(each.paths) for each in batch])
        shapes = np.full(len(batch), None)
        if input_name == "buildings":
            usable = np.diff(paths.starts) >= 3
            chosen = np.flatnonzero(usable & usable[np.searchsorted(owner, owner)])
            shapes[np.unique(owner[chosen])] = polygons(paths, chosen, owner)
        else:
            chosen = np.flatnonzero(np.diff(paths.starts) >= 2)
            shapes[owner[chosen]] = paths.shapes(chosen, shapely.linestrings)
        columns = {"id": [each.id for each in batch], "type": [each.kind for each in batch]}
        yield GeoDataFrame(columns, geometry=shapes, crs=crs)


def _seams(shapes: Any) -> Iterator[tuple[int, int]]:
    """Pairs of shapes that lie on either side of a mesh line and meet along it."""
    bounds = shapely.bounds(shapes)
    lines = np.round(bounds / np.tile(_MESH, 2))
    on_line = np.abs(bounds - lines * np.tile(_MESH, 2)) < _ON_EDGE
    for axis in (0, 1):
        below, above = np.flatnonzero(on_line[:, axis + 2]), np.flatnonzero(on_line[:, axis])
        near = shapely.STRtree(shapes[above]).query(shapes[below], "dwithin", distance=2 * _ON_EDGE)
        for first, second in zip(below[near[0]], above[near[1]], strict=True):
            line = lines[first, axis + 2] * _MESH[axis]
            spans = []
            for shape in shapes[[first, second]]:
                points = shapely.get_coordinates(shape)
                along = points[np.abs(points[:, axis] - line) < _ON_EDGE, 1 - axis]
                spans.append((along.min(initial=np.inf), along.max(initial=-np.inf)))
            if min(spans[0][1], spans[1][1]) - max(spans[0][0], spans[1][0]) > _LEAST_SEAM:
                yield first, second


def _on_mesh(points: Any) -> Any:
    lines = np.round(points / _MESH) * _MESH
    return np.where(np.abs(points - lines) < _ON_EDGE, lines, points)


def rejoined(buildings: GeoDataFrame, source: Source) -> GeoDataFrame:
    """Buildings in degrees, with those cut at a mesh edge made whole. Each keeps the least of its parts' ids."""
    shapes = buildings.geometry.to_numpy().copy()
    pairs = np.array(list(_seams(shapes))).reshape(-1, 2)
    if not len(pairs):
        return buildings
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(shapes), len(shapes)))
    group = connected_components(graph, directed=False)[1]
    ids = buildings["id"].fillna("").to_numpy()
    kept, whole = np.ones(len(shapes), dtype=bool), np.zeros(len(shapes), dtype=bool)
    for each in np.unique(group[pairs[:, 0]]):
        first, *others = parts = sorted(np.flatnonzero(group == each), key=ids.__getitem__)
        shapes[first] = merged(shapely.transform(shapes[parts], _on_mesh))
        whole[first], kept[others] = True, False
    buildings = with_shapes(buildings, shapes)
    add_code(buildings, "notes", "rejoined", whole)
    source.warn(
        f"{whole.sum():,} buildings cut at a mesh edge were joined again.",
        f"図郭で分割された建物 {whole.sum():,} 棟を結合しました。",
    )
    return buildings[kept]
