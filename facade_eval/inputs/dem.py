"""Elevation files in any CRS, as one grid without gaps in the working CRS."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS
from pyproj.exceptions import ProjError
from rasterio.enums import Resampling
from rasterio.fill import fillnodata
from rasterio.transform import Affine
from rasterio.warp import reproject
from rasterio.windows import Window

from facade_eval.arrays import Floats, Terrain
from facade_eval.errors import Fault, InputError, Text, some_of
from facade_eval.inputs.crs import stated_crs, transformer
from facade_eval.inputs.dem_sheets import Cells, Sheet, sheet_of
from facade_eval.inputs.files import members
from facade_eval.inputs.findings import Findings, Source

MOST_NODES = 16_000_000
"""128 MB of elevations: 20 km square at 5 m. A wider area gets wider cells."""
CELLS = (1, 2, 5, 10, 15, 20, 30, 50, 100, 200, 500, 1000, 2000, 5000, 10_000)  # m
FILL_REACH = 32  # cells over which a gap is interpolated; further in, it is level

Box = Sequence[float] | Floats  # west, south, east, north


def read_terrain(
    paths: Iterable[Path | str] | Path | str, crs: Any, bounds: Box, fallback_crs: Any = None
) -> tuple[Terrain, list[Text]]:
    """The elevations over `bounds` in `crs`, and warnings. A path is a file, a zip or a folder.

    Where files overlap, the finest wins. Nodes lie on multiples of the cell, so they don't move with `bounds`.
    `fallback_crs` is for a file that states none.
    """
    given = [Path(paths)] if isinstance(paths, Path | str) else [Path(path) for path in paths]
    findings, crs = Findings(), CRS.from_user_input(crs)
    source = Source("dem", some_of(path.name for path in given), findings)
    with ExitStack() as stack:
        ranked: dict[tuple[int, bool], list[Sheet]] = defaultdict(list)
        for path in given:
            for sheet in _sheets(path, stack):
                own = Source("dem", sheet.name, findings)
                sheet = replace(sheet, crs=stated_crs(sheet.crs, own, fallback_crs))
                if _window(bounds, crs, sheet.crs, sheet.transform, sheet.shape):
                    size = _cell_size(sheet, crs, bounds)
                    ranked[min(CELLS, key=lambda cell: abs(math.log(cell / size))), sheet.is_rough].append(
                        sheet
                    )
        if not ranked:
            raise _no_overlap(source)
        grid, shape = _grid(bounds, min(ranked)[0], source)
        z = np.full(shape, np.nan, np.float32)
        for rank in sorted(ranked):
            if np.isnan(z).any():
                np.copyto(z, _mosaic(ranked[rank], crs, grid, shape), where=np.isnan(z))
    x0, y0 = grid * (0.5, shape[0] - 0.5)
    elevations = np.ascontiguousarray(_filled(z, source)[::-1], np.float64)
    return Terrain(elevations, x0, y0, grid.a), findings.warnings


def _sheets(path: Path, stack: ExitStack) -> list[Sheet]:
    sheets = [sheet for member in members(path, stack) if (sheet := sheet_of(member, stack))]
    if not sheets:
        remedy = Text(
            "Give a GeoTIFF or DEM files of 基盤地図情報, or a zip or folder of them.",
            "GeoTIFF か基盤地図情報の数値標高モデル (zip、フォルダも可) を指定してください。",
        )
        raise InputError(
            Fault(Text("It holds no elevations.", "標高データがありません。"), remedy, path.name)
        )
    return sheets


def _no_overlap(source: Source) -> InputError:
    return source.error(
        Text("It does not overlap the roads, or has only gaps there.", "道路の範囲に標高値がありません。"),
        Text("Check its area and its CRS.", "範囲と座標系を確認してください。"),
    )


def _window(box: Box, box_crs: CRS, crs: CRS, grid: Affine, shape: tuple[int, int]) -> Window | None:
    """The cells of a grid in `crs` that a box reaches, and two more all round."""
    try:
        west, south, east, north = transformer(box_crs, crs).transform_bounds(*box)
    except ProjError:
        return None
    if not np.isfinite([west, south, east, north]).all():
        return None
    columns, rows = ~grid * (np.array([west, west, east, east]), np.array([south, north, south, north]))
    left, top = max(math.floor(columns.min()) - 2, 0), max(math.floor(rows.min()) - 2, 0)
    right, bottom = min(math.ceil(columns.max()) + 2, shape[1]), min(math.ceil(rows.max()) + 2, shape[0])
    return Window(left, top, right - left, bottom - top) if left < right and top < bottom else None


def _cell_size(sheet: Sheet, crs: CRS, box: Box) -> float:
    """The shorter side in m of a sheet's cell, in the middle of the box."""
    middle = transformer(crs, sheet.crs).transform((box[0] + box[2]) / 2, (box[1] + box[3]) / 2)
    grid = sheet.transform
    corners = middle[0] + np.array([0, grid.a, grid.b]), middle[1] + np.array([0, grid.d, grid.e])
    x, y = transformer(sheet.crs, crs).transform(*corners)
    return float(np.hypot(x[1:] - x[0], y[1:] - y[0]).min())


def _grid(bounds: Box, finest: int, source: Source) -> tuple[Affine, tuple[int, int]]:
    """North-up cells whose centres are the nodes."""
    for cell in CELLS[CELLS.index(finest) :]:
        west, south = (math.floor(side / cell) for side in bounds[:2])
        east, north = (math.floor(side / cell) + 1 for side in bounds[2:])
        shape = (north - south + 1, east - west + 1)
        if shape[0] * shape[1] <= MOST_NODES:
            break
    if cell > finest:
        source.warn(
            f"the area is wide, so elevations are taken every {cell} m, not every {finest} m.",
            f"範囲が広いため、標高を {finest} m ではなく {cell} m 間隔で使いました。",
        )
    return Affine(cell, 0, (west - 0.5) * cell, 0, -cell, (north + 0.5) * cell), shape


def _extent(grid: Affine, shape: Sequence[int]) -> Box:
    x, y = grid * (np.array([0, 0, shape[1], shape[1]]), np.array([0, shape[0], 0, shape[0]]))
    return x.min(), y.min(), x.max(), y.max()


def _mosaic(sheets: list[Sheet], crs: CRS, grid: Affine, shape: tuple[int, int]) -> Cells:
    """Bilinear values at the nodes. Each part adds weights and weighted values, so that no seam shows."""
    sums, box = np.zeros((2, *shape), np.float32), _extent(grid, shape)
    for sheet in sheets:
        window = _window(box, crs, sheet.crs, sheet.transform, sheet.shape)
        step = max(int(grid.a / _cell_size(sheet, crs, box) / 2), 1)
        for values, place in sheet.parts(window, step):
            bands = np.pad(np.stack((np.nan_to_num(values), np.isfinite(values))), ((0, 0), (2, 2), (2, 2)))
            place *= Affine.translation(-2, -2)
            if reached := _window(_extent(place, bands.shape[1:]), sheet.crs, crs, grid, shape):
                added = np.zeros((2, reached.height, reached.width), np.float32)
                reproject(
                    bands,
                    added,
                    src_transform=place,
                    src_crs=sheet.crs,
                    dst_transform=grid * Affine.translation(reached.col_off, reached.row_off),
                    dst_crs=crs,
                    resampling=Resampling.bilinear,
                    XSCALE=1,  # else GDAL widens the kernel by a factor that depends on the window
                    YSCALE=1,
                )
                sums[(slice(None), *reached.toslices())] += added
    values, weights = sums
    return np.asarray(np.divide(values, weights, out=np.full_like(values, np.nan), where=weights > 0.2))


def _filled(z: Cells, source: Source) -> Cells:
    gaps = np.isnan(z)
    if gaps.all():
        raise _no_overlap(source)
    if not gaps.any():
        return z
    share = max(100 * gaps.mean(), 0.1)
    source.warn(
        f"{share:.1f} % of the area has no elevation, and was filled in from the ground around it.",
        f"範囲の {share:.1f}% に標高値がないため、周囲の値で補いました。",
    )
    z = fillnodata(z, (~gaps).view(np.uint8), max_search_distance=FILL_REACH)
    if np.isnan(z).any():
        from scipy.ndimage import distance_transform_edt

        z = z[tuple(distance_transform_edt(np.isnan(z), return_distances=False, return_indices=True))]
    return z
