"""Merged results against one run on the inputs that they stand for."""

import json

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from geopandas import GeoDataFrame
from rasterio.transform import Affine
from shapely import LineString, Point, box
from typer.testing import CliRunner

from facade_eval import InputError, Scenario, Settings, evaluate, read_buildings, read_roads, read_zoning
from facade_eval.cli.commands import app
from facade_eval.inputs.saved_result import read_result
from facade_eval.outputs.geopackage import write_geopackage
from facade_eval.outputs.text import to_json
from facade_eval.pipeline.merge import merge_results
from facade_eval.pipeline.stages import Stages
from facade_eval.schema import COUNTS, TRAFFIC
from tests.support import SHARED, needs_shared

CRS = 6677
ROAD = {"road_class": "national", "lanes": 2, "width": 10.0, "speed": 50.0}
ROAD |= {"light_day": 700.0, "heavy_day": 60.0, "light_night": 200.0, "heavy_night": 20.0}
LINES = {"W": [(-200, 0), (0, 0)], "E": [(0, 0), (200, 0)], "N": [(0, 0), (0, 200)]}


def roads(*ids, **values):
    rows = [{"section_id": name, **ROAD, **values, "geometry": LineString(LINES[name])} for name in ids]
    return GeoDataFrame(rows, crs=CRS)


def line(section_id, *points, **values):
    return GeoDataFrame(
        [{"section_id": section_id, **ROAD, **values, "geometry": LineString(points)}], crs=CRS
    )


def stack(*frames):
    return pd.concat(frames, ignore_index=True)


def houses():
    """Three rows on each side of W and E, and two beside N."""
    corners = [(x, y) for x in range(-194, 200, 20) for y in (-45, -30, -15, 7, 22, 37)]
    corners += [(x, y) for x in (-34, -14, 6, 26) for y in range(60, 200, 20)]
    rows = [{"id": f"{x}/{y}", "geometry": box(x, y, x + 8, y + 8)} for x, y in corners]
    return GeoDataFrame(rows, crs=CRS).assign(use="house", height=6.0)


@pytest.fixture
def save(tmp_path):
    """Evaluates, and stores what `merge` reads."""

    def saved(name, *frames, settings=None, **more):
        result = (
            frames[0] if len(frames) == 1 else evaluate(*frames, settings=Settings(**settings or {}), **more)
        )
        (folder := tmp_path / name).mkdir()
        write_geopackage(result, folder, "en")
        (folder / "summary.json").write_text(to_json(result.summary), encoding="utf-8")
        return folder

    return saved


def merge(*folders):
    return merge_results(list(folders), Stages())


def warned(result, words):
    return [text for text in result.summary["warnings"] if words in text]


def assert_same(merged, whole, columns=("id", "section_id"), decibels=1e-6):
    def in_place(result):
        centres = result.buildings.to_crs(CRS).centroid
        return result.buildings.iloc[np.lexsort((centres.y.round(2), centres.x.round(2)))]

    one, other = in_place(merged), in_place(whole)
    for column in (*columns, *COUNTS):
        assert one[column].tolist() == other[column].tolist(), column
    for column in ("laeq_day", "laeq_night"):
        np.testing.assert_allclose(one[column], other[column], atol=decibels)
    for space in ("total", "near", "far"):
        assert merged.summary[space] == whole.summary[space]


def half(how, every, ids):
    """The roads and the settings that evaluate only the sections `ids`."""
    own, street = every["section_id"].isin(ids), every["road_class"] == "street"
    if how == "setting":
        return every, {"sections": ids}
    if how == "blanked":
        return every.assign(**{name: every[name].where(own) for name in TRAFFIC}), {}
    if how == "reclassed":
        return every.assign(road_class=every["road_class"].where(own, "street")), {}
    if how == "own streets":
        street &= every.dwithin(every[own].union_all(), 60)
    return every[own | street], {}


WAYS = ["all streets", "own streets", "blanked", "setting", "reclassed"]


@pytest.mark.parametrize("how", WAYS)
def test_two_halves_are_one_run(save, how):
    streets = [line(None, (x, -60), (x, 60), road_class="street") for x in (-120, 80)]
    every = stack(roads("W", "E", "N"), *streets)
    parts = [half(how, every, ids) for ids in (["W", "N"], ["E"])]
    folders = [
        save(name, houses(), part[0], settings=part[1]) for name, part in zip("ab", parts, strict=True)
    ]
    whole = evaluate(houses(), every)
    assert 0 < whole.summary["total"]["dwellings_pass"] < whole.summary["total"]["dwellings"]
    for order in (folders, folders[::-1]):
        merged = merge(*order)
        assert_same(merged, whole)
        assert merged.summary["settings"]["sections"] is None


@pytest.fixture(scope="module")
def umezato():
    readers = {"buildings": read_buildings, "roads": read_roads, "zoning": read_zoning}
    layers = [read(SHARED / "umezato" / f"{name}.gpkg") for name, read in readers.items()]
    return *layers, evaluate(*layers)


@needs_shared
@pytest.mark.parametrize("how", WAYS[:4])
def test_umezato_in_two_halves(save, umezato, how):
    buildings, every, zoning, whole = umezato
    ids = sorted(every["section_id"].dropna().unique())
    parts = {"a": half(how, every, ids[::2]), "b": half(how, every, ids[1::2])}
    merged = merge(
        *(save(name, buildings, part[0], zoning, settings=part[1]) for name, part in parts.items())
    )
    assert_same(merged, whole, decibels=0.01)


def test_a_crossing_of_two_years_adds_up_and_counts_once(save):
    corner = GeoDataFrame({"id": ["c"], "use": "house", "storeys": 1}, geometry=[box(7, 7, 15, 15)], crs=CRS)
    quiet = {"laeq_day": 70.0, "laeq_night": 55.0}
    east_west, north_south = line("X", (-900, 0), (900, 0), **quiet), line("Y", (0, -900), (0, 900), **quiet)
    first = save("a", corner, east_west, settings={"fiscal_year": 2024})
    second = save("b", corner, north_south, settings={"fiscal_year": 2025})
    alone = [read_result(folder).buildings.iloc[0] for folder in (first, second)]
    assert [row["verdict"] for row in alone] == ["pass", "pass"]

    merged = merge(first, second)
    # Each receiver is 1 m off one wall, and so 5 m further from the other road: between +1 and +3 dB.
    assert 1 < merged.buildings["laeq_day"][0] - alone[0]["laeq_day"] < 3.02
    assert merged.summary["total"]["dwellings"] == merged.summary["total"]["dwellings_fail_day"] == 1
    assert merged.sections["fiscal_year"].tolist() == [2024, 2025]
    assert merged.summary["merged"]["changed"] == {"crossing": ["c"], "new": [], "surroundings": []}
    assert warned(merged, "1 building(s) at crossings")


def test_the_later_argument_wins(save):
    loud = roads("E", heavy_night=400.0)
    old, new = save("old", houses(), roads("W", "E")), save("new", houses(), loud)
    assert_same(merge(old, new), evaluate(houses(), stack(roads("W"), loud)))
    assert_same(merge(new, old), read_result(old))
    assert [each["sections"] for each in merge(old, new).summary["merged"]["sources"]] == [["W"], ["E"]]


def test_a_section_left_out_everywhere_stays_out(save):
    every = roads("W", "E", "N")
    merged = merge(*(save(name, houses(), every, settings={"sections": [name]}) for name in "WE"))
    assert_same(merged, evaluate(houses(), every, settings=Settings(sections=["W", "E"])))


def test_sections_without_ids(save):
    every = stack(roads("W", "E"), roads("N", speed=40.0)).assign(section_id=None)
    every.loc[1, "heavy_day"] = 200.0
    blank = dict.fromkeys(TRAFFIC, np.nan)
    first = stack(every[:1], every[1:].assign(**blank))
    second = stack(every[:1].assign(**blank), every[1:])
    merged = merge(save("a", houses(), first), save("b", houses(), second))
    assert_same(merged, evaluate(houses(), every))


@pytest.mark.parametrize("shift", [0.0, 1.0, 4.0])
def test_a_renumbered_and_redrawn_section_sounds_once(save, shift):
    new = line("E2", (200, shift), (0, shift), heavy_day=300.0)
    merged = merge(save("a", houses(), roads("E")), save("b", houses(), new))
    assert_same(merged, evaluate(houses(), new))
    assert warned(merged, "which replace them: E (a)")


def test_a_section_that_is_partly_done_again_keeps_the_rest(save):
    new = line("E2", (120, 0), (200, 0), heavy_day=300.0)
    merged = merge(save("a", houses(), roads("E")), save("b", houses(), new))
    assert_same(merged, evaluate(houses(), stack(line("E", (0, 0), (120, 0)), new)))
    assert warned(merged, "keep only the rest")


def test_a_shorter_section_replaces_last_years_with_a_warning(save):
    new = line("E", (0, 0), (140, 0))
    merged = merge(save("a", houses(), roads("E"), settings={"fiscal_year": 2021}), save("b", houses(), new))
    assert_same(merged, evaluate(houses(), new))
    assert warned(merged, "longer than what replaces them")


@pytest.mark.parametrize(
    "pair",
    [
        (line("A", (-200, 0), (200, 0)), line("B", (-200, 0), (200, 0), structure="viaduct")),
        (line("A", (-200, 2), (200, 2), oneway=1), line("B", (200, -2), (-200, -2), oneway=1)),
    ],
    ids=["stacked", "carriageways"],
)
def test_two_roads_in_one_corridor_both_stay(save, pair):
    settings = {"method": "section-average"}
    merged = merge(*(save(road["section_id"][0], houses(), road, settings=settings) for road in pair))
    assert_same(merged, evaluate(houses(), stack(*pair), settings=Settings(**settings)))


def test_one_section_cut_at_a_border_is_one_again(save):
    west, east = (roads(name).assign(section_id="1") for name in "WE")
    merged = merge(save("a", houses(), west), save("b", houses(), east))
    assert_same(merged, evaluate(houses(), stack(west, east)))


def test_areas_that_use_the_same_ids_stay_apart(save):
    here = (houses().assign(id=lambda frame: frame.index.astype(str)), roads("E"))
    there = [frame.set_geometry(frame.translate(0, 3000)) for frame in here]
    first, second = save("a", *here), save("b", *there)
    merged = merge(first, second)
    assert merged.summary["total"] == {key: 2 * n for key, n in read_result(first).summary["total"].items()}
    assert merged.buildings["id"].is_unique
    assert merged.sections["section_id"].tolist() == ["E", "E~a"]
    # The next year's run of the first area finds its section again.
    again = merge(save("ab", merged), save("c", *here))
    assert again.summary["total"] == merged.summary["total"]


def test_row_numbers_as_ids_match_by_place(save):
    numbered = [frame.assign(id=np.arange(len(frame)).astype(str)) for frame in (houses(), houses()[::-1])]
    merged = merge(save("a", numbered[0], roads("W")), save("b", numbered[1], roads("E", "N")))
    assert_same(merged, evaluate(houses(), roads("W", "E", "N")), ["section_id"])


def test_redrawn_rebuilt_and_pulled_down(save):
    new = houses().set_geometry(houses().translate(0.7, 0.4)).assign(id=lambda frame: "new " + frame["id"])
    flats = GeoDataFrame({"id": ["flats"], "use": "apartment"}, geometry=[box(46, 7, 74, 15)], crs=CRS)
    new = stack(new[~new["id"].isin(["new 46/7", "new 66/7", "new 106/7"])], flats)
    merged = merge(save("a", houses(), roads("E")), save("b", new, roads("E")))
    assert_same(merged, evaluate(new, roads("E")))
    assert warned(merged, "taken as pulled down: 106/7.")


def test_the_two_sides_of_a_border_road(save):
    north = houses().centroid.y > 0
    merged = merge(save("a", houses()[north], roads("W", "E")), save("b", houses()[~north], roads("W", "E")))
    assert_same(merged, evaluate(houses(), roads("W", "E")))
    assert warned(merged, "kept from an earlier one")


def test_a_survey_lasts_until_its_section_is_evaluated_again(save):
    visited = houses()["id"].isin(["-14/7", "-114/7"])
    surveyed = houses().assign(
        dwellings=np.where(visited, 5, np.nan), notes=np.where(visited, "surveyed", "")
    )
    first = save("a", surveyed, roads("W"))
    assert_same(merge(first, save("b", houses(), roads("N"))), evaluate(surveyed, roads("W", "N")))
    again = merge(first, save("c", houses(), roads("W")))
    assert_same(again, evaluate(houses(), roads("W")))
    assert warned(again, "2 surveyed building(s)")


def test_each_building_keeps_its_years_zone(save):
    def zoning(zone):
        return GeoDataFrame({"zone": [zone]}, geometry=[box(-300, -300, 300, 300)], crs=CRS)

    merged = merge(save("a", houses(), roads("W"), zoning("A")), save("b", houses(), roads("E"), zoning("C")))
    assert merged.buildings.set_index("id")["zone"][["-114/7", "106/7"]].tolist() == ["A", "C"]


def test_another_zone(save):
    elsewhere = save("a", houses().to_crs(6676), roads("W", "N").to_crs(6676))
    merged = merge(elsewhere, save("b", houses(), roads("E")))
    assert merged.summary["crs"] == "EPSG:6677"
    assert_same(merged, evaluate(houses(), roads("W", "E", "N")), ["id"], decibels=0.05)
    assert warned(merged, "another CRS")


def test_a_far_zone_is_refused(save):
    kyushu = [frame.set_crs(6670, allow_override=True) for frame in (houses(), roads("W"))]
    with pytest.raises(InputError, match="too far"):
        merge(save("a", *kyushu), save("b", houses(), roads("E")))


def test_each_section_keeps_its_settings(save, tmp_path):
    settings = {"W": {"model": "2008", "residual_night": 55.0}, "E": {}, "N": {"house_height": 1.2}}
    folders = [save(name, houses(), roads(name), settings=values) for name, values in settings.items()]
    merged = merge(save("WE", merge(*folders[:2])), folders[2])
    assert warned(merged, 'model: "2008" / "2018"')
    for name, values in settings.items():
        whole = evaluate(houses(), roads("W", "E", "N"), settings=Settings(**values)).buildings
        got, expected = (frame[frame["section_id"] == name] for frame in (merged.buildings, whole))
        assert got["id"].tolist() == expected["id"].tolist()
        np.testing.assert_allclose(got["laeq_night"], expected["laeq_night"])
    assert merged.summary["total"]["dwellings"] == len(whole)

    # The joined tables still point at one another.
    receivers, groups = merged.receivers, merged.groups.iloc[merged.receivers["group"]]
    assert groups["building_id"].tolist() == receivers["building_id"].tolist()
    energy = merged.shares.groupby("receiver")["energy_night"].sum() + groups["residual_night"].to_numpy()
    np.testing.assert_allclose(10 * np.log10(energy), receivers["laeq_night"])
    heard = merged.exposures["building_id"].iloc[merged.paths["exposure"]]
    assert heard.tolist() == receivers["building_id"].iloc[merged.paths["receiver"]].tolist()
    merged.write(tmp_path / "out")


def test_only_a_section_over_five_years_old_is_stale(save):
    years = {"W": 2019, "E": 2020, "N": 2025}
    folders = [
        save(name, houses(), roads(name), settings={"fiscal_year": year}) for name, year in years.items()
    ]
    merged = merge(save("WE", merge(*folders[:2])), folders[2])
    sections = merged.sections.set_index("section_id")
    assert sections["fiscal_year"].to_dict() == years
    assert sections["notes"].to_dict() == {"W": "stale", "E": "", "N": ""}
    assert warned(merged, "fiscal 2025: W (2019).")


def test_barriers_belts_and_points_count_once(save):
    more = {
        "barriers": GeoDataFrame({"height": [3.0]}, geometry=[LineString([(-150, 5), (150, 5)])], crs=CRS),
        "belts": GeoDataFrame({"kind": ["trees"], "height": 8.0}, geometry=[box(40, 16, 90, 21)], crs=CRS),
        "points": GeoDataFrame({"id": ["p"]}, geometry=[Point(60, 33)], crs=CRS),
    }
    folders = [save(name, houses(), roads(name), **more) for name in "WE"]
    merged, whole = merge(*folders), evaluate(houses(), roads("W", "E"), **more)
    assert_same(merged, whole)
    assert merged.points["laeq_day"].tolist() == pytest.approx(whole.points["laeq_day"].tolist())

    both = save("both", houses(), roads("W", "E"), barriers=more["barriers"])
    left = merge(both, save("bare", houses(), roads("E"))).inputs.barriers
    assert shapely.equals(left.union_all(), LineString([(-150, 5), (0, 5)]))


def test_a_later_barrier_leaves_an_earlier_measurement_alone(save):
    every = roads("W", "E", laeq_day=72.0, laeq_night=68.0)
    wall = GeoDataFrame({"height": [3.0]}, geometry=[LineString([(-200, 5), (0, 5)])], crs=CRS)
    first = save("a", houses(), every, settings={"sections": ["W"]})
    merged = merge(first, save("b", houses()[::9], every, settings={"sections": ["E"]}, barriers=wall))
    west = merged.buildings[merged.buildings["section_id"] == "W"]
    np.testing.assert_allclose(west["laeq_day"], read_result(first).buildings["laeq_day"])
    assert warned(merged, "those are left out: b.")


def test_terrain_is_joined(save, tmp_path):
    x, y = np.meshgrid(np.arange(-600, 600, 10) + 5, np.arange(600, -600, -10) - 5)
    profile = {"width": 120, "height": 120, "count": 1, "dtype": "float32", "crs": f"EPSG:{CRS}"}
    with rasterio.open(
        dem := tmp_path / "z.tif", "w", transform=Affine(10, 0, -600, 0, -10, 600), **profile
    ) as file:
        file.write((20 + 0.01 * x + 0.1 * np.abs(y)).astype("float32"), 1)
    few, settings = houses()[::7], {"method": "ray"}
    merged = merge(*(save(name, few, roads(name), settings=settings, dem=dem) for name in "WE"))
    assert_same(merged, evaluate(few, roads("W", "E"), settings=Settings(**settings), dem=dem), decibels=0.01)


def test_scenarios_and_grids_are_left_with_a_word(save):
    scenarios = [Scenario(name="slow", set={"speed": 30})]
    merged = merge(save("a", houses(), roads("E"), settings={"grid_spacing": 50}, scenarios=scenarios))
    assert not merged.scenarios and merged.grid is None
    assert warned(merged, "their own results: slow") and warned(merged, "no level grid")


def test_a_newer_format_is_refused(save):
    first, second = save("a", houses(), roads("W")), save("b", houses(), roads("E"))
    (second / "summary.json").write_text('{"format_version": 99}', encoding="utf-8")
    with pytest.raises(InputError, match="format_version 99"):
        merge(first, second)


def test_the_command_keeps_files_and_measurements_and_may_replace_a_source(tmp_path, monkeypatch):
    def command(*arguments):
        return CliRunner().invoke(app, arguments)

    monkeypatch.chdir(tmp_path)
    houses().to_file(tmp_path / "houses.gpkg")
    for name, level in (("W", 72), ("E", 66)):
        roads(name).to_file(tmp_path / f"{name}.gpkg")
        text = f"id,section_id,laeq_day,laeq_night\np{name},{name},{level},{level - 4}\n"
        (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        flags = ["--buildings", "houses.gpkg", "--roads", f"{name}.gpkg", "--measurements", f"{name}.csv"]
        assert command("run", *flags, "-o", name).exit_code == 0

    before = (tmp_path / "W" / "result.gpkg").read_bytes()
    assert isinstance(command("merge", "W", "nowhere", "-o", "W").exception, InputError)
    assert (tmp_path / "W" / "result.gpkg").read_bytes() == before

    assert command("merge", "W", "E", "-o", "W").exit_code == 0
    summary = json.loads((tmp_path / "W" / "summary.json").read_text(encoding="utf-8"))
    assert {file["name"] for file in summary["inputs"]} == {
        "houses.gpkg",
        "W.gpkg",
        "E.gpkg",
        "W.csv",
        "E.csv",
    }
    merged = read_result(tmp_path / "W")
    assert merged.sections["roadside_day"].tolist() == pytest.approx([66, 72])
    assert sorted(merged.inputs.measurements["id"]) == ["pE", "pW"]
