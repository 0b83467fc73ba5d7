"""Publishers' files, against values taken from them by other means: regular expressions, ElementTree, plain GDAL."""

import csv
import re
import statistics
from collections import Counter, defaultdict
from xml.etree import ElementTree

import geopandas as gpd
import pytest
import shapely

from facade_eval.inputs import census, read_buildings, read_roads, read_zoning
from facade_eval.inputs.columns import recognised
from tests.inputs.making import load, two_roads
from tests.support import SHARED, needs_shared

pytestmark = needs_shared
FORMATS = SHARED / "formats"


def records(path, tag):
    return re.findall(f"<{tag}[ >].*?</{tag}>", path.read_text("utf-8"), re.S)


def value(record, tag):
    found = re.search(f"<{tag}[^>]*>([^<]*)<", record)
    return found and found[1]


def assert_same_places(frame, texts, dimension):
    """Each shape spans its record's first posList, which for a solid is its floor."""
    assert len(frame) == len(texts)
    for shape, text in zip(frame.to_crs(6668).geometry, texts, strict=True):
        numbers = [float(each) for each in value(text, "gml:posList").split()]
        north, east = numbers[::dimension], numbers[1::dimension]
        assert shape.bounds == pytest.approx((min(east), min(north), max(east), max(north)), abs=1e-7)


@pytest.mark.parametrize(
    ("name", "count"),
    [("53395404_bldg_6697_op", 657), ("53392547_bldg_6697_op2", 25), ("51311624_bldg_Issue139", 109)],
)
def test_plateau_buildings(name, count):
    path = FORMATS / "plateau" / f"{name}.gml"
    texts = records(path, "bldg:Building")
    assert len(texts) == count
    texts = [each for each in texts if value(each, "bldg:class") != "3003"]
    read = read_buildings(path)
    assert_same_places(read, texts, 3)
    assert read["height"].tolist() == [float(value(each, "bldg:measuredHeight")) for each in texts]
    storeys = [int(value(each, "bldg:storeysAboveGround") or 9999) for each in texts]
    assert read["storeys"].fillna(9999).tolist() == storeys
    uses = {"411": "house", "422": "school", "451": "other"}
    assert read["use"].fillna("").tolist() == [uses.get(value(each, "bldg:usage"), "") for each in texts]
    assert all(own in text for own, text in zip(read["id"], texts, strict=True))


def test_plateau_zoning():
    path = FORMATS / "plateau" / "533915_urf_6668_yoto_op.gml"
    read = read_zoning(path)
    assert read["zone"].tolist() == ["none", "C", "none", "none"]  # codes 13, 11, 13, 13
    assert_same_places(read, records(path, "urf:UseDistrict"), 3)


def test_plateaus_code_lists_agree_with_ours():
    from facade_eval.inputs import cells, fields, zones

    def entries(name):
        texts = records(FORMATS / "plateau" / name, "gml:Definition")
        return {value(each, "gml:name"): value(each, "gml:description") for each in texts}

    for code, name in entries("Building_usage.xml").items():
        assert code == "461" or fields.USES[code] == fields.USES[cells.key(name)]
    districts = entries("Common_districtsAndZonesType.xml")
    assert all(cells.key(districts[str(code)]) == zones.PLATEAU_CODES[code] for code in range(1, 14))


@pytest.mark.parametrize(("name", "count"), [("BldA_excerpt_fgdconv.xml", 1), ("BldA_excerpt_knt5.xml", 5)])
def test_fgd_buildings(name, count):
    texts = [each for each in records(FORMATS / "fgd" / name, "BldA") if "無壁舎" not in each]
    read = read_buildings(FORMATS / "fgd" / name)
    assert read["id"].tolist() == [value(each, "fid") for each in texts] and len(read) == count
    assert_same_places(read, texts, 2)


def test_a_shift_jis_zoning_shapefile_in_jgd2000():
    path = FORMATS / "zoning" / "use_districts.shp"
    plain, read = gpd.read_file(path, encoding="cp932"), read_zoning(path)
    zones = [
        "none" if "工業専用" in name else "A" if "専用" in name else "B" if "住居" in name else "C"
        for name in plain["youto"]
    ]
    assert read["zone"].tolist() == zones and read.crs.to_epsg() == 6676
    assert read.total_bounds == pytest.approx(plain.total_bounds, abs=0.01)


def test_gsi_roads():
    path = FORMATS / "gsi" / "nishitokyo_roads.gpkg"
    plain, read = gpd.read_file(path), read_roads(path)
    assert Counter(read["road_class"]) == {"prefectural": 10, "street": 683}
    assert read[read["road_class"] != "street"].length.sum() == pytest.approx(
        plain[plain["rdCtg"] == 1].length.sum()
    )
    assert read.total_bounds == pytest.approx(plain.total_bounds)


def test_osm_xml_roads():
    path = FORMATS / "osm" / "shibuya_roads.osm"
    root = ElementTree.parse(path).getroot()
    nodes = {each.get("id"): (float(each.get("lon")), float(each.get("lat"))) for each in root.iter("node")}
    ways = [(way, {tag.get("k"): tag.get("v") for tag in way.iter("tag")}) for way in root.iter("way")]
    trunks = [(way, tags) for way, tags in ways if tags.get("highway") == "trunk"]
    read = read_roads(path).query("road_class == 'national'").to_crs(4326)
    assert read["name"].tolist() == [tags["name"] for _, tags in trunks]
    assert read["lanes"].fillna(0).tolist() == [int(tags.get("lanes", 0)) for _, tags in trunks]
    for shape, (way, _) in zip(read.geometry, trunks, strict=True):
        drawn = shapely.LineString([nodes[each.get("ref")] for each in way.iter("nd")])
        assert shape.hausdorff_distance(drawn) < 1e-8


def test_osm_pbf():
    path = FORMATS / "osm" / "Ishigakishi.osm.pbf"
    plain = gpd.read_file(path, layer="multipolygons").query(
        "building.notna() and building not in ('no', 'roof')"
    )
    buildings = read_buildings(path)
    assert len(buildings) == len(plain) and buildings.crs.to_epsg() == 6684
    assert buildings.total_bounds == pytest.approx(plain.to_crs(6684).total_bounds, abs=0.01)
    assert (buildings["use"] == "school").sum() >= (plain["building"] == "school").sum() > 0
    roads = read_roads(path).query("road_class in ('national', 'prefectural')")
    assert roads.length.sum() == pytest.approx(148_000, rel=0.01)


@pytest.mark.parametrize("year", ["r03", "h27"])
def test_every_column_that_we_use_is_in_the_census_table_by_section(year):
    with (FORMATS / "census" / f"kasyo_columns_{year}.csv").open(encoding="utf-8-sig") as stream:
        headers = [row["Name"] for row in csv.DictReader(stream)]
    assert census.kind_of(headers) is census.SECTIONS
    assert recognised(headers, census.SECTIONS) == census.SECTIONS.keys()


def test_the_hourly_census_table(tmp_path):
    path = FORMATS / "census" / "zkntrf13.csv"
    day = defaultdict(float)
    with path.open(encoding="cp932") as stream:
        for row in list(csv.reader(stream))[1:]:
            if row[2:4] == ["4", "318"] and row[10] == "1":
                counted = [int(each) for each in row[11:35] if each.strip()]
                day[row[0], row[1]] += (
                    (sum(counted[:15]) + counted[23]) / 16 if counted[12:] else sum(counted) * 0.0786
                )
    roads = two_roads(census_id=["13000-10", None], route=[None, "318"])
    read = load(tmp_path, roads=roads, traffic=path).roads
    # The light vehicles of 22–06 in the table's first and third rows.
    night = (641 + 369 + 236 + 280 + 158 + 180 + 274 + 1080) + (
        598 + 381 + 263 + 168 + 151 + 233 + 269 + 1085
    )
    assert read["light_night"][0] == night / 8
    assert read["light_day"][1] == pytest.approx(statistics.median(day.values()))
