"""result.gpkg, with its QGIS styles and working tables, and the QGIS project beside it."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from facade_eval.outputs.geopackage.frames import ArrowFrames
from facade_eval.outputs.geopackage.layers import check_layers, published_layers, write_layer
from facade_eval.outputs.geopackage.project import write_project
from facade_eval.outputs.geopackage.styles import write_styles
from facade_eval.outputs.geopackage.working_tables import WorkingTables
from facade_eval.outputs.text import to_json
from facade_eval.tables import ResultTables

__all__ = ["write_geopackage"]


def write_geopackage(result: ResultTables, folder: Path, lang: str) -> None:
    """Write result.gpkg and result.qgs into `folder`, which must not have them yet."""
    file = folder / "result.gpkg"
    frames = ArrowFrames()
    layers = published_layers(result, lang)
    record = {"FACADE_EVAL_RUN": to_json(result.summary)}
    # GDAL holds the GIL while it writes, so only a table whose thread has already begun gets done meanwhile.
    with ThreadPoolExecutor(8) as pool:
        working_tables = WorkingTables(result, frames, pool)
        for layer in layers:
            write_layer(file, layer, frames.table(layer.frame), record if layer is layers[0] else None)
        with closing(sqlite3.connect(file)) as database, database:
            # The file is a staged copy, thrown away on any failure, so it needs no journal.
            database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;")
            check_layers(database, layers)
            write_styles(database, layers, lang)
            working_tables.write(database)
    write_project(file, layers, lang)
