"""Elevation files as sheets of cells: GeoTIFF, and the DEM files of 基盤地図情報."""

import io
import math
import re
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import rasterio
from numpy.typing import NDArray
from pyproj import CRS
from rasterio.enums import Resampling
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.transform import Affine, from_bounds
from rasterio.windows import Window

from facade_eval.errors import Fault, InputError, Text
from facade_eval.inputs.files import Member, damaged
from facade_eval.inputs.gml import named_crs
from facade_eval.inputs.safe_xml import records, root_name

Cells = NDArray[np.float32]

# m. Anything else marks a gap, as -9999 and -32768 do, whether or not the file declares it.
LOWEST, HIGHEST = -500.0, 8900.0
PART = 2048  # cells along the side of what is read at once
# The largest published DEM file has 1125 × 750 cells, in about 15 MB.
MOST_XML_BYTES, MOST_XML_CELLS = 200 * 10**6, 10**7
_FEET = ("ft", "foot", "feet", "us survey foot")
_TUPLE_LIST = re.compile(rb"<((?:\w+:)?tupleList)\b[^>/]*>")


@dataclass(frozen=True)
class Sheet:
    """One file's grid. Its values are read only when they are wanted."""

    name: str
    crs: Any  # pyproj's, or None where the file states none
    transform: Affine
    shape: tuple[int, int]
    # For a window, and cells at most so many of its own wide: parts in metres, with NaN for a gap.
    parts: Callable[[Window, int], Iterator[tuple[Cells, Affine]]]
    is_rough: bool = False  # 基盤地図情報 from photographs or contours, which yields to a laser survey


def sheet_of(member: Member, stack: ExitStack) -> Sheet | None:
    """None for a file that holds no elevations, such as the metadata beside a download."""
    if member.read(4) in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
        return _geotiff(member, stack)
    if member.suffix in (".tif", ".tiff"):
        raise damaged(member.name, "no TIFF")
    return _fgd(member) if member.suffix in (".xml", ".gml") and root_name(member) == "Dataset" else None


def _plausible(values: Any) -> Cells:
    return np.where((values > LOWEST) & (values < HIGHEST), values, np.nan).astype(np.float32)


@contextmanager
def _opened(path: Path, name: str) -> Iterator[Any]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            # No other driver: some formats can point to further files, or to servers.
            raster = rasterio.open(path.resolve(), driver="GTiff")
        with raster:
            yield raster
    except RasterioError as error:
        raise damaged(name, error.__cause__ or error) from None


def _geotiff(member: Member, stack: ExitStack) -> Sheet:
    path = member.path
    if path is None:
        path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "dem.tif"
        with member.open() as packed, path.open("wb") as copy:
            shutil.copyfileobj(packed, copy)
    with _opened(path, member.name) as raster:
        if raster.transform.is_identity or raster.transform.is_degenerate:
            problem = Text("The TIFF has no position on the ground.", "TIFF に位置情報がありません。")
            remedy = Text("Export it as a GeoTIFF.", "GeoTIFF として書き出してください。")
            raise InputError(Fault(problem, remedy, member.name))
        if raster.count >= 3 or raster.colorinterp[0].name == "palette":
            problem = Text("It is a picture, not a grid of elevations.", "標高値ではなく画像です。")
            remedy = Text("Give one band of elevations in metres.", "標高 (m) の単バンドを指定してください。")
            raise InputError(Fault(problem, remedy, member.name))
        crs = CRS.from_wkt(raster.crs.to_wkt()) if raster.crs else None
        return Sheet(
            member.name, crs, raster.transform, raster.shape, partial(_tiff_parts, path, member.name)
        )


def _tiff_parts(path: Path, name: str, window: Window, step: int) -> Iterator[tuple[Cells, Affine]]:
    with _opened(path, name) as raster:
        unit = 0.3048 if (raster.units[0] or "").lower() in _FEET else 1.0
        (top, bottom), (left, right) = window.toranges()
        for row in range(top - top % step, bottom, PART * step):
            for column in range(left - left % step, right, PART * step):
                part = Window(column, row, min(PART * step, right - column), min(PART * step, bottom - row))
                shape = math.ceil(part.height / step), math.ceil(part.width / step)
                # Not a mean, which would blend an undeclared mark for a gap into its neighbours.
                values = raster.read(
                    1, window=part, out_shape=shape, masked=True, resampling=Resampling.nearest
                )
                metres = (values.astype(float).filled(np.nan) * raster.scales[0] + raster.offsets[0]) * unit
                scale = Affine.scale(part.width / shape[1], part.height / shape[0])
                yield _plausible(metres), raster.window_transform(part) * scale


def _split(member: Member) -> tuple[Member, bytes]:
    """The XML without its list of values, and that list. In a 1 m or 10 m file it is too long for the parser."""
    content = member.read(MOST_XML_BYTES + 1)
    if len(content) > MOST_XML_BYTES:
        raise damaged(member.name, f"over {MOST_XML_BYTES // 10**6} MB")
    values = b""
    if found := _TUPLE_LIST.search(content):
        values, end, rest = content[found.end() :].partition(b"</" + found[1])
        content = content[: found.end()] + end + rest
    return replace(member, opener=partial(io.BytesIO, content)), values.strip()


def _fgd(member: Member) -> Sheet | None:
    if b"tupleList" not in member.read(1 << 16):
        return None
    sheets = [_fgd_sheet(member, record) for record in records(_split(member)[0], ["DEM"])]
    if len(sheets) > 1:
        raise damaged(member.name, "more than one DEM in a file")
    return sheets[0] if sheets else None


def _fgd_sheet(member: Member, record: Any) -> Sheet:
    def pair(tag: str, kind: Callable[[str], Any], default: str = "") -> tuple[Any, Any]:
        try:
            first, second = map(kind, record.findtext(f".//{{*}}{tag}", default).split())
        except ValueError:
            raise damaged(member.name, f"{tag} is not two numbers") from None
        return first, second

    (south, west), (north, east) = pair("lowerCorner", float), pair("upperCorner", float)
    columns, rows = (last + 1 for last in pair("high", int))
    column, row = pair("startPoint", int, "0 0")
    rule = record.find(".//{*}sequenceRule")
    if not (
        -90 <= south < north <= 90 and -180 <= west < east <= 180 and 0 < columns * rows <= MOST_XML_CELLS
    ):
        raise damaged(member.name, "its envelope or its size is impossible")
    if not (0 <= column < columns and 0 <= row < rows) or (rule is not None and rule.get("order") != "+x-y"):
        raise damaged(member.name, "its cells are in an unknown order")
    transform = from_bounds(west, south, east, north, columns, rows)

    def parts(_window: Window, _step: int) -> Iterator[tuple[Cells, Affine]]:
        # The gaps before the first value and after the last are left out of the list.
        values, first = _listed_values(member), row * columns + column
        if first + len(values) > rows * columns:
            raise damaged(member.name, "it has more values than cells")
        cells = np.full(rows * columns, np.nan)
        cells[first : first + len(values)] = values
        yield _plausible(cells.reshape(rows, columns)), transform

    crs = named_crs(record.find(".//{*}lowerCorner").getparent().get("srsName"))
    is_rough = "数値地形" in record.findtext("{*}type", "") or bool(re.search(r"DEM\d+[BC]", member.stem))
    return Sheet(member.name, crs, transform, (rows, columns), parts, is_rough)


def _listed_values(member: Member) -> Any:
    """Each line is like "地表面,145.30"."""
    listed = _split(member)[1]
    if not listed:
        return np.empty(0)
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(listed),
            pyarrow.csv.ReadOptions(column_names=["kind", "z"]),
            convert_options=pyarrow.csv.ConvertOptions(
                column_types={"z": pa.float64()}, include_columns=["z"]
            ),
        )
    except pa.ArrowInvalid:
        raise damaged(member.name, "a line of its tupleList is not a kind and a number") from None
    return table["z"].to_numpy()
