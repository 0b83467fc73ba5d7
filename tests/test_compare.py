"""`compare`, on the handmade result and a later one that differs from it in every way that it can."""

import json
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
from shapely.affinity import translate

from facade_eval import schema
from facade_eval.errors import InputError
from facade_eval.outputs.comparison import workbook
from facade_eval.outputs.folder import write_result
from facade_eval.outputs.map.pages import CHANGE_COLOURS
from facade_eval.pipeline.compare import building_changes, compare, compare_results
from tests.map.browser import chromium, colour_at, inside, opened, search, totals  # noqa: F401
from tests.outputs import handmade as made
from tests.outputs.reading import csv_rows, snapshot


def later():
    """The flats' 6 far dwellings now pass and 0012's 3 fail; corner fails both; house made way for annex."""
    result = made.handmade(made.AWKWARD, ())
    groups = result.groups.assign(
        verdict=["pass", "fail_both", "pass", "fail_both", "fail_day", "not_evaluated"]
    )
    groups.loc[0, "dwellings"] = 2
    buildings = made.make_buildings(groups)
    buildings.loc[0, ["id", "geometry"]] = ["annex", translate(buildings.geometry[0], 20)]
    units = made.make_units(groups, result.blocks)
    summary = made.make_summary(groups, {})
    summary["settings"] |= {"model": "2023", "fiscal_year": 2030}
    sections = made.make_sections(groups, made.AWKWARD)
    groups.loc[0, "building_id"] = "annex"
    changed = {"groups": groups, "buildings": buildings, "units": units, "sections": sections}
    return replace(result, summary=summary, to_survey=result.to_survey.head(0), **changed)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("比較")
    write_result(made.handmade(), folder / "2025", "en")
    write_result(later(), folder / "2030", "en")
    return folder


@pytest.fixture(scope="module")
def messages(folder):
    return compare_results(folder / "2025", folder / "2030", folder / "out", "en")


def test_the_headlines_come_first_and_differing_settings_are_named(messages):
    assert [text.en for text in messages] == [
        "Within both limits: 4 of 16 dwellings (25.0%) in A (2025), and 8 of 17 (47.1%) in B (2030).",
        "Dwellings that came within the limits: 6. Dwellings that went over: 3. "
        "Change in those within through dwellings added, removed or recounted: +1.",
        "Buildings: 1 gained, 1 lost, 1 otherwise changed, 1 added, 1 removed, 2 the same.",
        'The settings differ, which may itself account for changes: model: "2018" → "2023".',
    ]


def test_the_summary_accounts_for_the_whole_change(folder, messages):
    summary = json.loads((folder / "out" / "summary.json").read_text(encoding="utf-8"))
    assert [summary[key] for key in ("gained", "lost", "other")] == [6, 3, 1]
    assert summary["change"]["dwellings_pass"] == 6 - 3 + 1
    assert summary["sections"]["S1"] == {"gained": 6, "lost": 0, "other": 1}
    assert summary["settings"] == {"model": {"a": "2018", "b": "2023"}}
    assert summary["warnings"] == [messages[3].en]


def test_the_workbook_lists_sections_and_changed_buildings(folder, messages):
    book = openpyxl.load_workbook(folder / "out" / "comparison.xlsx")
    sections = {row[0].value: row for row in book["By section"].iter_rows()}
    assert [cell.value for cell in sections["S1"][1:12]] == [
        made.AWKWARD,
        11,
        12,
        1,
        8,
        9.1,
        66.7,
        6,
        0,
        1,
        7,
    ]
    assert sections["S1"][1].data_type == "s"
    assert [cell.value for cell in sections["Total"][2:12]] == [16, 17, 4, 8, 25, 47.1, 6, -3, 1, 4]
    assert [list(row.values())[:5] for row in csv_rows(folder / "out", "building_changes")] == [
        ["0012", "S10", "Lost", "0", "3"],
        ["flats", "S1", "Gained", "6", "0"],
        ["corner", "S2", "Other", "0", "0"],
        ["annex", "S1", "Added", "0", "0"],
        ["house", "S1", "Removed", "0", "0"],
    ]
    assert ("Edition of the model [model]", "2018", "2023") in book["Conditions"].iter_rows(values_only=True)


def test_the_map_colours_each_change_as_the_workbook_names_it(chromium, folder, messages):  # noqa: F811
    buildings = pd.concat([later().buildings, made.handmade().buildings.head(1)])
    changes = {"0012": "lost", "flats": "gained", "corner": "changed", "annex": "added", "house": "removed"}
    with opened(chromium, folder / "out" / "map.html") as page:
        page.click("#legend summary")
        for name, change in (changes | {"unknown": "same"}).items():
            assert colour_at(page, buildings, inside(buildings, "id", name)) == CHANGE_COLOURS[change]
        assert totals(page) == later().summary["total"]
        assert "settings differ" in page.inner_text("footer")
        search(page, "house")
        assert "Not in this case" in page.inner_text(".leaflet-popup")
        page.select_option("#state", label="A (2025)")
        assert totals(page) == made.handmade().summary["total"]


def test_a_result_compared_with_itself_has_no_change_and_no_warning(folder, tmp_path):
    messages = compare_results(folder / "2025", folder / "2025", tmp_path, "ja")
    assert len(messages) == 3
    assert "変化なし 6棟" in messages[2].ja
    assert csv_rows(tmp_path, "building_changes") == []


@pytest.mark.parametrize("out", ["2025", "2030", "2030/../2025"])
def test_it_never_writes_over_a_result(folder, out):
    before = snapshot(folder)
    with pytest.raises(InputError, match="holds a result"):
        compare_results(folder / "2025", folder / "2030", folder / out, "en")
    assert snapshot(folder) == before


def test_a_folder_that_is_no_result_is_refused_before_anything_is_written(folder, tmp_path):
    with pytest.raises(InputError, match=r"no summary\.json"):
        compare_results(folder / "2025", tmp_path, tmp_path / "out", "en")
    assert snapshot(tmp_path) == {}


@pytest.mark.parametrize(
    ("was", "now", "expected"),
    [
        ((2, 8), (7, 3), ("gained", 5, 0)),
        ((2, 8), (12, 6), ("gained", 2, 0)),  # the other 8 are newly counted
        ((2, 8), (2, 0), ("changed", 0, 0)),  # fewer fail, but none came within
        ((0, 0), (0, 4), ("changed", 0, 0)),
        ((5, 0), (1, 9), ("lost", 0, 4)),
    ],
)
def test_a_recount_is_neither_gain_nor_loss(was, now, expected):
    def building(passing, failing):
        counts = {"dwellings": passing + failing, "dwellings_pass": passing, "dwellings_fail_both": failing}
        return pd.DataFrame([{"id": "1", "section_id": "S"} | dict.fromkeys(schema.COUNTS, 0) | counts])

    assert (
        tuple(building_changes(building(*was), building(*now)).loc[0, ["change", "gained", "lost"]])
        == expected
    )


def test_ids_that_name_other_buildings_are_not_matched():
    a = made.handmade()
    b = replace(a, buildings=a.buildings.assign(id=a.buildings["id"].to_numpy()[[1, 2, 3, 4, 0, 5]]))
    found = compare(a, b, ("a", "b"))
    assert found.buildings_by_change == {
        "lost": 0,
        "gained": 0,
        "changed": 0,
        "added": 5,
        "removed": 5,
        "same": 1,
    }
    assert ["5 m apart" in found.warnings[0].en, "Only 1 of 6" in found.warnings[1].en] == [True, True]


def test_results_in_different_zones_are_matched_by_place():
    b = made.handmade()
    a = replace(b, buildings=b.buildings.to_crs("EPSG:6676"), sections=b.sections.to_crs("EPSG:6676"))
    found = compare(a, b, ("a", "b"))
    assert (found.buildings_by_change["same"], found.warnings) == (6, [])


def test_a_section_of_one_result_only_and_a_changed_basis_are_told():
    a = made.handmade()
    sections = a.sections[a.sections["section_id"] != "S10"].assign(basis=["measured", "measured", "none"])
    found = compare(a, replace(a, sections=sections, buildings=a.buildings.drop(index=3)), ("a", "b"))
    assert found.sections.loc["S10", "other"] == -3
    assert found.warnings[0].en == "Sections that only A has (1): S10."
    assert found.warnings[1].en.endswith("(1): S2.")


def test_a_long_list_of_buildings_goes_on_several_sheets(monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 2)
    sheets = workbook.comparison_sheets(compare(made.handmade(), later(), ("a", "b")), "en")[3:]
    assert {sheet.name: len(sheet.tables[0]) for sheet in sheets} == {
        "By building (1)": 2,
        "By building (2)": 2,
        "By building (3)": 1,
    }
