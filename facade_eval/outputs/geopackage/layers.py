"""The published layers, and writing them through GDAL."""

import sqlite3
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyogrio
import shapely
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError

from facade_eval.outputs.arrow import TEXT
from facade_eval.outputs.labels import catalogue
from facade_eval.outputs.text import scenario_keys, xml_safe
from facade_eval.tables import ResultTables

GEOMETRY_COLUMN = "geom"
# The receivers' `group` points into a working table.
_PRIVATE_COLUMNS = ("group",)
_SHAPES = {"receivers": "Point", "points": "Point", "sections": "LineString"}
_TYPE_IDS = {"Point": (0, 4), "LineString": (1, 5), "Polygon": (3, 6)}  # shapely's: single, multi


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    kind: str  # the name, but `scenario` for every scenario
    title: str
    frame: GeoDataFrame

    @property
    def shape(self) -> str:
        return _SHAPES.get(self.kind, "Polygon")

    @property
    def columns(self) -> list[str]:
        hidden = (self.frame.active_geometry_name, *_PRIVATE_COLUMNS)
        return [name for name in self.frame.columns if name not in hidden]


def published_layers(result: ResultTables, lang: str) -> list[Layer]:
    labels = catalogue(lang)
    layers = [
        Layer(name, name, labels[f"layer.{name}"], frame)
        for name in ("buildings", "receivers", "units", "sections", "points", "contours")
        if (frame := getattr(result, name)) is not None
    ]
    for name, key in scenario_keys(result.scenarios).items():
        title = labels["layer.scenario"] + xml_safe(name)
        layers.append(Layer(key, "scenario", title, result.scenarios[name].buildings))
    return layers


def write_layer(file: Path, layer: Layer, table: pa.Table, record: dict[str, str] | None) -> None:
    """Add a layer from its frame's Arrow table. `record` becomes the metadata of the whole file."""
    geometry_type, wkb = _of_one_type(layer, table[layer.frame.active_geometry_name].combine_chunks())
    columns = {name: _storable(table[name]) for name in layer.columns}
    crs = layer.frame.crs
    try:
        pyogrio.write_arrow(
            pa.table(columns | {GEOMETRY_COLUMN: wkb}),
            file,
            layer=layer.name,
            driver="GPKG",
            geometry_name=GEOMETRY_COLUMN,
            geometry_type=geometry_type,
            crs=crs and crs.to_wkt(),
            dataset_metadata=record,
            dataset_options={"VERSION": "1.2"},  # QGIS 3.22 warns about later ones
            layer_options={"GEOMETRY_NAME": GEOMETRY_COLUMN, "DESCRIPTION": layer.title},
        )
    except (DataLayerError, DataSourceError) as error:
        raise OSError(f"{file.name}, layer {layer.name}: {str(error)[-200:]}") from error


def check_layers(database: sqlite3.Connection, layers: list[Layer]) -> None:
    """GDAL commits and builds its index on closing, when it can no longer report a full disk."""
    for layer in layers:
        geometry = layer.frame.geometry.to_numpy()
        drawn = np.count_nonzero(shapely.is_geometry(geometry) & ~shapely.is_empty(geometry))
        index = f"rtree_{layer.name}_{GEOMETRY_COLUMN}_rowid"
        for table, rows in ((layer.name, len(geometry)), (index, drawn)):
            if database.execute(f'SELECT count(*) FROM "{table}"').fetchone()[0] != rows:
                raise OSError(f"layer {layer.name} is incomplete")


def _storable(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    return column.cast(TEXT) if pa.types.is_null(column.type) else column


def _of_one_type(layer: Layer, wkb: pa.Array) -> tuple[str, pa.Array]:
    """A layer has one geometry type, so where some rows are multi-part, all become so."""
    single, multi = _TYPE_IDS[layer.shape]
    types = shapely.get_type_id(layer.frame.geometry.to_numpy())
    found = set(np.unique(types)) - {shapely.GeometryType.MISSING}
    if found <= {single}:
        return layer.shape, wkb
    if not found <= {single, multi}:
        return "Unknown", wkb
    one_part = b"\x01" + multi.to_bytes(4, "little") + (1).to_bytes(4, "little")
    wrapped = pc.binary_join_element_wise(pa.scalar(one_part, wkb.type), wkb, pa.scalar(b"", wkb.type))
    return f"Multi{layer.shape}", pc.if_else(pa.array(types == single), wrapped, wkb)
