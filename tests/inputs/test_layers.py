"""GIS layers as people save them, and the faults that they make."""

import json
import zipfile

import geopandas as gpd
import numpy as np
import pytest
import shapely

from facade_eval import Settings
from facade_eval.inputs import prepare, read_buildings, read_roads, read_zoning
from tests.inputs.making import (
    ORIGIN,
    degrees,
    fault,
    faults,
    houses,
    layer,
    line,
    load,
    saved,
    two_roads,
    warned,
)


def assert_in_place(buildings, within=0.01):
    """The first of `houses`."""
    assert buildings.crs.to_epsg() == 6677
    assert buildings.geometry[0].bounds == pytest.approx(np.add((0, 20, 10, 30), ORIGIN * 2), abs=within)


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson", ".fgb", ".parquet"])
def test_every_format_with_japanese_paths_headers_and_values(tmp_path, suffix):
    (folder := tmp_path / "騒音 資料é").mkdir()
    given = houses(
        2,
        ID=["007", "008"],
        高さ=["６．５ｍ", "-"],
        階数=["2階", "5"],
        用途=["戸建住宅", " 共同住宅"],
        戸数=[1, 12],
    )
    read = read_buildings(saved(folder, f"建物{suffix}", given)).sort_values("id", ignore_index=True)
    assert_in_place(read)
    assert read[["id", "storeys", "use", "dwellings"]].to_numpy().tolist() == [
        ["007", 2, "house", 1],
        ["008", 5, "apartment", 12],
    ]
    assert read["height"].tolist() == pytest.approx([6.5, np.nan], nan_ok=True)


def test_a_cp932_shapefile_without_cpg_in_a_zip(tmp_path):
    two_roads(name=["髙島通り①", "五日市街道"]).rename(columns={"lanes": "車線数"}).to_file(
        tmp_path / "道路.shp", encoding="cp932"
    )
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for suffix in (".shp", ".shx", ".dbf", ".prj"):
            archive.write(tmp_path / f"道路{suffix}", f"data/道路{suffix}")
    roads = read_roads(tmp_path / "all.zip")
    assert roads[["section_id", "name", "lanes"]].iloc[0].tolist() == ["001", "髙島通り①", 4]


@pytest.mark.parametrize("crs", [4326, 6668, 4612, 2451, 30169, 4301, 3857, 32654])
def test_any_crs_comes_back_in_metres_of_the_zone(tmp_path, crs):
    read = read_buildings(saved(tmp_path, "b.shp", houses().to_crs(crs)))
    assert_in_place(read, within=0.05)
    assert ("Tokyo Datum" in warned(read)) == (crs in (30169, 4301))


def test_each_layer_may_have_its_own_crs(tmp_path):
    zoning = layer([shapely.box(0, 0, 50, 50)], zone=["a"]).to_crs(2451)
    inputs = load(tmp_path, buildings=houses().to_crs(3857), roads=two_roads().to_crs(4326), zoning=zoning)
    assert_in_place(inputs.buildings)
    assert inputs.roads.length.tolist() == pytest.approx([200, 200], abs=0.01)
    assert inputs.zoning.area.tolist() == pytest.approx([2500], abs=0.1)
    assert inputs.zoning["zone"].tolist() == ["A"]


def test_no_crs_offers_the_setting_which_then_works(tmp_path):
    path = saved(tmp_path, "b.shp", houses())
    path.with_suffix(".prj").unlink()
    assert "--set crs=" in fault(load, tmp_path, buildings=path)
    assert_in_place(load(tmp_path, "crs=EPSG:6677", buildings=path).buildings)


def test_degrees_labelled_as_metres_are_refused(tmp_path):
    wrong = houses().to_crs(6668).set_crs(6677, allow_override=True)
    assert "look like degrees" in fault(read_buildings, saved(tmp_path, "b.gpkg", wrong))


@pytest.mark.parametrize("crs", [6668, 6677])
def test_swapped_axes(tmp_path, crs):
    swapped = houses().to_crs(crs)
    swapped.geometry = swapped.transform(lambda points: points[:, ::-1])
    assert "swap" in fault(load, tmp_path, buildings=swapped).lower()


def test_layers_that_do_not_overlap(tmp_path):
    far = layer([shapely.box(50_200, 0, 50_210, 10)])
    assert "50.0 km apart" in fault(load, tmp_path, buildings=far)


def test_several_layers_need_a_choice(tmp_path):
    path = tmp_path / "city.gpkg"
    houses(1).to_file(path, layer="old")
    houses(3).to_file(path, layer="new")
    assert "old, new" in fault(read_buildings, path)
    assert len(read_buildings(f"{path}#new")) == len(read_buildings(path, layer="new")) == 3


@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson", ".fgb", ".parquet"])
def test_a_truncated_file(tmp_path, suffix):
    path = saved(tmp_path, f"b{suffix}", houses(300))
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    assert fault(read_buildings, path).startswith(f"b{suffix}: It is cut short")


def test_z_is_ignored_with_a_notice(tmp_path):
    roads = two_roads(road_height=[0.0, 7.0])
    roads.geometry = roads.force_3d(45.0)
    read = read_roads(saved(tmp_path, "r.gpkg", roads))
    assert not read.has_z.any() and read["road_height"].tolist() == [0, 7]
    assert "Z coordinates are ignored" in warned(read)


def test_a_fid_column_and_a_twin_in_another_case_do_no_harm(tmp_path):
    given = houses(2, fid=["x", "x"], Height=[9.0, 9.0], height=[6.0, 7.0])
    read = read_buildings(saved(tmp_path, "b.parquet", given))
    assert read["height"].tolist() == [6, 7]
    assert "not from Height" in warned(read)


def test_an_invalid_polygon_is_repaired_and_named(tmp_path):
    bow_tie = shapely.Polygon([(0, 20), (10, 30), (10, 20), (0, 30)])
    read = read_buildings(saved(tmp_path, "b.gpkg", layer([bow_tie, shapely.Polygon()], id=["tie", "void"])))
    assert read.area.tolist() == pytest.approx([50]) and read["notes"].tolist() == ["repaired"]
    assert "(id tie)" in warned(read) and "(id void)" in warned(read)


def test_slivers_and_shared_walls_are_kept_and_real_overlaps_are_noted():
    boxes = [(0, 20, 10, 30), (10, 20, 20, 30), (20.01, 20, 20.03, 30), (40, 20, 50, 30), (45, 20, 55, 30)]
    inputs = prepare(layer([shapely.box(*each) for each in boxes]), two_roads(), settings=Settings())
    assert inputs.buildings["notes"].fillna("").tolist() == ["", "", "", "overlaps", "overlaps"]


def test_repeated_ids_are_kept_apart_whatever_the_order_and_the_area_kept(tmp_path):
    shapes = [shapely.box(x, 20, x + 10, 30) for x in (0, 50, 5000)]
    given = layer(shapes, id=["a", "a", "a"])
    ids = read_buildings(saved(tmp_path, "1.gpkg", given))["id"].tolist()
    assert len(set(ids)) == 3
    assert read_buildings(saved(tmp_path, "2.gpkg", given[::-1]))["id"].tolist() == ids[::-1]
    assert load(tmp_path, buildings=given[1:]).buildings["id"].tolist() == ids[1:2]


def test_only_footprints_in_reach_of_a_main_road_or_point_are_kept(tmp_path):
    # The reach is (200 + 50) / 2 m from the edge, which is 10 m from the centreline.
    places = {"edge": (0, -144), "beyond": (0, -200), "street": (0, -1020), "point": (600, 0)}
    buildings = layer([shapely.box(x, y, x + 10, y + 10) for x, y in places.values()], id=list(places))
    roads = layer([line(), line(-1000)], road_class=["national", "street"], width=[20, 5])
    inputs = load(
        tmp_path, buildings=buildings, roads=roads, points="lon,lat\n{},{}".format(*degrees(650, 0))
    )
    assert inputs.buildings["id"].tolist() == ["edge", "point"]


def test_all_faults_of_all_files_come_at_once(tmp_path):
    roads = two_roads(light_day=[100, -5], speed=[0, 50], pavement=["NL05", "dense"])
    found = faults(load, tmp_path, buildings=houses(2, id=["a", "b"], use=["house", "castle"]), roads=roads)
    assert {(each.file, each.row, each.column) for each in found} == {
        ("roads.gpkg", "feature 2 (id 002)", "light_day"),
        ("roads.gpkg", "feature 1 (id 001)", "speed"),
        ("roads.gpkg", "feature 1 (id 001)", "pavement"),
        ("buildings.gpkg", "feature 2 (id b)", "use"),
    }
    assert "dense, porous, type2" in "".join(map(str, found))


def test_the_wrong_kind_of_geometry(tmp_path):
    assert "must be polygons" in fault(read_buildings, saved(tmp_path, "r.gpkg", two_roads()))


def test_a_height_column_that_is_not_recognised_is_pointed_out_and_can_be_mapped(tmp_path):
    path = saved(tmp_path, "b.gpkg", houses(1, TAKASA=[9.0]))
    assert "TAKASA" in warned(read_buildings(path))
    assert read_buildings(path, columns={"height": "TAKASA"})["height"].tolist() == [9]
    assert "TAKASA" in fault(read_buildings, path, columns={"height": "H"})


def test_a_barrier_needs_a_height(tmp_path):
    assert "no height" in fault(load, tmp_path, barriers=layer([line(11)]))
    barriers = load(tmp_path, barriers=layer([line(11)], 高さ=["3m"], 吸音性=["有"])).barriers
    assert barriers[["height", "absorptive"]].iloc[0].tolist() == [3, 1]


def test_a_belt_needs_its_kind_and_trees_their_height(tmp_path):
    strips = [shapely.box(0, 11, 200, 14), shapely.box(0, 14, 200, 18)]
    assert "feature 2" in fault(load, tmp_path, belts=layer(strips, 種類=["芝生", "樹林"]))
    belts = load(tmp_path, belts=layer(strips, 種類=["芝生", "樹林"], 樹高=[None, 8])).belts
    assert belts[["kind", "height"]].to_numpy().tolist() == [["grass", 0], ["trees", 8]]


def test_a_layer_given_for_a_table(tmp_path):
    assert "must be a table" in fault(load, tmp_path, traffic=two_roads())


def test_a_crs_given_as_a_link_is_refused(tmp_path):
    collection = json.loads(houses().to_json()) | {"crs": {"type": "link", "properties": {"href": "own.prj"}}}
    assert "not followed" in fault(read_buildings, saved(tmp_path, "b.geojson", json.dumps(collection)))


def zones(tmp_path, column, values, **options):
    squares = [shapely.box(50 * k, 0, 50 * k + 50, 50) for k in range(len(values))]
    return read_zoning(saved(tmp_path, "z.parquet", layer(squares, **{column: values})), **options)[
        "zone"
    ].tolist()


def test_the_two_zone_code_lists_are_never_guessed_between(tmp_path):
    assert zones(tmp_path, "A29_004", [8, 12, 21]) == ["C", "none", "A"]
    assert zones(tmp_path, "YoutoCode", [8, 12, 13]) == ["A", "C", "none"]
    assert "zone_codes" in fault(zones, tmp_path, "用途地域コード", [1, 8])
    assert zones(tmp_path, "用途地域コード", [1, 8], zone_codes="A29") == ["A", "C"]


def test_zone_names_in_any_spelling(tmp_path):
    names = [
        "第一種低層住居専用地域",
        "第１種 住居地域",
        "第2種中高層住居専用",
        "近商",
        "工業専用地域",
        "ｂ",
        "AA類型",
    ]
    assert zones(tmp_path, "用途地域", names) == ["A", "B", "A", "C", "none", "B", "AA"]
    assert "zone_map" in fault(zones, tmp_path, "用途地域", ["月面"])


def test_a_municipality_can_replace_the_mapping(tmp_path):
    zoning = layer([shapely.box(0, 0, 50, 50)], 用途地域=["第1種住居地域"])
    assert load(tmp_path, "zone_map.第一種住居=a", zoning=zoning).zoning["zone"].tolist() == ["A"]
    read = read_zoning(tmp_path / "zoning.gpkg")
    inputs = prepare(houses(), two_roads(), zoning=read, settings=Settings(zone_map={"第一種住居": "C"}))
    assert inputs.zoning["zone"].tolist() == ["C"]


def test_prepare_leaves_the_frames_as_they_are_and_takes_a_scene_without_crs():
    buildings, roads = (each.set_crs(None, allow_override=True) for each in (houses(), two_roads()))
    before = buildings.copy()
    assert_in_place(prepare(buildings, roads, settings=Settings(crs="EPSG:6677")).buildings)
    assert buildings.equals(before) and buildings.crs is None
    assert "no geometry" in fault(prepare, gpd.pd.DataFrame(), two_roads(), settings=Settings())


def test_a_geojson_feature_that_gdal_would_pass_over_is_a_fault(tmp_path):
    text = houses().to_crs(4326).to_json().replace('"Feature"', '"feature"', 1)
    assert "only 2 of 3 features" in fault(read_buildings, saved(tmp_path, "b.geojson", text))
