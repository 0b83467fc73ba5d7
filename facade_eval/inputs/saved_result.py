"""A result's folder, back to the tables that were written there. docs/outputs.md describes the format."""

import json
import sqlite3
import zlib
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from geopandas import GeoDataFrame, GeoSeries

from facade_eval.arrays import Terrain
from facade_eval.errors import Fault, InputError, Text
from facade_eval.tables import CrossSection, Inputs, LevelGrid, ResultTables, ScenarioTables
from facade_eval.version import FORMAT_VERSION

# The only types that a file can ask for.
_RECORDS = {
    record.__name__: record
    for record in (ResultTables, Inputs, ScenarioTables, LevelGrid, CrossSection, Terrain, Text)
}
_RUN_AGAIN = Text(
    "Restore the folder from a copy, or run the evaluation again.",
    "フォルダをバックアップから戻すか、評価を再実行してください。",
)
_DAMAGE = (OSError, ValueError, LookupError, TypeError, AttributeError, sqlite3.Error, pa.ArrowException)


def read_result(folder: Path | str) -> ResultTables:
    """The result as it was written; edits made to its layers in a GIS are not read."""
    summary_file, geopackage = Path(folder) / "summary.json", Path(folder) / "result.gpkg"
    file = summary_file
    try:
        summary = json.loads(_present(file).read_text(encoding="utf-8-sig"))
        _check_version(summary, file)
        file = geopackage
        with closing(sqlite3.connect(_present(file))) as database:
            database.execute("PRAGMA query_only = ON")
            index = json.loads(_blob(database, "index"))
            _check_version(index, file)
            result: ResultTables = _restore(database, index["result"])
        same_run = all(summary.get(key) == value for key, value in result.summary.items() if key != "seconds")
    except InputError:
        raise
    except _DAMAGE as error:
        problem = Text(
            f"The file is damaged, or is not a result of facade-eval ({error}).",
            "ファイルが壊れているか、facade-eval の結果ではありません。",
        )
        raise InputError(Fault(problem, _RUN_AGAIN, file=str(file))) from error
    if not same_run:
        problem = Text(
            "summary.json and result.gpkg are not from the same run.",
            "summary.json と result.gpkg が同じ実行の結果ではありません。",
        )
        raise InputError(Fault(problem, _RUN_AGAIN, file=str(folder)))
    return result


def _present(file: Path) -> Path:
    if not file.is_file():
        problem = Text(f"There is no {file.name} here.", f"{file.name} がありません。")
        remedy = Text(
            "Give a folder that `facade-eval run` or `merge` wrote.",
            "facade-eval run または merge の出力フォルダを指定してください。",
        )
        raise InputError(Fault(problem, remedy, file=str(file.parent)))
    return file


def _check_version(record: dict[str, Any], file: Path) -> None:
    version = record["format_version"]
    if type(version) is not int or version < 1:
        raise ValueError(f"format_version is {version!r}")
    if version > FORMAT_VERSION:
        problem = Text(
            f"The result has format_version {version}, newer than this release reads ({FORMAT_VERSION}).",
            f"結果の形式({version})が、この版で読める形式({FORMAT_VERSION})より新しいものです。",
        )
        remedy = Text("Upgrade facade-eval.", "facade-eval を更新してください。")
        raise InputError(Fault(problem, remedy, file=str(file)))


def _blob(database: sqlite3.Connection, name: str) -> bytes:
    query = "SELECT content, crc32 FROM gpkgext_facade_eval WHERE name = ? ORDER BY part"
    parts = database.execute(query, (name,)).fetchall()
    if not parts or any(zlib.crc32(content) != checksum for content, checksum in parts):
        raise ValueError(f"{name} is missing or fails its checksum")
    return b"".join(content for content, _ in parts)


def _restore(database: sqlite3.Connection, node: dict[str, Any]) -> Any:
    match node["kind"]:
        case "value":
            return node["value"]
        case "array":
            return np.array(_table(database, node)["values"].to_numpy()).reshape(node["shape"])
        case "frame":
            return _frame(_table(database, node), node)
        case "list":
            return [_restore(database, item) for item in node["items"]]
        case "dict" | "record":
            items = {key: _restore(database, item) for key, item in node["items"].items()}
            return _RECORDS[node["type"]](**items) if node["kind"] == "record" else items
    raise ValueError(f"unknown kind {node['kind']!r}")


def _table(database: sqlite3.Connection, node: dict[str, Any]) -> pa.Table:
    return pq.ParquetFile(pa.BufferReader(_blob(database, node["blob"]))).read()


def _frame(table: pa.Table, node: dict[str, Any]) -> pd.DataFrame:
    columns = {
        name: GeoSeries.from_wkb(table[name].to_numpy(), crs=node["crs"])
        if name == node["geometry"]
        else _column(table[name], dtype)
        for name, dtype in node["dtypes"].items()
    }
    return GeoDataFrame(columns, geometry=node["geometry"]) if node["geometry"] else pd.DataFrame(columns)


def _column(values: pa.ChunkedArray, dtype: str) -> pd.Series:
    if dtype == "object":
        return pd.Series(values.to_pylist(), dtype=object)
    column = values.to_pandas()
    # Before pandas 3, `str` would turn a gap into the word "None".
    return column if dtype in ("str", str(column.dtype)) else column.astype(dtype)
