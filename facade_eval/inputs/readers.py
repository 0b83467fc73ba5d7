"""Read one input from its files."""

from pathlib import Path
from typing import Any

import geopandas
from geopandas import GeoDataFrame

from facade_eval.inputs.crs import projected, working_crs
from facade_eval.inputs.findings import Findings, Source
from facade_eval.inputs.layers import checked_layer, finished_shapes
from facade_eval.settings.reading import ReadingSettings


def _read(name: str, path: Any) -> GeoDataFrame:
    path = Path(path)
    raw = geopandas.read_parquet(path) if path.suffix == ".parquet" else geopandas.read_file(path)
    source = Source(name, path.name, Findings())
    frame = checked_layer(raw, source, ReadingSettings(), {})
    frame = finished_shapes(projected(frame, working_crs(frame), source), source).reset_index(drop=True)
    source.findings.raise_faults()
    source.findings.attach(frame)
    return frame


def read_buildings(path: Any) -> GeoDataFrame:
    return _read("buildings", path)


def read_roads(path: Any) -> GeoDataFrame:
    return _read("roads", path)


def read_zoning(path: Any) -> GeoDataFrame:
    return _read("zoning", path)


def read_barriers(path: Any) -> GeoDataFrame:
    return _read("barriers", path)


def read_belts(path: Any) -> GeoDataFrame:
    return _read("belts", path)


def read_points(path: Any) -> GeoDataFrame:
    return _read("points", path)
