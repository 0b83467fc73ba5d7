"""The workbook and CSV files of the hand-made result. Expected figures are counted from its GROUPS by hand."""

import codecs
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from facade_eval import schema
from facade_eval.outputs.labels import catalogue
from facade_eval.outputs.report import buildings, counts, write_report
from facade_eval.settings import Settings
from tests.outputs.handmade import AWKWARD, handmade
from tests.outputs.reading import csv_rows, rows_of, sheet_rows


@pytest.fixture(scope="module")
def ja(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ja")
    write_report(handmade(), folder, "ja")
    return folder


@pytest.fixture(scope="module")
def en(tmp_path_factory):
    folder = tmp_path_factory.mktemp("en")
    write_report(handmade(), folder, "en")
    return folder


def test_summary_has_the_four_classes_in_the_published_order(ja):
    # 戸, then %, then attainment at +2 and -2 dB, then not evaluated. 3/16 is 18.75 %.
    assert rows_of(ja, "概要", "全体") == [["全体", 16, 4, 6, 2, 4, 25, 37.5, 12.5, 25, 18.8, 87.5, 5]]
    total = csv_rows(ja, "summary")[0]
    assert total["戸数(戸) 昼のみ基準値以下"] == "6"  # the six flats that fail by night
    assert total["戸数(戸) 夜のみ基準値以下"] == "2"


def test_a_split_block_counts_in_both_spaces(ja):
    assert rows_of(ja, "概要", "近接空間")[0][1:6] == [7, 1, 0, 2, 4]
    assert rows_of(ja, "概要", "非近接空間")[0][1:6] == [9, 3, 6, 0, 0]


def test_summary_has_a_chart_and_its_cautions(ja):
    assert len(openpyxl.load_workbook(ja / "report.xlsx")["概要"]._charts) == 1
    text = "".join(str(row[0]) for row in sheet_rows(ja, "概要") if row)
    for part in (
        "2019～2025年度",
        "4戸(25.0%)",
        "5戸あります",
        "81.3%",
        "31.3%",
        "1区間",
        "様式そのものではありません",
    ):
        assert part in text


@pytest.mark.parametrize(
    ("part", "whole", "expected"), [(1, 16, 6.3), (1, 2000, 0.1), (88, 108, 81.5), (0, 3, 0)]
)
def test_percentages_round_half_up(part, whole, expected):
    assert counts.percent(pd.Series([part]), pd.Series([whole])).item() == expected


def test_sections_are_in_natural_order_and_a_ratio_of_nothing_is_blank(en):
    rows = [row for row in csv_rows(en, "by_section") if row["Space"] == "All"]
    assert [(row["Section ID"], row["Dwellings"], row["Share (%) Within both limits"]) for row in rows] == [
        ("S1", "11", "9.1"),
        ("S2", "2", "0"),
        ("S10", "3", "100"),
        ("S11", "0", ""),
        ("Total", "16", "25"),
    ]


def test_a_crossing_dwelling_is_under_both_routes_and_once_in_the_total(en):
    rows = [row for row in csv_rows(en, "by_route") if row["Space"] == "All"]
    assert [(row["Road name"], row["Dwellings"], row["Also under another route"]) for row in rows] == [
        ("甲州街道", "13", "2"),
        ("環七通り", "5", "2"),
        ("(section S11)", "0", "0"),
        ("Sum of the routes", "18", "4"),
        ("Total, counted once", "16", "2"),
    ]


def test_a_dwelling_beside_two_sections_of_one_route_counts_once_under_it(tmp_path):
    result = handmade()
    beside = pd.DataFrame({"building_id": ["flats", "flats"], "section_id": ["S2", "not in this result"]})
    write_report(replace(result, exposures=pd.concat([result.exposures, beside])), tmp_path, "en")
    assert rows_of(tmp_path, "By route", "甲州街道")[0][4] == 13


@pytest.mark.parametrize(
    ("key", "column", "expected"),
    [
        ("by_zone", "Zone", {"Zone A": 3, "Zone B": 11, "Zone C": 2}),
        ("by_road_class", "Road class", {"National road": 13, "Prefectural road": 3, "Municipal road": 0}),
    ],
)
def test_tables_by_zone_and_road_class(en, key, column, expected):
    found = {row[column]: int(row["Dwellings"]) for row in csv_rows(en, key) if row["Space"] == "All"}
    assert found == expected | {"Total": 16}


def test_bands_take_levels_rounded_half_up(ja):
    # By day 50.4 is in ≤ 50, 70.49 in 66-70 and 70.5 in 71-75.
    assert rows_of(ja, "レベル別", "昼間 全体")[0][1:] == [16, 3, 0, 0, 6, 1, 6, 0, 0]
    assert rows_of(ja, "レベル別", "夜間 近接空間")[0][1:] == [7, 0, 0, 0, 3, 4, 0, 0, 0]


def test_roadside_levels_meet_both_limits_in_whole_decibels(ja):
    def outcomes(row):
        return "".join(
            row[f"{kind}との比較 {period}"] for kind in ("基準", "限度") for period in ("昼間", "夜間")
        )

    found = {row["評価区間番号"]: outcomes(row) for row in csv_rows(ja, "roadside")}
    assert found == {"S1": "○×○○", "S2": "×××○", "S10": "×○○○", "S11": ""}
    assert list(map(outcomes, csv_rows(ja, "measurements"))) == ["○×○○", ""]  # the second is a rear point


def test_the_indoor_standard_stands_apart(en):
    total = next(row for row in csv_rows(en, "indoor") if row["Space"] == "All")
    assert total["Dwellings, by the indoor standard Within both limits"] == "10"
    assert (total["Dwellings"], total["Over a limit outdoors"], total["Of these, within indoors"]) == (
        "12",
        "12",
        "10",
    )
    assert csv_rows(en, "summary")[0]["Dwellings Within both limits"] == "4"


def test_a_scenario_shows_its_change(en):
    assert rows_of(en, "Scenarios", "排水性舗装")[0][1:6] == [16, 14, 0, 2, 0]
    first = csv_rows(en, "scenario_排水性舗装")[0]
    assert [first[f"Dwellings over a limit {when}"] for when in ("Present", "After", "Change")] == [
        "10",
        "0",
        "-10",
    ]
    assert first["Roadside change (dB) Night"] == "-3"
    assert rows_of(en, "Scenario 排水性舗装", "Changed: Pavement = Porous; Sections = S1")


def test_a_needed_reduction_is_rounded_up(en):
    first, second = csv_rows(en, "priorities")
    assert first["Reduction needed (dB) For 90 %"] == "0.6"
    assert (second["Reduction needed (dB) For 90 %"], second["Reduction needed (dB) For 100 %"]) == (
        "2.5",
        "",
    )


def test_the_field_plan_and_the_stale_section(en):
    assert [row["Section ID"] for row in csv_rows(en, "to_measure")] == ["S2", "S10"]
    assert [row["Assumed"] for row in csv_rows(en, "to_survey")] == ["Use; Dwellings", "Storeys"]
    stale = [(row["Section ID"], row["Fiscal year"]) for row in csv_rows(en, "sections") if row["Age"]]
    assert stale == [("S10", "2019")]


def test_conditions_have_the_record_of_the_run(ja):
    cells = {cell for row in sheet_rows(ja, "評価条件") for cell in row}
    assert {"ASJ RTN-Model 2018", "区間平均法", "0123abcd" * 8, '© A, "B"', 81.3, 31.3} <= cells
    assert {
        "レベルは四捨五入します。",
        "区間 S11 には騒音レベルがありません。",
        *Settings.model_fields,
    } <= cells


def test_the_building_sheet_is_a_form(ja):
    sheet = openpyxl.load_workbook(ja / "report.xlsx")["建物"]
    columns = {column[0].value: column[1:] for column in sheet.iter_cols()}
    assert [cell.value for cell in columns["建物ID"]] == [
        "house",
        "flats",
        "shed",
        "corner",
        "0012",
        "unknown",
    ]
    assert [cell.value for cell in columns["昼間\nLAeq\n(dB)"]] == [70, 71, 58, 73, 50, None]
    assert columns["推定した項目"][1].value == "用途、戸数、道路条件"
    lists = {str(rule.sqref): rule.formula1 for rule in sheet.data_validations.dataValidation}
    for heading in ("調査:用途", "調査:階数", "調査:戸数", "調査:防音性能(dB)"):
        cells = columns[heading]
        assert all(cell.value is None for cell in cells)
        assert f"{cells[0].coordinate}:{cells[-1].coordinate}" in lists
    assert '"独立住宅,集合住宅,併用住宅,学校,病院,非住居"' in lists.values()
    # 33 km south and 15 km west of zone IX's origin, 36° N 139° 50′ E.
    assert columns["緯度"][0].value == pytest.approx(36 - 33 / 110.95, abs=0.001)
    assert columns["経度"][0].value == pytest.approx(139 + 50 / 60 - 15 / 90.5, abs=0.001)


def test_every_sheet_is_set_up_for_a4_and_listed(ja):
    book = openpyxl.load_workbook(ja / "report.xlsx")
    for sheet in book:
        assert sheet.page_setup.paperSize == 9
        assert sheet.sheet_properties.pageSetUpPr.fitToPage
    for name in ("区間一覧", "区間別", "路線別", "ユニット別", "街区", "優先順位", "建物"):
        assert book[name].freeze_panes
        assert book[name].print_title_rows
    links = [row[0].hyperlink.location for row in book["目次"].iter_rows() if row[0].hyperlink]
    assert [link.removesuffix("!A1").strip("'") for link in links] == book.sheetnames[2:]


def test_csv_files_open_in_excel(ja):
    for file in (ja / "csv").iterdir():
        content = file.read_bytes()
        assert content.startswith(codecs.BOM_UTF8)
        assert content.count(b"\n") == content.count(b"\r\n")
        headings = content.decode("utf-8-sig").splitlines()[0].split(",")
        assert len(set(headings)) == len(headings)
    assert csv_rows(ja, "inputs")[0]["出典"] == '© A, "B"'


def test_an_awkward_name_stays_text(tmp_path):
    write_report(handmade(AWKWARD, [AWKWARD, "a/b", "A\\B", "<r>" + "𠮷" * 40 + "</r>"]), tmp_path, "en")
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f"]
    assert {"Sections", "By route", "Scenarios"} <= {
        cell.parent.title for cell in cells if cell.value == AWKWARD
    }
    assert len([name for name in book.sheetnames if name.startswith("Scenario ")]) == 4
    assert max(len(name.encode("utf-16-le")) for name in book.sheetnames) <= 62
    assert csv_rows(tmp_path, "sections")[0]["Road name"] == "'" + AWKWARD
    assert len(list((tmp_path / "csv").glob("scenario_*.csv"))) == 4


@pytest.mark.parametrize(("most", "sizes"), [(4, [4, 2]), (2, [2, 2, 2])])
def test_a_long_building_sheet_is_split_with_an_index(tmp_path, monkeypatch, most, sizes):
    monkeypatch.setattr(buildings, "MOST_ROWS", most)
    write_report(handmade(), tmp_path, "en")
    book = CalamineWorkbook.from_path(tmp_path / "report.xlsx")
    parts = {
        name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names if "Buildings" in name
    }
    assert list(parts) == ["Buildings", "Buildings (2)", "Buildings (3)"][: len(sizes)]
    assert [len(rows) - 1 for rows in parts.values()] == sizes
    indexed = []
    for entry in csv_rows(tmp_path, "building_index"):
        rows = parts[entry["Sheet"]][int(entry["First row"]) - 1 : int(entry["Last row"])]
        assert {row[1] for row in rows} == {entry["Section ID"]}
        indexed += [row[0] for row in rows]
    assert sorted(indexed) == sorted(handmade().buildings["id"])
    assert len(csv_rows(tmp_path, "buildings_2")) == sizes[1]


def test_every_code_and_setting_has_a_label():
    tables = {
        "note": schema.NOTES,
        "verdict": schema.VERDICTS,
        "use": schema.USES,
        "zone": schema.ZONES,
        "basis": schema.BASES,
        "road_class": schema.ROAD_CLASSES,
        "structure": schema.STRUCTURES,
        "pavement": schema.PAVEMENTS,
        "column": [*schema.BUILDING_COLUMNS, *schema.ROAD_COLUMNS, *schema.COUNTS],
        "setting": Settings.model_fields,
    }
    wanted = {f"{table}.{code}" for table, codes in tables.items() for code in codes}
    assert wanted - set(catalogue("ja")) == set()
