"""The GeoPackage and the project, as GDAL's validator and real QGIS see them."""

import json
from urllib.parse import parse_qs
from xml.etree import ElementTree

import pyogrio
import pytest

from facade_eval.outputs.geopackage import write_geopackage
from facade_eval.outputs.palette import LEVEL_COLOURS, NO_VALUE_COLOUR, RATIO_COLOURS, VERDICT_COLOURS
from tests.outputs.gis import seen_by_qgis, validate
from tests.outputs.handmade import AWKWARD, handmade

SCENARIO = "scenario_1_1_7_7_x_script_img_src_x_onerror_aler"
LAYERS = ["buildings", "receivers", "units", "sections", "points", "contours", SCENARIO]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    written = tmp_path_factory.mktemp("written")
    write_geopackage(handmade(AWKWARD, [AWKWARD]), written, "ja")
    return written.rename(written.with_name("移動した 結果"))


@pytest.fixture(scope="module")
def qgis(folder, tmp_path_factory):
    return seen_by_qgis(folder, tmp_path_factory.mktemp("png"))


def test_it_passes_gdals_validator(folder):
    assert validate(folder) == ""


def test_layers_hold_the_frames_and_working_tables_are_hidden(folder):
    file, result = folder / "result.gpkg", handmade(AWKWARD)
    assert [name for name, _ in pyogrio.list_layers(file)] == [*LAYERS, "layer_styles"]
    for name in LAYERS[:-1]:
        layer, frame = pyogrio.read_dataframe(file, layer=name), getattr(result, name)
        assert layer.crs.to_epsg() == 6677
        assert layer.geom_equals(frame.geometry).all()
        assert set(frame) - set(layer) <= {"group"}
        for column in layer.columns.drop("geometry"):
            assert layer[column].dropna().to_dict() == frame[column].dropna().to_dict()


def test_it_carries_the_record_of_the_run(folder):
    metadata = pyogrio.read_info(folder / "result.gpkg", layer="buildings")["dataset_metadata"]
    assert json.loads(metadata["FACADE_EVAL_RUN"]) == handmade(AWKWARD, [AWKWARD]).summary


def test_an_empty_layer_is_written_but_left_out_of_the_project(tmp_path):
    result = handmade()
    result.points = result.points.iloc[:0]
    write_geopackage(result, tmp_path, "en")
    info = pyogrio.read_info(tmp_path / "result.gpkg", layer="points")
    assert (info["features"], info["geometry_type"]) == (0, "Point")
    titles = [entry.text for entry in ElementTree.parse(tmp_path / "result.qgs").iter("layername")]
    assert titles[0] == "Sections (share over a limit)"


def test_the_base_map_is_at_the_bottom_and_credited(folder):
    project = ElementTree.parse(folder / "result.qgs")
    bottom = project.findall("layer-tree-group/layer-tree-layer")[-1]
    assert parse_qs(bottom.get("source"))["url"] == [
        "https://cyberjapandata.gsi.go.jp/xyz/pale/{z}/{x}/{y}.png"
    ]
    assert "国土地理院" in project.findtext("projectlayers/maplayer[provider='wms']/attribution")


def test_qgis_lists_the_layers_without_complaint(qgis):
    assert list(qgis["layers"]) == LAYERS
    assert qgis["messages"] == []


@pytest.mark.parametrize("name", LAYERS)
def test_qgis_gives_each_layer_a_legend_and_japanese_aliases(qgis, name):
    layer = qgis["layers"][name]
    assert layer["valid"]
    assert layer["crs"] == "EPSG:6677"
    assert len(layer["legend"]) >= 6
    assert [field for field, alias in layer["aliases"].items() if alias.isascii()] == ["fid"]


def test_qgis_colours_each_feature_by_its_class(qgis):
    verdicts = ["pass", "fail_both", "fail_day", "pass", "not_evaluated", "not_dwelling"]
    expected = {
        "buildings": [VERDICT_COLOURS[verdict] for verdict in verdicts],
        # 70.49, 70.5, 64, 73 and 50.4 dB, and none
        "receivers": [*(LEVEL_COLOURS[band] for band in (4, 5, 3, 5, 0)), NO_VALUE_COLOUR],
        # 0 of 3, 10 of 11 and 2 of 2 fail, and none is evaluated
        "sections": [RATIO_COLOURS[0], RATIO_COLOURS[5], RATIO_COLOURS[5], NO_VALUE_COLOUR],
        "points": [LEVEL_COLOURS[4]],
        SCENARIO: [VERDICT_COLOURS[verdict] for verdict in ("pass", "pass", *verdicts[2:])],
    }
    for name, colours in expected.items():
        assert qgis["layers"][name]["drawn"] == [[colour] for colour in colours]
        # The flats' two receivers share a spot, and the louder covers the other though it comes first.
        covered = {LEVEL_COLOURS[3]} if name == "receivers" else set()
        assert set(colours) - set(qgis["layers"][name]["colours"]) == covered
    assert qgis["layers"]["contours"]["drawn"] == [[LEVEL_COLOURS[4]], [LEVEL_COLOURS[5]], []]
    assert all(len(symbols) == 1 for symbols in qgis["layers"]["units"]["drawn"])
    assert all(len(qgis["layers"][name]["colours"]) > 2 for name in LAYERS)


def test_qgis_shows_codes_in_words(qgis):
    house = qgis["layers"]["buildings"]["first"]
    assert (house["verdict"], house["use"], house["space"]) == ("昼夜とも基準値以下", "独立住宅", "近接空間")
    assert qgis["layers"]["buildings"]["styles"] == 3
    assert qgis["layers"]["sections"]["labelled"]


def test_the_project_opens_after_its_folder_has_moved(qgis):
    project = qgis["project"]
    assert project["crs"] == "EPSG:6677"
    assert all(layer["valid"] and len(layer["legend"]) >= 6 for layer in project["layers"])
    assert project["shown"] == ["予測地点 (昼間レベル)", "評価区間 (超過率)", "建物 (判定)"]
    assert set(VERDICT_COLOURS.values()) - set(project["colours"]) == {VERDICT_COLOURS["fail_night"]}
    assert f"対策案: {AWKWARD} (判定)" in [layer["title"] for layer in project["layers"]]
