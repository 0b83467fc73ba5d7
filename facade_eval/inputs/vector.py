"""GIS layers through GDAL, and GeoParquet, in batches."""

import codecs
import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from facade_eval.errors import Fault, InputError, Text
from facade_eval.inputs import cells
from facade_eval.inputs.fields import Fields
from facade_eval.inputs.files import codec, damaged
from facade_eval.inputs.findings import listed, shown

_BATCH = 65_536
_LIBRARY_ERRORS = (
    RuntimeError,
    ValueError,
    OSError,
    LookupError,
    pa.ArrowException,
    shapely.errors.ShapelyError,
)
# Reading must neither write beside the file nor go online.
_OPEN_OPTIONS = {
    ".gml": {"WRITE_GFS": "NO", "DOWNLOAD_SCHEMA": "NO"},
    ".xml": {"WRITE_GFS": "NO", "DOWNLOAD_SCHEMA": "NO"},
}
_LONGEST_DBF_NAME = 10  # bytes


@contextmanager
def _reading(name: str) -> Iterator[None]:
    """Turn a library's failure into a fault. GDAL's warnings are of things that we check ourselves."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except _LIBRARY_ERRORS as error:
        raise damaged(name, str(error).split(";")[0]) from None


def choose(names: list[str], wanted: str | None, file: str, what: str = "layer") -> str:
    """The layer or sheet that the user chose, or the only one."""
    found = [name for name in names if name == wanted] or [
        name for name in names if wanted is None or cells.key(name) == cells.key(wanted)
    ]
    if len(found) == 1:
        return found[0]
    problem = Text(f"It has several {what}s and none is chosen.", "レイヤまたはシートが複数あります。")
    if wanted is not None:
        problem = Text(f'It has no {what} "{shown(wanted)}".', f"{shown(wanted)} がありません。")
    remedy = Text(
        f"Add #NAME to its path, as in {file}#{shown(names[0])}. It has: {listed(names, 20)}.",
        "パスの後ろに #名前 を付けて選んでください。",
    )
    raise InputError(Fault(problem, remedy, file))


def _options(path: Path) -> dict[str, str]:
    # A Shapefile's text is taken byte for byte, and decoded by us.
    return (
        {"encoding": "ISO-8859-1"}
        if path.suffix.lower() == ".shp"
        else _OPEN_OPTIONS.get(path.suffix.lower(), {})
    )


def spatial_layers(path: Path, name: str) -> dict[str, str]:
    """The geometry type of each layer that has one."""
    with _reading(name):
        if path.suffix.lower() in _OPEN_OPTIONS:
            info = pyogrio.read_info(path, layer=0, **_options(path))
            return {info["layer_name"]: info["geometry_type"]} if info["geometry_type"] else {}
        return {str(layer): str(kind) for layer, kind in pyogrio.list_layers(path) if kind is not None}


def _frame(batch: Any, geometry: str, shapes: Any, crs: CRS | None) -> GeoDataFrame:
    names = [name for name in batch.schema.names if name not in (geometry, "geometry")]
    positions = [batch.schema.names.index(name) for name in dict.fromkeys(names)]
    table = batch.select(positions).to_pandas(ignore_metadata=True, integer_object_nulls=True)
    return GeoDataFrame(table.reindex(range(batch.num_rows)), geometry=shapes, crs=crs)


def _shapes(wkb: Any) -> Any:
    return shapely.from_wkb(wkb.to_numpy(zero_copy_only=False), on_invalid="fix")


def gdal_batches(path: Path, name: str, layer: str, stated: int = 0) -> Iterator[GeoDataFrame]:
    """`stated` is how many features the file is known to hold."""
    options = _options(path)
    with _reading(name):
        info = {} if path.suffix.lower() == ".pbf" else pyogrio.read_info(path, layer=layer, **options)
        # A key column with a name of its own is the user's data; GDAL would hide it.
        keyed = bool(info.get("fid_column")) and info["fid_column"] not in info["fields"]
        opened = pyogrio.open_arrow(
            path, layer=layer, batch_size=_BATCH, use_pyarrow=True, return_fids=keyed, **options
        )
        with opened as (meta, reader):
            crs = CRS.from_user_input(meta["crs"]) if meta["crs"] else None
            geometry, done = meta["geometry_name"] or "wkb_geometry", 0
            for batch in reader:
                try:
                    shapes = _shapes(batch.column(geometry))
                except (NotImplementedError, shapely.errors.GEOSException):
                    # Arcs, which only the slower reader turns into lines.
                    span = {"skip_features": done, "max_features": batch.num_rows}
                    shapes = shapely.from_wkb(
                        pyogrio.raw.read(path, layer=layer, columns=[], **span)[2], "fix"
                    )
                # GDAL reports WGS 84 for any GeoJSON that states nothing.
                if "JSON" in info.get("driver", "") and crs and crs.is_geographic:
                    crs = None if (np.abs(shapely.bounds(shapes)) > 360).any() else crs
                done += batch.num_rows
                yield _frame(batch, geometry, shapes, crs)
        stated = max(stated, info.get("features", 0))
        if done < stated and info["driver"] != "ESRI Shapefile":
            raise damaged(name, f"only {done:,} of {stated:,} features can be read")


def parquet_batches(path: Path, name: str) -> Iterator[GeoDataFrame]:
    with _reading(name), path.open("rb") as stream:
        file = pq.ParquetFile(stream)
        described = (file.metadata.metadata or {}).get(b"geo")
        if described is None:
            raise no_geometry(name)
        geo = json.loads(described)
        geometry = geo["primary_column"]
        column = geo["columns"][geometry]
        if column["encoding"].upper() != "WKB":
            frame = geopandas.read_parquet(path)
            yield GeoDataFrame(pd.DataFrame(frame.drop(columns=geometry)), geometry=frame.geometry.array)
            return
        stated = column.get("crs", "OGC:CRS84")
        crs = None if stated is None else CRS.from_user_input(stated)
        flat = [each.name for each in file.schema_arrow if not pa.types.is_nested(each.type)]
        wanted = [each for each in flat if each == geometry or each not in geo["columns"]]
        for batch in file.iter_batches(_BATCH, columns=wanted):
            yield _frame(batch, geometry, _shapes(batch.column(geometry)), crs)


def no_geometry(name: str) -> InputError:
    problem = Text("It has no layer with geometry.", "図形のあるレイヤがありません。")
    return InputError(Fault(problem, Text("Give a GIS layer.", "GIS データを指定してください。"), name))


def _sidecar(path: Path, suffix: str) -> Path | None:
    return next(
        (each for each in (path.with_suffix(suffix), path.with_suffix(suffix.upper())) if each.exists()), None
    )


def _check_shapefile(path: Path, name: str) -> None:
    """GDAL reads a Shapefile with a part missing or cut short as features with gaps."""
    for suffix in (".shp", ".shx", ".dbf"):
        part = path if suffix == ".shp" else _sidecar(path, suffix)
        if part is None:
            problem = Text(f"Its {suffix} file is missing.", f"{suffix} ファイルがありません。")
            raise InputError(
                Fault(problem, Text("Put it beside the .shp.", "同じフォルダに置いてください。"), name)
            )
        with part.open("rb") as stream:
            head = stream.read(32)
        stated = 2 * int.from_bytes(head[24:28], "big")
        if suffix == ".dbf":
            count, start, size = (
                int.from_bytes(each, "little") for each in (head[4:8], head[8:10], head[10:12])
            )
            stated = start + count * size
        if part.stat().st_size < max(stated, 32):
            raise damaged(name, f"the {suffix} file is shorter than it says")


def _decoded(texts: list[str], encodings: list[str], name: str) -> dict[str, str]:
    """The true text of byte-for-byte strings. A character cut in half at the end of one is dropped."""
    for encoding in encodings:
        try:
            return {
                each: codecs.getincrementaldecoder(encoding)().decode(each.encode("latin-1"))
                for each in texts
            }
        except UnicodeError:
            continue
    raise InputError(
        Fault(
            Text(
                f"Its text is not in the encoding {' or '.join(encodings)}.", "文字コードを判別できません。"
            ),
            Text(
                "Give the setting encoding, or a .cpg file.",
                "設定 encoding か .cpg ファイルで指定してください。",
            ),
            name,
        )
    )


def _uncut(header: str, fields: Fields) -> str:
    """The whole of a Japanese header that the format cut short, where only one column can be meant."""
    whole = {
        name: alias
        for name, field in fields.items()
        for alias in reversed(field.aliases.split())
        if alias.startswith(header)
    }
    exact = any(header in field.aliases.split() for field in fields.values())
    return next(iter(whole.values())) if len(whole) == 1 and not exact else header


def shapefile_batches(path: Path, name: str, legacy: str | None, fields: Fields) -> Iterator[GeoDataFrame]:
    with _reading(name):
        _check_shapefile(path, name)
        page = _sidecar(path, ".cpg")
        stated = page.read_text(encoding="ascii", errors="ignore").strip() if page else ""
    encodings = ["utf-8", codec(legacy, "setting encoding") if legacy else "cp932"]
    if stated:
        encodings = list(dict.fromkeys([codec(stated, f"{name} (.cpg)"), *encodings]))
    for batch in gdal_batches(path, name, path.stem):
        foreign = {}
        for header in batch.columns.drop("geometry"):
            if pd.api.types.is_string_dtype(batch[header].dropna()):
                foreign[header] = [
                    each for each in batch[header].dropna().unique().tolist() if not each.isascii()
                ]
        true = _decoded(
            [*batch.columns, *(each for texts in foreign.values() for each in texts)], encodings, name
        )
        for header in filter(foreign.get, foreign):
            batch[header] = batch[header].map(true).fillna(batch[header])
        headers: list[str] = []
        for header in batch.columns:
            cut = not header.isascii() and len(header) >= _LONGEST_DBF_NAME - 1
            whole = _uncut(true[header], fields) if cut and true[header] else true[header]
            headers.append(f"{whole}#{len(headers) + 1}" if whole in headers else whole)
        yield batch.set_axis(headers, axis=1)
