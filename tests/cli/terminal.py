"""Runs the command line, and reads what it wrote."""

import json
import os
import subprocess
import sys
from typing import NamedTuple

import geopandas

from tests.towns import check_whole


class Written(NamedTuple):
    buildings: geopandas.GeoDataFrame
    receivers: geopandas.GeoDataFrame
    units: geopandas.GeoDataFrame
    sections: geopandas.GeoDataFrame
    summary: dict


def command(*arguments, program=(sys.executable, "-m", "facade_eval"), cwd=None, **environment):
    environment = {**os.environ, "PYTHONIOENCODING": "utf-8", "COLUMNS": "120", **environment}
    return subprocess.run(
        [*program, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        cwd=cwd,
        env=environment,
    )


def written(done, folder):
    """The result of a command that succeeded, held to `check_whole`."""
    assert done.returncode == 0, done.stderr
    assert {"result.gpkg", "map.html", "report.xlsx", "summary.json"} <= {
        file.name for file in folder.iterdir()
    }
    layers = (geopandas.read_file(folder / "result.gpkg", layer=name) for name in Written._fields[:-1])
    result = Written(*layers, json.loads((folder / "summary.json").read_text("utf-8")))
    check_whole(*result)
    return result
