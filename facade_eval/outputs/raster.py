"""The level grid as GeoTIFF."""

from pathlib import Path

import numpy as np
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from facade_eval.schema import PERIODS
from facade_eval.tables import ResultTables

NO_LEVEL = -9999.0


def write_grid(result: ResultTables, folder: Path) -> None:
    """Write grid_day.tif and grid_night.tif, in dB."""
    grid, crs = result.grid, result.buildings.crs
    if grid is None:
        return
    _, rows, columns = grid.levels.shape
    west, north = grid.x0 - grid.cell / 2, grid.y0 + (rows - 0.5) * grid.cell
    profile = {"driver": "GTiff", "width": columns, "height": rows, "count": 1, "dtype": "float32"}
    profile |= {"crs": crs, "transform": Affine(grid.cell, 0, west, 0, -grid.cell, north), "nodata": NO_LEVEL}
    for period, levels in zip(PERIODS, grid.levels, strict=True):
        # Made in memory, because GDAL only logs a full disk when it closes a file.
        with MemoryFile() as memory:
            with memory.open(**profile, compress="deflate", predictor=3, tiled=True) as raster:
                raster.write(np.nan_to_num(levels[::-1].astype(np.float32), copy=False, nan=NO_LEVEL), 1)
                raster.descriptions, raster.units = [f"laeq_{period}"], ["dB"]
                raster.update_tags(HEIGHT_ABOVE_GROUND=result.summary["settings"]["grid_height"])
            (folder / f"grid_{period}.tif").write_bytes(memory.getbuffer())
