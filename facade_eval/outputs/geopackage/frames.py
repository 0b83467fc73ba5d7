"""Frames as Arrow tables, with WKB geometry."""

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from geopandas import GeoDataFrame

from facade_eval.outputs.arrow import whole


class ArrowFrames:
    """Converts each frame once, though most are stored both as a layer and as a working table."""

    def __init__(self) -> None:
        self._tables: dict[int, tuple[pd.DataFrame, pa.Table]] = {}

    def table(self, frame: pd.DataFrame) -> pa.Table:
        if id(frame) not in self._tables:
            columns = {
                name: _wkb(frame[name].to_numpy()) if name == geometry_name(frame) else whole(frame[name])
                for name in frame.columns
            }
            self._tables[id(frame)] = frame, pa.table(columns)  # holding the frame keeps its id unique
        return self._tables[id(frame)][1]


def geometry_name(frame: pd.DataFrame) -> str | None:
    return frame.active_geometry_name if isinstance(frame, GeoDataFrame) else None


def _wkb(geometry: np.ndarray) -> pa.Array:
    if (shapely.get_type_id(geometry) == shapely.GeometryType.POINT).all() and not shapely.has_z(
        geometry
    ).any():
        xy = shapely.get_coordinates(geometry)
        if len(xy) == len(geometry):  # receivers are many, and this is ten times as fast as GEOS's writer
            points = np.empty(len(xy), dtype=[("little_endian", "u1"), ("type", "<u4"), ("xy", "<f8", 2)])
            points["little_endian"], points["type"], points["xy"] = 1, 1, xy
            fixed = pa.Array.from_buffers(pa.binary(points.itemsize), len(xy), [None, pa.py_buffer(points)])
            return fixed.cast(pa.large_binary())
    return pa.array(shapely.to_wkb(geometry, byte_order=1, flavor="iso"), pa.large_binary())
