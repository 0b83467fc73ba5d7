"""The map of the handmade result, driven as an officer would. Expected figures are read off its GROUPS."""

import re
import subprocess
from dataclasses import replace
from shutil import which

import folium
import pytest
from matplotlib.image import imsave
from shapely import Point

from facade_eval.outputs.map import make_map, write_map
from facade_eval.outputs.palette import LEVEL_COLOURS, VERDICT_COLOURS
from tests.map.browser import (
    PHONE,
    cells,
    colour_at,
    inside,
    opened,
    pick,
    pixel_of,
    search,
    section_counts,
    totals,
)
from tests.outputs.handmade import AWKWARD, handmade
from tests.support import require

RESULT = handmade()


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("地図")
    write_map(RESULT, folder, "en")
    return folder / "map.html"


@pytest.fixture
def page(chromium, file):
    with opened(chromium, file) as page:
        yield page


def colour_of(page, building):
    return colour_at(page, RESULT.buildings, inside(RESULT.buildings, "id", building))


def test_it_is_one_file_with_leaflets_licence_and_the_same_every_time(file, tmp_path):
    write_map(RESULT, tmp_path, "en")
    assert [path.name for path in tmp_path.iterdir()] == ["map.html"]
    text = file.read_text(encoding="utf-8")
    assert text == (tmp_path / "map.html").read_text(encoding="utf-8")
    assert "Redistribution and use in source and binary forms" in text
    assert not re.search(r"<(script|link)[^>]*https?:", text)


def test_it_opens_with_totals_legend_scale_and_no_base_map(page):
    for space in ("total", "near", "far"):
        assert totals(page, space) == RESULT.summary[space]
    assert cells(page, "[data-count=attainment]") == [["Attainment", "25.0%", "14.3%", "33.3%"]]
    assert cells(page, "[data-count=range]")[0][:2] == ["With levels ±2 dB (%)", "18.8–87.5"]
    assert "Edge of near space" in page.inner_text("#legend")
    assert re.fullmatch(r"\d+ m", page.inner_text(".leaflet-control-scale"))
    assert not page.is_checked("[name=base_map]")
    assert '© A, "B"' in page.inner_text("footer")


def test_switching_period_changes_colours_and_counts(page):
    page.click("#legend summary")
    assert colour_of(page, "corner") == VERDICT_COLOURS["fail_day"]
    page.check("[name=period][value=night]")
    assert colour_of(page, "corner") == VERDICT_COLOURS["pass"]
    assert section_counts(page) == {"S1": (11, 10), "S2": (2, 0), "S10": (3, 0), "S11": (0, 0)}
    page.check("[name=period][value=day]")
    assert colour_of(page, "corner") == VERDICT_COLOURS["fail_both"]
    assert section_counts(page) == {"S1": (11, 4), "S2": (2, 2), "S10": (3, 0), "S11": (0, 0)}

    page.check("[name=theme][value=level]")
    assert colour_of(page, "house") == LEVEL_COLOURS[4]  # 70.49 is in 66-70
    assert colour_of(page, "flats") == LEVEL_COLOURS[5]  # 70.5 is in 71-75


def test_a_click_on_a_building_shows_level_limit_margin_and_assumptions(page):
    page.mouse.click(*pixel_of(page, RESULT.buildings, inside(RESULT.buildings, "id", "flats")))
    assert cells(page, ".leaflet-popup tbody tr") == [
        ["1 (1.2 m) Near", "4", "71 (70.5)", "70", "−1", "66 (66.0)", "65", "−1"],
        ["1 (1.2 m) Far", "6", "64 (64.0)", "65", "+1", "61 (61.0)", "60", "−1"],
    ]
    assert "Assumed: Use; Dwellings; Road data" in page.inner_text(".leaflet-popup")


def test_no_margin_is_shown_where_nobody_lives(chromium, tmp_path):
    write_map(replace(RESULT, groups=RESULT.groups.assign(dwellings=[1, 0, 6, 2, 3, 5])), tmp_path, "en")
    with opened(chromium, tmp_path / "map.html") as page:
        search(page, "flats")
        assert [row[3:5] for row in cells(page, ".leaflet-popup tbody tr")] == [["–", "–"], ["65", "+1"]]


def test_a_level_just_under_a_half_is_not_shown_as_the_half(page):
    search(page, "house")
    assert cells(page, ".leaflet-popup tbody tr")[0][2:5] == ["70 (70.4)", "70", "±0"]


def test_the_section_map_answers_clicks_on_units_and_roads(page):
    page.check("[name=theme][value=sections]")
    page.mouse.click(*pixel_of(page, RESULT.sections, inside(RESULT.sections, "section_id", "S1")))
    assert "10 of 11 dwellings over a limit (90.9%)" in page.inner_text("#picked")
    page.mouse.click(*pixel_of(page, RESULT.units, inside(RESULT.units, "unit_id", "S1-L1-near")))
    assert "4 of 5 dwellings over a limit (80.0%)" in page.inner_text(".leaflet-popup")


def test_the_list_sorts_and_zooms(page):
    assert list(section_counts(page)) == ["S1", "S2", "S10", "S11"]
    page.click("[data-sort=ratio]")
    assert list(section_counts(page)) == ["S2", "S1", "S10", "S11"]
    page.click("[data-sort=ratio]")
    assert list(section_counts(page)) == ["S11", "S10", "S1", "S2"]

    before = page.evaluate("map_atlas.getZoom()")
    pick(page, "S11")
    assert page.evaluate("map_atlas.getZoom()") > before
    west, east = (
        pixel_of(page, RESULT.sections, end)[0] for end in RESULT.sections.geometry[3].boundary.geoms
    )
    box = page.locator(".folium-map").bounding_box()
    assert box["x"] < west < east < box["x"] + box["width"]
    assert "no level" in page.inner_text("#picked")
    assert page.locator("#reduction").count() == 0


def test_search_takes_whole_and_partial_ids(page):
    search(page, "００１２")
    assert page.inner_text(".leaflet-popup h3") == "Building ID 0012"
    search(page, "H")
    assert page.locator("#found button").all_inner_texts() == ["house", "shed"]
    search(page, "nowhere")
    assert page.inner_text("#found") == "No building has this ID."


def test_the_slider_turns_verdicts_at_the_half_decibel(page):
    pick(page, "S1")
    # The flats have 66.0 against 65 and 61.0 against 60: 0.5 dB less still rounds up.
    page.fill("#reduction", "0.5")
    assert totals(page) == RESULT.summary["total"] | {"dwellings_fail_both": 0, "dwellings_fail_night": 10}
    assert colour_of(page, "flats") == VERDICT_COLOURS["fail_night"]
    page.fill("#reduction", "0.6")
    assert totals(page)["dwellings_pass"] == 14
    assert section_counts(page)["S1"] == (11, 0)
    page.click("#reset")
    assert totals(page) == RESULT.summary["total"]
    page.click("[data-preset=porous]")
    assert totals(page)["dwellings_pass"] == 14
    pick(page, "S2")
    assert totals(page) == RESULT.summary["total"]


def test_a_scenario_has_its_own_view(page):
    page.select_option("#state", label="排水性舗装")
    assert totals(page) == RESULT.summary["scenarios"]["排水性舗装"]
    assert colour_of(page, "flats") == VERDICT_COLOURS["pass"]
    search(page, "flats")
    assert cells(page, ".leaflet-popup tbody tr") == [
        ["Present", "Over both limits", "10", "71 (70.5)", "66 (66.0)"],
        ["排水性舗装", "Within both limits", "0", "68 (67.5)", "63 (63.0)"],
    ]


def test_a_scenario_may_have_other_buildings_than_the_present(chromium, tmp_path):
    tables = RESULT.scenarios["排水性舗装"]
    renamed = tables.buildings.assign(id=tables.buildings["id"].replace("house", "new"))
    write_map(replace(RESULT, scenarios={"wider": tables._replace(buildings=renamed)}), tmp_path, "en")
    with opened(chromium, tmp_path / "map.html") as page:
        page.select_option("#state", label="wider")
        search(page, "new")
        assert [row[1] for row in cells(page, ".leaflet-popup tbody tr")] == [
            "Not in this case",
            "Within both limits",
        ]


def test_contour_bands_follow_the_period(page):
    page.click("#legend summary")
    outer_band = Point(-15000 + 50, -33000 - 20)
    bare = colour_at(page, RESULT.contours, outer_band)
    page.check("[name=contours]")
    assert colour_at(page, RESULT.contours, outer_band) != bare
    page.check("[name=period][value=night]")
    assert colour_at(page, RESULT.contours, outer_band) == bare


def test_the_base_map_is_credited_when_it_is_on(chromium, tmp_path, monkeypatch):
    imsave(tmp_path / "tile.png", [[0.0]])
    monkeypatch.setattr("facade_eval.outputs.map.pages.TILES", (tmp_path / "tile.png").as_uri())
    write_map(RESULT, tmp_path, "ja")
    with opened(chromium, tmp_path / "map.html") as page:
        assert page.locator(".leaflet-tile").count() == 0
        page.check("[name=base_map]")
        page.wait_for_selector(".leaflet-tile-loaded")
        assert "地理院タイル" in page.inner_text(".leaflet-control-attribution")


def test_users_text_stays_text(chromium, tmp_path):
    result = handmade(AWKWARD, [AWKWARD])
    result.summary["inputs"][0]["credit"] = AWKWARD
    result.buildings["id"] = result.buildings["id"].replace("house", AWKWARD)
    result.groups["building_id"] = result.groups["building_id"].replace("house", AWKWARD)
    write_map(result, tmp_path, "ja")
    with opened(chromium, tmp_path / "map.html") as page:
        pick(page, "S1")
        search(page, AWKWARD)
        page.select_option("#state", index=1)
        for place in ("#sections", "#picked h2", ".leaflet-popup h3", "#totals", "#legend", "footer"):
            assert AWKWARD in page.inner_text(place)
        assert page.locator("img").count() == 0


def test_on_a_phone_nothing_is_wider_than_the_screen(chromium, file):
    with opened(chromium, file, PHONE) as page:
        pick(page, "S1")
        search(page, "flats")
        page.wait_for_function("document.querySelector('.leaflet-popup').getBoundingClientRect().top >= 0")
        for place in (".folium-map", "#totals", "#reduction", ".leaflet-popup"):
            box = page.locator(place).bounding_box()
            assert 0 <= box["x"] <= box["x"] + box["width"] <= PHONE["width"]


def test_it_prints_as_a_map_with_legend_and_totals_then_the_list(page, tmp_path):
    require(which("pdftotext"), "pdftotext")
    zoom = page.evaluate("map_atlas.getZoom()")
    page.pdf(path=tmp_path / "map.pdf", prefer_css_page_size=True)
    text = subprocess.run(["pdftotext", tmp_path / "map.pdf", "-"], capture_output=True, check=True).stdout
    first, second, _ = text.decode().split("\f")
    assert "Buildings by verdict" in first and "25.0%" in first and "Print" not in first
    assert "90.9%" in second
    assert page.evaluate("map_atlas.getZoom()") == zoom
    assert page.locator(".folium-map #legend").is_visible()


def test_other_folium_layers_can_be_added(chromium, tmp_path):
    made = make_map(RESULT, "en")
    assert isinstance(made, folium.Map)
    assert "<iframe" in made._repr_html_()
    folium.GeoJson(RESULT.units[["geometry"]]).add_to(made)
    # The libraries that folium links to for such layers are on the network, and this one needs none of them.
    html = re.sub(r"<(script src|link rel=.stylesheet. href)=.https:.*", "", made.get_root().render())
    (tmp_path / "map.html").write_text(html, encoding="utf-8")
    with opened(chromium, tmp_path / "map.html") as page:
        assert page.locator(".leaflet-overlay-pane path").count() == len(RESULT.units)
