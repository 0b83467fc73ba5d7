"""The files of a real run on the sample town, each read by the program that it is meant for."""

import json
import re
import shutil

import numpy as np
import openpyxl
import pyogrio
import pytest
import rasterio
from geopandas import GeoDataFrame, points_from_xy

from facade_eval import Settings, evaluate, read_buildings, read_roads
from facade_eval.inputs.saved_result import read_result
from facade_eval.outputs.palette import LEVEL_COLOURS, VERDICT_COLOURS
from facade_eval.pipeline.project import load_inputs, load_project
from facade_eval.schema import COUNTS
from tests.map.browser import chromium, opened, totals  # noqa: F401
from tests.outputs.conftest import TOWN
from tests.outputs.gis import seen_by_qgis, validate
from tests.outputs.handmade import AWKWARD
from tests.outputs.reading import assert_same, csv_rows, rows_of, sheet_rows
from tests.support import ROOT

# The order of the published tables.
PRINTED = ["dwellings", "dwellings_pass", "dwellings_fail_night", "dwellings_fail_day", "dwellings_fail_both"]
SPACES = {"total": "全体", "near": "近接空間", "far": "非近接空間"}


def layer(folder, name):
    return pyogrio.read_dataframe(folder / "result.gpkg", layer=name)


@pytest.fixture(scope="module")
def qgis(town, tmp_path_factory):
    copy = shutil.copytree(town, tmp_path_factory.mktemp("qgis") / "out")
    return seen_by_qgis(copy, copy.parent)


def test_the_geopackage_is_valid(town):
    assert validate(town) == ""


def test_qgis_styles_and_draws_every_feature_of_every_layer(town, qgis):
    assert qgis["messages"] == []
    assert len(qgis["layers"]) == 7
    for name, seen in qgis["layers"].items():
        rows = layer(town, name)
        assert seen["valid"]
        assert [field for field, alias in seen["aliases"].items() if alias.isascii()] == ["fid"]
        wanted = rows["period"] == "day" if name == "contours" else [True] * len(rows)
        assert [len(symbols) for symbols in seen["drawn"]] == list(wanted)
        assert len(seen["colours"]) > 2
    verdicts = layer(town, "buildings")["verdict"]
    assert qgis["layers"]["buildings"]["drawn"] == [[VERDICT_COLOURS[verdict]] for verdict in verdicts]
    assert {VERDICT_COLOURS["pass"], VERDICT_COLOURS["fail_both"]} <= set(qgis["project"]["colours"])
    bands = layer(town, "contours")
    assert qgis["layers"]["contours"]["drawn"][bands["level_to"].tolist().index(65.5)] == [LEVEL_COLOURS[3]]


def test_the_workbook_the_geopackage_and_the_summary_have_the_same_totals(town):
    summary = json.loads((town / "summary.json").read_text(encoding="utf-8"))
    units = layer(town, "units")
    assert 0 < summary["total"]["dwellings_pass"] < summary["total"]["dwellings"]
    for name in ("buildings", "units", "sections"):
        assert layer(town, name)[list(COUNTS)].sum().to_dict() == summary["total"]
    for space, label in SPACES.items():
        expected = (units if space == "total" else units[units["space"] == space])[PRINTED].sum().tolist()
        assert [summary[space][name] for name in PRINTED] == expected
        assert rows_of(town, "概要", label)[0][1:6] == expected
        for sheet in ("区間別", "道路種別", "類型別", "ユニット別"):
            rows = [row for row in sheet_rows(town, sheet) if label in row]
            *parts, total = (row[row.index(label) + 1 :][:5] for row in rows)
            assert total == expected
            assert np.sum(parts, axis=0).tolist() == expected or (sheet, space) == ("ユニット別", "total")
    heading, *rows = sheet_rows(town, "建物")
    assert sum(row[heading.index("評価戸数")] for row in rows) == summary["total"]["dwellings"]
    assert rows_of(town, "対策比較", AWKWARD)[0][1:6] == [
        summary["scenarios"][AWKWARD][name] for name in PRINTED
    ]


def test_a_scenarios_attainment_comes_with_its_range(town):
    for row in csv_rows(town, "scenarios"):
        higher, lower = (float(row[f"達成率の幅(%) レベル{sign}2dB"]) for sign in "+-")
        assert higher < float(row["割合(%) 昼夜とも基準値以下"]) < lower


def test_each_section_and_unit_has_the_geopackages_counts_in_the_workbook(town):
    for name, sheet, key, first in (
        ("sections", "区間別", "section_id", 3),
        ("units", "ユニット別", "unit_id", 4),
    ):
        printed = {row[0]: row[first : first + 5] for row in reversed(sheet_rows(town, sheet)) if row}
        for row in layer(town, name).to_dict("records"):
            assert printed[row[key]] == [row[column] for column in PRINTED]


def test_the_map_shows_the_workbooks_totals_and_the_awkward_name(town, chromium):  # noqa: F811
    with opened(chromium, town / "map.html") as page:
        for space, label in SPACES.items():
            assert [totals(page, space)[name] for name in PRINTED] == rows_of(town, "概要", label)[0][1:6]
        assert AWKWARD in page.text_content("#sections")


def test_an_awkward_road_name_stays_text_in_the_other_files(town, qgis):
    cells = [cell for sheet in openpyxl.load_workbook(town / "report.xlsx") for row in sheet for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f"]
    assert {"区間一覧", "区間別", "路線別", "道路端"} <= {
        cell.parent.title for cell in cells if cell.value == AWKWARD
    }
    assert "'" + AWKWARD in [row["路線名"] for row in csv_rows(town, "sections")]
    assert AWKWARD in layer(town, "sections")["name"].tolist()
    assert f"対策案: {AWKWARD} (判定)" in [seen["title"] for seen in qgis["project"]["layers"]]


def test_no_code_reaches_the_japanese_workbook_unnamed(town):
    for key, column in (
        ("buildings", "推定した項目"),
        ("buildings", "備考"),
        ("sections", "推定した項目"),
        ("sections", "備考"),
    ):
        assert not [row[column] for row in csv_rows(town, key) if re.search("[a-z_]{3}", row[column])]


def test_the_manual_names_every_column(town):
    manual = (ROOT / "docs" / "outputs.md").read_text(encoding="utf-8")
    for name, geometry in pyogrio.list_layers(town / "result.gpkg"):
        for column in layer(town, name).columns.drop("geometry") if geometry else ():
            assert f"`{column}`" in manual or f"`{column.rpartition('_')[0]}_*`" in manual


def test_the_saved_result_comes_back_exactly(town, town_result):
    assert_same(read_result(town), town_result)


def test_the_grid_has_the_level_that_a_point_gets_there(town):
    with rasterio.open(town / "grid_night.tif") as raster:
        levels = raster.read(1, masked=True)
        rows, columns = (index[::29] for index in np.nonzero(~levels.mask))
        x, y = raster.xy(rows, columns)
    roads = read_roads(TOWN / "roads.gpkg")
    points = GeoDataFrame(geometry=points_from_xy(x, y), crs=roads.crs)
    settings = Settings(method="ray", reflections=0)
    result = evaluate(read_buildings(TOWN / "buildings.gpkg"), roads, points=points, settings=settings)
    found = result.points.set_index([result.points.geometry.x, result.points.geometry.y])["laeq_night"]
    assert len(rows) > 5
    np.testing.assert_allclose(found.loc[list(zip(x, y, strict=True))], levels[rows, columns], atol=0.3)


def test_the_filled_in_building_sheet_comes_back_as_a_survey(town, tmp_path):
    book = openpyxl.load_workbook(town / "report.xlsx")
    cells = dict(zip((cell.value for cell in book["建物"][1]), book["建物"][2], strict=True))
    for heading, value in {"用途": "集合住宅", "階数": 7, "戸数": 33, "防音性能(dB)": 30}.items():
        cells[f"調査:{heading}"].value = value
    book.save(tmp_path / "調査.xlsx")
    inputs = load_inputs(load_project(TOWN / "project.toml", {"survey": [tmp_path / "調査.xlsx"]}, []))
    (surveyed,) = inputs.buildings[inputs.buildings["notes"].str.contains("surveyed")].to_dict("records")
    found = [surveyed[name] for name in ("id", "use", "storeys", "dwellings", "insulation")]
    assert found == [cells["建物ID"].value, "apartment", 7, 33, 30]
