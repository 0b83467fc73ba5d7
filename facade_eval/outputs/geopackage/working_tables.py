"""The whole result, stored exactly inside the GeoPackage for `inputs.saved_result` to read back.

One table holds named blobs. QGIS offers even unregistered tables as layers, but none whose name begins with
`gpkg`. The blob `index` is a JSON tree of the result, in which each frame and each array points to a Parquet
blob. docs/outputs.md describes the format.
"""

import dataclasses
import sqlite3
import zlib
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from facade_eval.outputs.geopackage.frames import ArrowFrames, geometry_name
from facade_eval.outputs.text import to_json
from facade_eval.tables import ResultTables
from facade_eval.version import FORMAT_VERSION

PART_BYTES = 32 << 20  # SQLite takes no blob over 1 GB, and copies each in memory


class WorkingTables:
    """Starts to compress the result's tables on `pool` at once, so that other work can go on meanwhile."""

    def __init__(self, result: ResultTables, frames: ArrowFrames, pool: Executor) -> None:
        self._frames = frames
        self._tables: dict[str, tuple[pa.Table, list[str]]] = {}
        self._index = {"format_version": FORMAT_VERSION, "result": self._describe(result, "result")}
        largest_first = sorted(self._tables, key=lambda name: -self._tables[name][0].nbytes)
        self._blobs = {name: pool.submit(_parquet, *self._tables.pop(name)) for name in largest_first}

    def write(self, database: sqlite3.Connection) -> None:
        database.execute(
            "CREATE TABLE gpkgext_facade_eval (name TEXT NOT NULL, part INTEGER NOT NULL,"
            " crc32 INTEGER NOT NULL, content BLOB NOT NULL, PRIMARY KEY (name, part))"
        )
        for name in list(self._blobs):
            _put(database, name, self._blobs.pop(name).result())
        _put(database, "index", memoryview(to_json(self._index).encode()))

    def _describe(self, value: Any, name: str) -> dict[str, Any]:
        """Note the frames and arrays in `value`, and return its node of the index."""
        if isinstance(value, pd.DataFrame):
            return self._frame(value, name)
        if isinstance(value, np.ndarray):
            self._tables[name] = pa.table({"values": value.ravel()}), []
            return {"kind": "array", "blob": name, "shape": value.shape}
        if dataclasses.is_dataclass(value) or hasattr(value, "_fields"):
            keys = getattr(value, "_fields", None) or [field.name for field in dataclasses.fields(value)]
            items = {key: self._describe(getattr(value, key), f"{name}/{key}") for key in keys}
            return {"kind": "record", "type": _record_type(value), "items": items}
        if name == "result/summary":
            return {"kind": "value", "value": value}
        if isinstance(value, dict):
            items = {key: self._describe(value[key], f"{name}/{place}") for place, key in enumerate(value)}
            return {"kind": "dict", "items": items}
        if isinstance(value, list):
            listed = [self._describe(item, f"{name}/{place}") for place, item in enumerate(value)]
            return {"kind": "list", "items": listed}
        return {"kind": "value", "value": value}

    def _frame(self, frame: pd.DataFrame, name: str) -> dict[str, Any]:
        table = self._frames.table(frame)
        # A dictionary pays for text, and keeps a categorical's order; on floats it only costs time.
        text = [field.name for field in table.schema if not pa.types.is_primitive(field.type)]
        text = [column for column in text if column != geometry_name(frame)]
        self._tables[name] = table, text
        geometry = geometry_name(frame)
        return {
            "kind": "frame",
            "blob": name,
            "dtypes": {column: str(dtype) for column, dtype in frame.dtypes.items()},
            "geometry": geometry,
            "crs": frame.crs.to_wkt() if geometry and frame.crs else None,
        }


def _put(database: sqlite3.Connection, name: str, content: memoryview) -> None:
    for part, start in enumerate(range(0, len(content), PART_BYTES)):
        piece = content[start : start + PART_BYTES]
        row = (name, part, zlib.crc32(piece), piece)
        database.execute("INSERT INTO gpkgext_facade_eval VALUES (?, ?, ?, ?)", row)


def _parquet(table: pa.Table, dictionaries: list[str]) -> memoryview:
    stream = pa.BufferOutputStream()
    pq.write_table(table, stream, compression="zstd", use_dictionary=dictionaries, write_statistics=False)
    return memoryview(stream.getvalue())


def _record_type(value: Any) -> str:
    """A subclass of ResultTables, such as the public result, is saved as its tables."""
    return "ResultTables" if isinstance(value, ResultTables) else type(value).__name__
