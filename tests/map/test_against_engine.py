"""The page's arithmetic against the engine's, on the demo town, on one page and on several."""

import pytest

from facade_eval import Scenario, Settings, evaluate, read_buildings, read_roads, read_zoning
from facade_eval.outputs.map import pages, write_map
from facade_eval.schema import COUNTS, SPACES
from tests.map.browser import cells, opened, pick, search, section_counts, totals
from tests.support import ROOT

TOWN = ROOT / "data_samples" / "town"
# Every section; 103 is measured, and 201 and 202 cross the others.
TRIALS = [("101", 1.0), ("102", 3.0), ("102", 0.1), ("103", 2.7), ("104", 20.0), ("201", 6.5), ("202", 4.0)]


@pytest.fixture(scope="module", params=["section-average", "ray"])
def result(request):
    return evaluate(
        read_buildings(TOWN / "buildings.gpkg"),
        read_roads(TOWN / "roads.gpkg"),
        zoning=read_zoning(TOWN / "zoning.gpkg"),
        settings=Settings(method=request.param, reflections=0, residual_day=45, residual_night=38),
        scenarios=[
            Scenario(name=f"{key} {decibels}", sections=[key], reduction=decibels) for key, decibels in TRIALS
        ],
    )


def counted(sections):
    failing = sections["dwellings"] - sections["dwellings_pass"]
    return dict(zip(sections["section_id"], zip(sections["dwellings"], failing, strict=True), strict=True))


def assert_slider_agrees(page, result, key, decibels):
    expected = result.scenarios[f"{key} {decibels}"]
    page.fill("#reduction", f"{decibels:g}")
    assert totals(page) == result.summary["scenarios"][f"{key} {decibels}"]
    for space in SPACES:
        assert (
            totals(page, space)
            == expected.units[expected.units["space"] == space][list(COUNTS)].sum().to_dict()
        )
    assert section_counts(page).items() <= counted(expected.sections).items()


def test_the_sliders_totals_equal_the_engines(chromium, result, tmp_path):
    write_map(result, tmp_path)
    assert len({counts["dwellings_pass"] for counts in result.summary["scenarios"].values()}) > 4
    with opened(chromium, tmp_path / "map.html") as page:
        assert totals(page) == result.summary["total"]
        assert section_counts(page) == counted(result.sections)
        for key, decibels in TRIALS:
            pick(page, key)
            assert_slider_agrees(page, result, key, decibels)


def test_a_crossing_building_keeps_the_other_roads_share(chromium, result, tmp_path):
    write_map(result, tmp_path)
    after = result.scenarios["201 6.5"].buildings
    corner = after[after["change_day"].between(-5, -1)].iloc[0]
    with opened(chromium, tmp_path / "map.html") as page:
        pick(page, "201")
        page.fill("#reduction", "6.5")
        search(page, corner["id"])
        shown = cells(page, ".leaflet-popup tbody tr")[1][3:]
    # Cut to one decimal, from energies that are good to 0.001 dB.
    levels = [float(text.partition("(")[2].rstrip(")")) for text in shown]
    assert levels == pytest.approx([corner["laeq_day"] - 0.05, corner["laeq_night"] - 0.05], abs=0.051)


@pytest.mark.parametrize("result", ["ray"], indirect=True)
def test_a_large_map_is_split_and_nothing_is_lost(chromium, result, tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "PAGE_BYTES", 80_000)
    write_map(result, tmp_path, "en")
    files = sorted((tmp_path / "map").iterdir())
    assert len(files) > 2
    with opened(chromium, tmp_path / "map.html") as page:
        assert totals(page) == result.summary["total"]
        assert section_counts(page) == counted(result.sections)
        for key, decibels in TRIALS[1::2]:
            pick(page, key)
            page.click("#picked a")
            assert_slider_agrees(page, result, key, decibels)
            page.click("nav a")

        wanted = result.buildings["id"].iloc[-1]
        search(page, wanted)
        assert page.inner_text(".leaflet-popup h3") == f"Building ID {wanted}"

        listed = []
        for file in files:
            page.goto(file.as_uri())
            page.wait_for_selector("#sections")
            listed += section_counts(page).items()
        assert sorted(listed) == sorted(counted(result.sections).items())
