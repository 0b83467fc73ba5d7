"""CityGML, 基盤地図情報 and OpenStreetMap, in made-up files that follow the formats."""

import io
import zipfile

import numpy as np
import pytest
import shapely

from facade_eval.inputs import files, read_buildings, read_roads
from tests.inputs.making import (
    ORIGIN,
    city_building,
    city_model,
    degrees,
    dual_carriageway,
    fault,
    fgd,
    layer,
    line,
    load,
    osm,
    ring,
    saved,
    surface,
    two_roads,
    warned,
)


def footprint(x, y=20, size=10):
    return surface("bldg:lod0FootPrint", ring(x, y, size, 0))


def solid(x, bottom, top):
    return surface("bldg:lod1Solid", ring(x, 20, z=bottom), ring(x, 20, z=top))


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


@pytest.mark.parametrize("uro", ["2.0", "3.1"])
def test_citygml_outlines_parts_and_codes(tmp_path, uro):
    parts = "".join(
        f"<bldg:consistsOfBuildingPart><bldg:BuildingPart><bldg:measuredHeight>{height}</bldg:measuredHeight>"
        f"{footprint(x)}</bldg:BuildingPart></bldg:consistsOfBuildingPart>"
        for x, height in ((60, 6), (70, 15))
    )
    zone = "<uro:buildingDetailAttribute><uro:BuildingDetailAttribute><uro:districtsAndZonesType>8"
    zone += "</uro:districtsAndZonesType></uro:BuildingDetailAttribute></uro:buildingDetailAttribute>"
    model = city_model(
        city_building("foot", footprint(0), zone, measuredHeight=7.5, usage=412, storeysAboveGround=3),
        city_building(
            "roof", surface("bldg:lod0RoofEdge", ring(20, 20, z=0)), measuredHeight=-9999, usage=461
        ),
        city_building("solid", solid(40, 31.0, 40.0), storeysAboveGround=9999, usage=413),
        city_building("parts", parts),
        city_building("shed", footprint(90), **{"class": 3003}),
        uro=uro,
    )
    read = read_buildings(saved(tmp_path, "b.gml", model))
    assert read["id"].tolist() == ["foot", "roof", "solid", "parts"]
    assert read.area.tolist() == pytest.approx([100, 100, 100, 200], abs=0.01)
    assert (read.bounds["minx"] - ORIGIN[0]).tolist() == pytest.approx([0, 20, 40, 60], abs=0.001)
    assert read["height"].tolist() == pytest.approx([7.5, np.nan, 9, 15], nan_ok=True)
    assert read["storeys"].fillna(0).tolist() == [3, 0, 0, 0]
    assert read["use"].fillna("").tolist() == ["apartment", "", "mixed", ""]
    assert read["zone"].fillna("").tolist() == ["A", "", "", ""]
    assert "1 features are left out" in warned(read)


def test_a_plateau_download_as_a_zip_or_folder(tmp_path):
    members = {
        "udx/bldg/53394500_bldg_6697_op.gml": city_model(city_building("a", footprint(0))),
        "udx/bldg/53394501_bldg_6697_op.gml": city_model(city_building("b", footprint(20))),
        "udx/dem/533945_dem_6697_op.gml": "not read",
        "codelists/Building_usage.xml": "<Dictionary/>",
    }
    archive = saved(tmp_path, "city.zip", zipped(members))
    zipfile.ZipFile(archive).extractall(tmp_path / "city")
    for path in (archive, tmp_path / "city"):
        inputs = load(tmp_path, buildings=path)
        assert inputs.buildings["id"].tolist() == ["a", "b"]
        assert "PLATEAU" in inputs.files[-1]["credit"]


@pytest.mark.parametrize("encoding", ["utf-8", "Shift_JIS"])
def test_fgd_buildings_cut_at_a_mesh_edge_are_rejoined(tmp_path, encoding):
    def box(west, east, south=35.7):
        return f"{south} {west} {south} {east} {south + 1e-4} {east} {south + 1e-4} {west} {south} {west}"

    west = fgd(
        ("BldA", "w", "普通建物", box(139.6249, 139.625)),
        ("BldA", "next door", "普通建物", box(139.6248, 139.6249)),
        ("BldA", "shed", "普通無壁舎", box(139.62, 139.6201)),
        encoding=encoding,
    )
    east = fgd(("BldA", "e", "普通建物", box(139.625, 139.6251)), encoding=encoding)
    inner = {f"FG-GML-53394{k}-BldA-20240101-0001.xml": each for k, each in ((4, west), (5, east))}
    read = read_buildings(saved(tmp_path, "PackDLMap.zip", zipped({"FG-GML-ALL.zip": zipped(inner)})))
    areas = dict(zip(read["id"], read.area, strict=True))
    assert areas.keys() == {"e", "next door"}
    assert areas["e"] == pytest.approx(2 * areas["next door"], rel=1e-4)
    assert read.set_index("id")["notes"]["e"] == "rejoined"


def edge(name, y, kind="真幅道路"):
    return ("RdEdg", name, kind, " ".join("{1} {0}".format(*degrees(x, y)) for x in (0, 200)))


def test_widths_from_road_edges_fill_gaps_only(tmp_path):
    edges = fgd(edge("n", 9), edge("s", -8), edge("path", 3, "庭園路等"), edge("a", 304), edge("b", 296))
    roads = two_roads(width=[None, 12.0])
    inputs = load(tmp_path, roads=roads, road_edges=saved(tmp_path, "edges.xml", edges))
    assert inputs.roads["width"].tolist() == [17, 12]


def test_widths_from_road_polygons_ignore_seams_and_junctions(tmp_path):
    surfaces = layer([shapely.box(0, -7, 200, 2), shapely.box(0, 2, 200, 7), shapely.box(90, -60, 110, 60)])
    inputs = load(tmp_path, roads=layer([line(), line(300)]), road_edges=surfaces)
    assert inputs.roads["width"].tolist() == pytest.approx([14, np.nan], nan_ok=True)


def test_osm_buildings_with_negative_ids(tmp_path):
    def square(x):
        return [(x, 20), (x + 10, 20), (x + 10, 30), (x, 30), (x, 20)]

    text = osm(
        (
            square(0),
            {"building": "apartments", "building:levels": "4", "building:flats": "16", "height": "12 m"},
        ),
        (square(20), {"building": "yes", "height": "tall"}),
        (square(40), {"landuse": "grass"}),
    )
    read = read_buildings(saved(tmp_path, "a.osm", text))
    assert read[["id", "use", "storeys", "dwellings", "height"]].iloc[0].tolist() == [
        "way/-1",
        "apartment",
        4,
        16,
        12,
    ]
    assert read.area.tolist() == pytest.approx([100, 100], abs=0.01)
    assert "tall" in warned(read)


def test_osm_road_tags(tmp_path):
    tags = [
        {"highway": "motorway", "bridge": "viaduct", "layer": "2", "maxspeed": "80"},
        {"highway": "primary", "tunnel": "yes", "lanes:forward": "2", "lanes:backward": "1"},
        {"highway": "tertiary", "lanes": "4"},
        {"highway": "tertiary", "lanes": "2"},
        {"highway": "footway"},
    ]
    read = read_roads(
        saved(tmp_path, "a.osm", osm(*(([(0, 99 * k), (200, 99 * k)], each) for k, each in enumerate(tags))))
    )
    assert read["road_class"].tolist() == ["expressway", "prefectural", "municipal", "street"]
    assert read["structure"].tolist() == ["viaduct", "tunnel", "ground", "ground"]
    assert read["lanes"].tolist()[1:] == [3, 4, 2]
    assert read[["oneway", "road_height", "speed"]].iloc[0].tolist() == [1, 14, 80]


def test_a_pair_of_two_lane_carriageways_makes_a_city_road_a_main_road(tmp_path):
    read = read_roads(saved(tmp_path, "a.osm", dual_carriageway().replace("trunk", "tertiary")))
    assert read[["road_class", "lanes", "oneway"]].to_numpy().tolist() == [["municipal", 2, 1]] * 2


def test_gsi_road_attributes(tmp_path):
    given = layer(
        [line(99 * k) for k in range(4)],
        rdCtg=[0, 3, 2, 2],
        rnkWidth=[4, 3, 3, 2],
        Width=[27.0, None, None, None],
        lvOrder=[0, 1, 0, 0],
        ftCode=[2701, 2703, 2704, 2701],
    )
    read = read_roads(saved(tmp_path, "r.gpkg", given))
    assert read["road_class"].tolist() == ["national", "expressway", "municipal", "street"]
    assert read["structure"].tolist() == ["ground", "viaduct", "tunnel", "ground"]
    assert read["width"].tolist() == [27, 16, 16, 11]
    assert ["width" in each for each in read["assumed"]] == [False, True, True, True]


def test_xml_entities_are_never_expanded(tmp_path):
    other = saved(tmp_path, "other.txt", "not for reading")
    doctype = f'?><!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;"><!ENTITY c SYSTEM "{other.as_uri()}">]>'
    model = city_model(city_building("x", footprint(0), usage="&b;&c;")).replace("?>", doctype, 1)
    for encoding in ("utf-8", "utf-16"):
        assert "DOCTYPE" in fault(read_buildings, saved(tmp_path, "b.gml", model, encoding))


def test_xml_nested_past_the_limit(tmp_path):
    model = city_model(city_building("x", "<a>" * 300 + "</a>" * 300))
    assert "limit of 256" in fault(read_buildings, saved(tmp_path, "b.gml", model))


def test_a_zip_past_the_limits_is_refused_unread(tmp_path, monkeypatch):
    nested = zipped({"b.gml": "x"})
    for _ in range(files.MOST_ZIP_DEPTH):
        nested = zipped({"inner.zip": nested})
    assert "deep" in fault(read_buildings, saved(tmp_path, "nested.zip", nested))
    packed = saved(tmp_path, "packed.zip", zipped({"b.gml": b" " * 2_000_000}))
    monkeypatch.setattr(files, "RATIO_APPLIES_FROM", 10**6)
    assert "500 times its size" in fault(read_buildings, packed)
    monkeypatch.setattr(files, "MOST_UNPACKED_BYTES", 10**6)
    assert "GB" in fault(read_buildings, packed)


def test_truncated_xml(tmp_path):
    model = city_model(city_building("a", footprint(0)), city_building("b", footprint(20)))
    assert "cut short" in fault(read_buildings, saved(tmp_path, "b.gml", model[:-200]))
