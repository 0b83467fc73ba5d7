"""The whole result, stored exactly inside the GeoPackage for `inputs.saved_result` to read back.

One table, which gpkg_contents doesn't list, holds named blobs. `index` is a JSON tree of the result in which
each frame points to a Parquet blob and each array to a .npy blob. docs/outputs.md describes the format.
"""

import dataclasses
import io
import sqlite3
import zlib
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


def write_working_tables(database: sqlite3.Connection, result: ResultTables, frames: ArrowFrames) -> None:
    database.execute(
        "CREATE TABLE facade_eval_data (name TEXT NOT NULL, part INTEGER NOT NULL, crc32 INTEGER NOT NULL,"
        " content BLOB NOT NULL, PRIMARY KEY (name, part))"
    )
    store = _Store(database, frames)
    index = {"format_version": FORMAT_VERSION, "result": store.describe(result, "result")}
    store.put("index", memoryview(to_json(index).encode()))


@dataclasses.dataclass
class _Store:
    database: sqlite3.Connection
    frames: ArrowFrames

    def put(self, name: str, content: memoryview) -> None:
        for part, start in enumerate(range(0, len(content), PART_BYTES)):
            piece = content[start : start + PART_BYTES]
            row = (name, part, zlib.crc32(piece), piece)
            self.database.execute("INSERT INTO facade_eval_data VALUES (?, ?, ?, ?)", row)

    def describe(self, value: Any, name: str) -> dict[str, Any]:
        """Store the frames and arrays in `value`, and return its node of the index."""
        if isinstance(value, pd.DataFrame):
            return self._frame(value, name)
        if isinstance(value, np.ndarray):
            stream = io.BytesIO()
            np.save(stream, value, allow_pickle=False)
            self.put(name, stream.getbuffer())
            return {"kind": "array", "blob": name}
        if dataclasses.is_dataclass(value) or hasattr(value, "_fields"):
            keys = getattr(value, "_fields", None) or [field.name for field in dataclasses.fields(value)]
            items = {key: self.describe(getattr(value, key), f"{name}/{key}") for key in keys}
            return {"kind": "record", "type": _record_type(value), "items": items}
        if name == "result/summary":
            return {"kind": "value", "value": value}
        if isinstance(value, dict):
            items = {key: self.describe(value[key], f"{name}/{place}") for place, key in enumerate(value)}
            return {"kind": "dict", "items": items}
        if isinstance(value, list):
            listed = [self.describe(item, f"{name}/{place}") for place, item in enumerate(value)]
            return {"kind": "list", "items": listed}
        return {"kind": "value", "value": value}

    def _frame(self, frame: pd.DataFrame, name: str) -> dict[str, Any]:
        table = self.frames.table(frame)
        text = [field.name for field in table.schema if field.type in (pa.string(), pa.large_string())]
        stream = pa.BufferOutputStream()
        pq.write_table(table, stream, compression="zstd", use_dictionary=text, write_statistics=False)
        self.put(name, memoryview(stream.getvalue()))
        geometry = geometry_name(frame)
        return {
            "kind": "frame",
            "blob": name,
            "dtypes": {column: str(dtype) for column, dtype in frame.dtypes.items()},
            "geometry": geometry,
            "crs": frame.crs.to_wkt() if geometry and frame.crs else None,
        }


def _record_type(value: Any) -> str:
    """A subclass of ResultTables, such as the public result, is saved as its tables."""
    return "ResultTables" if isinstance(value, ResultTables) else type(value).__name__
