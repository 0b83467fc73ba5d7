"""Time the CityGML reader, and measure its memory, on a made-up file like PLATEAU's.

Usage: python scripts/benchmark_citygml.py [--megabytes 500]
"""

import argparse
import multiprocessing
import sys
import tempfile
import time
from pathlib import Path

HEAD = """<?xml version="1.0" encoding="UTF-8"?>
<core:CityModel xmlns:core="http://www.opengis.net/citygml/2.0" xmlns:gml="http://www.opengis.net/gml"
 xmlns:bldg="http://www.opengis.net/citygml/building/2.0" xmlns:uro="https://www.geospatial.jp/iur/uro/3.0">
<gml:boundedBy><gml:Envelope srsName="http://www.opengis.net/def/crs/EPSG/0/6697" srsDimension="3"/></gml:boundedBy>
"""
SOUTH, WEST = 35.6, 139.6
PITCH = 0.0002  # degrees between buildings, about 20 m
PER_ROW = 300
# An L-shaped plan, in halves of the pitch.
PLAN = ((0, 0), (0, 1), (0.5, 1), (0.5, 0.5), (1, 0.5), (1, 0), (0, 0))


def faces(rings: list[list[tuple[float, float, float]]]) -> str:
    lists = (" ".join(f"{north:.13f} {east:.13f} {up:.3f}" for north, east, up in ring) for ring in rings)
    return "".join(
        "\t\t\t<gml:surfaceMember>\n\t\t\t\t<gml:Polygon>\n\t\t\t\t\t<gml:exterior>\n\t\t\t\t\t\t<gml:LinearRing>\n"
        f"\t\t\t\t\t\t\t<gml:posList>{each}</gml:posList>\n"
        "\t\t\t\t\t\t</gml:LinearRing>\n\t\t\t\t\t</gml:exterior>\n\t\t\t\t</gml:Polygon>\n\t\t\t</gml:surfaceMember>\n"
        for each in lists
    )


def building(number: int) -> str:
    """A building with a footprint and a solid of eight faces."""
    row, column = divmod(number, PER_ROW)
    plan = [(SOUTH + (row + north / 2) * PITCH, WEST + (column + east / 2) * PITCH) for north, east in PLAN]
    floor, roof = ([(*corner, height) for corner in plan] for height in (30.0, 37.5))
    walls = [[floor[k], floor[k + 1], roof[k + 1], roof[k], floor[k]] for k in range(len(plan) - 1)]
    return f"""<core:cityObjectMember>
\t<bldg:Building gml:id="bldg_{number}">
\t\t<bldg:class>3001</bldg:class>
\t\t<bldg:usage>411</bldg:usage>
\t\t<bldg:measuredHeight uom="m">7.5</bldg:measuredHeight>
\t\t<bldg:storeysAboveGround>2</bldg:storeysAboveGround>
\t\t<bldg:lod0FootPrint><gml:MultiSurface>
{faces([floor])}\t\t</gml:MultiSurface></bldg:lod0FootPrint>
\t\t<bldg:lod1Solid><gml:Solid><gml:exterior><gml:CompositeSurface>
{faces([floor, *walls, roof])}\t\t</gml:CompositeSurface></gml:exterior></gml:Solid></bldg:lod1Solid>
\t\t<uro:buildingIDAttribute><uro:BuildingIDAttribute>
\t\t\t<uro:buildingID>00000-bldg-{number}</uro:buildingID>
\t\t</uro:BuildingIDAttribute></uro:buildingIDAttribute>
\t</bldg:Building>
</core:cityObjectMember>
"""


def write_city(path: Path, size: int) -> None:
    with path.open("wb") as stream:
        stream.write(HEAD.encode())
        number = 0
        while stream.tell() < size:
            stream.write(building(number).encode())
            number += 1
        stream.write(b"</core:CityModel>\n")


def peak_megabytes() -> float:
    """The process's peak memory; NaN on Windows, which has no `resource`."""
    if sys.platform == "win32":
        return float("nan")
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(path: Path, one_road: bool) -> None:
    import geopandas
    import shapely

    from facade_eval import read_buildings
    from facade_eval.pipeline.project import load_inputs, load_project

    road = shapely.LineString([(WEST, SOUTH), (WEST + PER_ROW * PITCH, SOUTH)])
    geopandas.GeoDataFrame(geometry=[road], crs=6668).to_file(roads := path.with_suffix(".gpkg"))
    project = load_project(None, {"buildings": [path], "roads": [roads]}, [])
    memory, start, cpu_start = peak_megabytes(), time.perf_counter(), time.process_time()
    kept = len(load_inputs(project).buildings if one_road else read_buildings(path))
    seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
    size = path.stat().st_size / 1e6
    print(
        f"{size:.0f} MB, {kept:,} footprints kept: {seconds:.1f} s ({size / seconds:.0f} MB/s), "
        f"CPU {cpu_seconds:.1f} s ({size / cpu_seconds:.0f} MB/s), peak memory +{peak_megabytes() - memory:.0f} MB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=500)
    size = parser.parse_args().megabytes * 10**6
    with tempfile.TemporaryDirectory() as folder:
        write_city(path := Path(folder) / "city.gml", size)
        # A fresh process for each, so that each has its own peak.
        for one_road in (False, True):
            process = multiprocessing.get_context("spawn").Process(target=measure, args=(path, one_road))
            process.start()
            process.join()
            if process.exitcode:
                sys.exit(process.exitcode)


if __name__ == "__main__":
    main()
