"""From files as they are to a result, and from the result's survey form back in."""

import csv
import io
import json

import geopandas as gpd
import openpyxl
import pytest
from typer.testing import CliRunner

from facade_eval.cli import app
from tests.inputs.making import houses, load, saved, two_roads
from tests.support import SHARED, needs_shared

FORMATS = SHARED / "formats"
COUNTS = "light_day,heavy_day,light_night,heavy_night"


def run(folder, *more, **files):
    flags = [
        f"--{name}={each}"
        for name, paths in files.items()
        for each in (paths if isinstance(paths, list) else [paths])
    ]
    assert (
        CliRunner()
        .invoke(app, ["run", *flags, "-o", str(folder / "out"), *more], catch_exceptions=False)
        .exit_code
        == 0
    )
    total = json.loads((folder / "out" / "summary.json").read_text("utf-8"))["total"]
    return total, *(
        gpd.read_file(folder / "out" / "result.gpkg", layer=name) for name in ("buildings", "sections")
    )


@pytest.mark.parametrize(
    ("lang", "sheet", "use"), [("ja", "建物", "調査:用途"), ("en", "Buildings", "Survey: use")]
)
def test_the_survey_form_of_a_run_reads_back(tmp_path, lang, sheet, use):
    buildings = houses(3, id=["007", "-8", "c"], height=[6.0] * 3)
    roads = two_roads(laeq_day=[70, 70])
    run(
        tmp_path,
        "--lang",
        lang,
        buildings=saved(tmp_path, "b.gpkg", buildings),
        roads=saved(tmp_path, "r.gpkg", roads),
    )
    book = openpyxl.load_workbook(tmp_path / "out" / "report.xlsx")
    head, *rows = book[sheet].iter_rows()
    first = [cell.value for cell in head].index(use)
    row = next(each for each in rows if each[0].value == "007")
    for cell, value in zip(row[first:], ("集合住宅", 3, 9, 30), strict=False):
        cell.value = value
    book.save(tmp_path / "filled.xlsx")
    found = load(tmp_path, buildings=buildings, survey=tmp_path / "filled.xlsx").buildings
    assert found[["use", "storeys", "dwellings", "insulation"]].iloc[0].tolist() == ["apartment", 3, 9, 30]
    assert found["use"][1:].isna().all()

    with (tmp_path / "out" / "csv" / "buildings.csv").open(encoding="utf-8-sig", newline="") as stream:
        table = list(csv.reader(stream))
    for line in table[1:]:
        line[table[0].index(use)] = "school"
    text = io.StringIO()
    csv.writer(text).writerows(table)
    assert (
        load(tmp_path, buildings=buildings, survey=text.getvalue()).buildings["use"].tolist()
        == ["school"] * 3
    )


@needs_shared
def test_plateau_buildings_with_raw_gsi_roads(tmp_path):
    path = FORMATS / "gsi" / "nishitokyo_roads.gpkg"
    total, buildings, sections = run(
        tmp_path,
        buildings=FORMATS / "plateau" / "53395404_bldg_6697_op.gml",
        roads=path,
        traffic=saved(tmp_path, "t.csv", f"道路種別,{COUNTS}\n都道,600,60,150,20"),
    )
    assert total["dwellings"] > 0 == total["dwellings_not_evaluated"]
    assert set(sections["basis"]) == {"calculated"}
    # Half of a road of these two width classes is 2.5 or 5.5 m.
    assert buildings.distance(gpd.read_file(path).query("rdCtg == 1").union_all()).max() <= 55.5


@needs_shared
def test_ishigaki_from_one_pbf_and_a_sheet_by_route(tmp_path):
    path = FORMATS / "osm" / "Ishigakishi.osm.pbf"
    sheet = saved(tmp_path, "t.csv", f"route,{COUNTS}\n390,700,50,120,10\n79,500,40,90,8")
    total, _, sections = run(tmp_path, buildings=path, roads=path, traffic=sheet)
    assert total["dwellings"] > 1000 and total["dwellings_not_evaluated"] > 1000
    counted = sections["name"][sections["basis"] == "calculated"]
    assert counted.str.contains("390号|石垣港伊原間線").all()
    assert (sections["basis"][sections["name"].str.contains("87号")] == "none").all()


@needs_shared
def test_umezato_with_a29_zoning_and_the_census(tmp_path):
    """The set's own traffic is each route's median in the same census, worked out separately."""
    own = gpd.read_file(SHARED / "umezato" / "roads.gpkg")
    roads = own.drop(columns=COUNTS.split(",")).assign(route=own["section_id"].str.extract(r"(\d+)")[0])
    total, buildings, sections = run(
        tmp_path,
        buildings=SHARED / "umezato" / "buildings.gpkg",
        roads=saved(tmp_path, "r.gpkg", roads),
        zoning=SHARED / "umezato" / "zoning.gpkg",
        traffic=FORMATS / "census" / "zkntrf13.csv",
    )
    assert len(buildings) == 3984 and total["dwellings_not_evaluated"] == 0
    assert set(buildings["zone"]) == {"A", "B", "C"}
    expected = own.groupby("section_id")["light_day"].first()
    assert sections.set_index("section_id")["light_day"].to_dict() == pytest.approx(expected.to_dict(), abs=1)
