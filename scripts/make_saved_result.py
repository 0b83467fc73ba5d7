"""Writes tests/saved/v<FORMAT_VERSION>/, a tiny result that every later release must open.

Run it once for each new format version. A released version's folder is never made again.
"""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from geopandas import GeoDataFrame
from shapely import LineString, Point, box

from facade_eval import Scenario, Settings, evaluate
from facade_eval.version import FORMAT_VERSION

TARGET = Path(__file__).resolve().parents[1] / "tests" / "saved" / f"v{FORMAT_VERSION}"


def layer(*rows):
    """On open water in Tokyo Bay, like the samples."""
    frame = GeoDataFrame(list(rows), crs=6677)
    return frame.set_geometry(frame.translate(3000, -54000))


def main():
    road = {"road_class": "national", "lanes": 2, "width": 10}
    traffic = {"light_day": 800, "heavy_day": 100, "light_night": 200, "heavy_night": 30}
    result = evaluate(
        layer(
            {"id": "front", "use": "house", "height": 6, "geometry": box(-70, 6, -40, 14)},
            {"id": "rear", "use": "house", "height": 6, "geometry": box(-60, 35, -50, 43)},
            {"id": "flats", "use": "apartment", "storeys": 2, "dwellings": 4, "geometry": box(40, 8, 60, 16)},
        ),
        layer(
            {
                "section_id": "1",
                **road,
                "laeq_day": 75,
                "laeq_night": 70,
                "geometry": LineString([(-200, 0), (0, 0)]),
            },
            {"section_id": "2", **road, **traffic, "geometry": LineString([(0, 0), (200, 0)])},
        ),
        layer({"zone": "B", "geometry": box(-200, -60, 200, 60)}),
        settings=Settings(fiscal_year=2025),
        points=layer({"id": "park", "geometry": Point(0, 30)}),
        scenarios=[Scenario(name="porous", set={"pavement": "porous"})],
    )
    TARGET.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory() as folder:
        result.write(Path(folder) / "out")
        for name in ("summary.json", "result.gpkg"):
            shutil.copyfile(Path(folder) / "out" / name, TARGET / name)


if __name__ == "__main__":
    main()
