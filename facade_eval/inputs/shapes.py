"""A layer's geometry made fit for the engine: the right kind, flat, and valid."""

from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries
from shapely import GeometryType

from facade_eval.errors import Text
from facade_eval.inputs.columns import add_code
from facade_eval.inputs.findings import Source

POINTS, LINES, POLYGONS = 0, 1, 2
KINDS = {POINTS: Text("points", "点"), LINES: Text("lines", "線"), POLYGONS: Text("polygons", "面")}


def with_shapes(frame: GeoDataFrame, shapes: Any) -> GeoDataFrame:
    return frame.assign(geometry=GeoSeries(shapes, index=frame.index, crs=frame.crs))


def _left_out(frame: GeoDataFrame, lost: Any, source: Source, why: Text) -> GeoDataFrame:
    if not lost.any():
        return frame
    source.warn(
        f"{lost.sum():,} features {why.en} and are left out.",
        f"{why.ja}地物 {lost.sum():,} 件を除きました。",
        frame.index[lost],
    )
    return frame[~lost]


def flat_shapes(frame: GeoDataFrame, dimension: int | None, source: Source) -> GeoDataFrame:
    """The rows that have a shape, in 2D. A shape of another kind, or with a NaN in it, is a fault."""
    shapes = frame.geometry.to_numpy()
    missing = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    if len(frame) > 1 and missing.all():
        source.fault(
            Text("No feature has a geometry that can be read.", "図形を読み取れる地物がありません。"),
            Text("Save the layer again from a GIS.", "GIS で保存し直してください。"),
            column="geometry",
        )
    frame = _left_out(frame, missing, source, Text("have no geometry", "図形のない"))
    shapes = frame.geometry.to_numpy()
    if (shapely.has_z(shapes) | shapely.has_m(shapes)).any():
        source.warn(
            "Z coordinates are ignored; heights come from columns.",
            "Z 座標は使いません。高さは属性から読みます。",
        )
        shapes = shapely.force_2d(shapes)
        frame = with_shapes(frame, shapes)
    wrong = ~np.isin(shapely.get_dimensions(shapes), (LINES, POLYGONS) if dimension is None else dimension)
    if wrong.any():
        kind = KINDS[LINES if dimension is None else dimension]
        source.fault(
            Text(
                f"The geometry is a {shapes[wrong][0].geom_type}, but {source.input} must be {kind.en}.",
                f"図形が{kind.ja}ではありません。",
            ),
            Text(f"Give a layer of {kind.en} only.", f"{kind.ja}だけのレイヤを指定してください。"),
            frame.index[wrong],
            "geometry",
        )
    coordinates = shapely.get_coordinates(shapes)
    broken = np.zeros(len(frame), dtype=bool)
    if not np.isfinite(coordinates).all():
        owner = np.repeat(np.arange(len(frame)), shapely.get_num_coordinates(shapes))
        broken[owner[~np.isfinite(coordinates).all(axis=1)]] = True
        source.fault(
            Text("A coordinate is not a number.", "数値でない座標があります。"),
            Text("Redraw or remove the feature.", "図形を描き直すか削除してください。"),
            frame.index[broken],
            "geometry",
        )
    return frame[~(wrong | broken)] if (wrong | broken).any() else frame


def simple_parts(shapes: Any, dimension: int) -> tuple[Any, Any]:
    """The single parts of one dimension, however deeply nested, and the position of the shape of each."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) >= GeometryType.MULTIPOINT).any():
        parts, inner = shapely.get_parts(parts, return_index=True)
        owner = owner[inner]
    wanted = (shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)
    return parts[wanted], owner[wanted]


def single_parts(frame: GeoDataFrame, dimension: int, source: Source) -> GeoDataFrame:
    """A row for each LineString or Point."""
    shapes = frame.geometry.to_numpy()
    if (shapely.get_type_id(shapes) >= GeometryType.LINEARRING).any():
        shapes, owner = simple_parts(shapes, dimension)
        for ring in np.flatnonzero(shapely.get_type_id(shapes) == GeometryType.LINEARRING):
            shapes[ring] = shapely.LineString(shapes[ring].coords)
        frame = with_shapes(frame.iloc[owner], shapes)
    if dimension == LINES:
        return _left_out(frame, shapely.length(shapes) == 0, source, Text("have no length", "長さのない"))
    return frame


def merged(shapes: Any) -> Any:
    """The area that some polygons cover, valid or not."""
    repaired = shapely.make_valid(simple_parts(shapes, POLYGONS)[0], method="structure", keep_collapsed=False)
    return shapely.union_all(repaired)


def valid_polygons(frame: GeoDataFrame, source: Source) -> GeoDataFrame:
    """Valid Polygons, and MultiPolygons only where there are several parts."""
    shapes = frame.geometry.to_numpy().copy()
    invalid = ~shapely.is_valid(shapes)
    kinds = shapely.get_type_id(shapes)
    if not invalid.any() and (kinds == GeometryType.POLYGON).all():
        return frame
    for row in np.flatnonzero(invalid | (kinds == GeometryType.GEOMETRYCOLLECTION)):
        shapes[row] = merged(shapes[row : row + 1])
    lone = (shapely.get_type_id(shapes) == GeometryType.MULTIPOLYGON) & (
        shapely.get_num_geometries(shapes) == 1
    )
    shapes[lone] = shapely.get_geometry(shapes[lone], 0)
    frame = with_shapes(frame, shapes)
    collapsed = shapely.is_empty(shapes)
    if (repaired := invalid & ~collapsed).any():
        source.warn(
            f"{repaired.sum():,} invalid polygons were repaired.",
            f"不正なポリゴン {repaired.sum():,} 件を修復しました。",
            frame.index[repaired],
        )
        if "notes" in frame:
            add_code(frame, "notes", "repaired", repaired)
    return _left_out(frame, collapsed, source, Text("have no area", "面積のない"))
