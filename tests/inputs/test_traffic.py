"""Traffic sheets and the census."""

import openpyxl
import pytest

from facade_eval.schema import TRAFFIC
from tests.inputs.making import dual_carriageway, fault, faults, layer, line, load, saved, two_roads, warned

CLEAN = "section_id,light_day,heavy_day,light_night,heavy_night\n001,1200,100,300,50\n002,600,40,90,10\n"
EXPECTED = [[1200, 100, 300, 50], [600, 40, 90, 10]]
JAPANESE = (
    "区間番号,昼間小型車,昼間大型車,夜間小型車,夜間大型車\r\n001,1200,100,300,50\r\n002,600,40,90,10\r\n"
)


def traffic(inputs):
    return inputs.roads[list(TRAFFIC)].to_numpy().tolist()


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        JAPANESE.encode("cp932"),
        JAPANESE.encode("utf-8-sig"),
        JAPANESE.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").encode(),
        CLEAN.replace("\n", "\n-,台/時,台/時,台/時,台/時\n-,-,-,-,-\n", 1).encode(),
        CLEAN.upper().replace(",", " , ").encode(),
        CLEAN.replace("1200", "１２００").replace("001", "００１").encode(),
        CLEAN.replace("1200", '"1,200"').replace("600", "600 台/h").encode(),
        CLEAN.replace("001", "1").replace("002", "2").encode(),
        ("令和6年度 交通量調査結果\n\n" + JAPANESE.replace("\r\n", "\n,,,,\n") + "※ 上下合計\n").encode(),
        ("区間番号,昼間,,夜間,\n,小型車,大型車,小型車,大型車\n" + CLEAN.partition("\n")[2]).encode(),
        CLEAN.replace("section_id", "route").replace("001", "国道20号").replace("002", "7").encode(),
        CLEAN.replace("section_id", "name").replace("001", "甲州街道").replace("002", "五日市 街道").encode(),
    ],
    ids=range(14),
)
def test_a_sheet_as_people_save_it(tmp_path, content):
    assert traffic(load(tmp_path, traffic=content)) == EXPECTED


def test_an_excel_sheet_among_others(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["表紙"])
    sheet = book.create_sheet("交通量")
    for row in (["調査結果"], [], JAPANESE.split()[0].split(","), [1, *EXPECTED[0]], ["002", *EXPECTED[1]]):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    assert traffic(load(tmp_path, traffic=tmp_path / "t.xlsx")) == EXPECTED


def test_a_sections_row_wins_over_its_routes_which_fills_its_blanks(tmp_path):
    sheet = "section_id,route,light_day,speed\n001,,900,欠測\n,20,500,60\n,99,1,30\n"
    inputs = load(tmp_path, roads=two_roads(route=["20", "20"], light_day=[1, 1]), traffic=sheet)
    assert inputs.roads[["light_day", "speed"]].to_numpy().tolist() == [[900, 60], [500, 60]]
    assert "match no main road, and are not used: 99" in warned(inputs)
    assert "replaces what 2 lines had in light_day" in warned(inputs)


@pytest.mark.parametrize(
    "sheet",
    [
        "route,road_class,light_day\n3,国道,900\n3,県道,500",
        "route,light_day\n国道3号,900\n県道3号,500",
        "route,name,light_day\n3,甲州街道,900\n3,五日市街道,500",
    ],
)
def test_roads_that_share_a_number_are_told_apart(tmp_path, sheet):
    roads = load(tmp_path, roads=two_roads(route=["3", "3"]), traffic=sheet).roads
    assert roads["light_day"].tolist() == [900, 500]


def test_roads_with_no_keys_take_a_row_for_their_class_or_for_all(tmp_path):
    roads = layer([line(), line(300), line(600)], road_class=["national", "prefectural", "street"])
    by_class = load(tmp_path, roads=roads, traffic="道路種別,light_day\n国道,900\n都道,500").roads
    assert by_class["light_day"].fillna(0).tolist() == [900, 500, 0]
    for_all = load(tmp_path, roads=roads, traffic="light_day,heavy_day\n900,50").roads
    assert for_all["light_day"].fillna(0).tolist() == [900, 900, 0]


def test_each_carriageway_gets_half_and_the_outer_edges_are_the_roads(tmp_path):
    roads = saved(tmp_path, "r.osm", dual_carriageway())
    lines = load(tmp_path, roads=roads, traffic="route,light_day,lanes,width,speed\n20,1000,6,30,50").roads
    # The lines are 6 m from the middle, so an edge at 15 m is 9 m from each.
    assert lines[["light_day", "lanes", "speed"]].to_numpy().tolist() == [[500, 3, 50]] * 2
    assert lines["width"].tolist() == pytest.approx([18, 18], abs=0.01)


def test_a_one_way_road_keeps_all_of_its_traffic(tmp_path):
    assert traffic(load(tmp_path, roads=two_roads(oneway=[1, 1]), traffic=CLEAN)) == EXPECTED


def test_a_one_way_stretch_of_a_two_way_route_carries_half(tmp_path):
    roads = two_roads(route=["20", "20"], oneway=[0, 1])
    lines = load(tmp_path, roads=roads, traffic="route,light_day\n20,1000").roads
    assert lines["light_day"].tolist() == [1000, 500]


def test_traffic_in_a_column_that_is_not_read_is_pointed_out(tmp_path):
    assert "not used: 日交通量" in warned(load(tmp_path, traffic="route,日交通量,speed\n20,20000,50"))


def test_faults_name_the_row_and_column(tmp_path):
    sheet = "section_id,light_day,speed\n001,-4,50\n002,12,0\n003,7\n001,多い,50\n"
    found = {(each.file, each.row[:5], each.column) for each in faults(load, tmp_path, traffic=sheet)}
    wanted = {("row 2", "light_day"), ("row 3", "speed"), ("row 4", ""), ("row 5", "light_day")}
    assert found == {("traffic.csv", *each) for each in wanted}


@pytest.mark.parametrize(
    ("sheet", "said"),
    [
        ("route,light_day\n20,1\n20,2", "different values"),
        ("route,light_day\n99,1", "No row matches"),
        ("route,light_day\n20,1\n,2", "no section_id, route or name"),
        ("route,昼間小型車(台/日)\n20,9000", "vehicles per hour"),
        ("a,b\n1,2", "light_day"),
        ("", "No header"),
    ],
)
def test_sheets_that_cannot_be_used(tmp_path, sheet, said):
    assert said in fault(load, tmp_path, traffic=sheet)


def hourly(*units):
    """Rows from (unit, class, route, hours from 7 on, 24-hour total). Heavy vehicles are a tenth of light."""
    hours = [f"時間帯別自動車類交通量（台／時）／{hour % 24}時台" for hour in range(7, 31)]
    head = [
        "都道府県指定市コード",
        "交通量調査単位区間番号",
        "道路種別",
        "路線番号",
        "上り・下りの別",
        "車種区分",
        *hours,
    ]
    rows = [[*head, "昼間１２時間自動車類交通量（台）", "２４時間自動車類交通量（台）"]]
    for unit, kind, route, counts, total in units:
        for direction in (1, 2):
            for vehicle, share in ((1, 1), (2, 10)):
                cells = [*counts, *[None] * (24 - len(counts)), sum(counts[:12]), total]
                rows.append(
                    [1000, unit, kind, route, direction, vehicle, *(c // share if c else " " for c in cells)]
                )
    return "\n".join(",".join(map(str, row)) for row in rows).encode("cp932")


def by_section(year, *rows):
    names = {
        "R3": "路線番号,路線名,交通量／都道府県指定市コード,交通量／調査単位区間番号",
        "H27": "路線／路線番号,路線／路線名,交通量調査単位区間番号／都道府県指定市コード,"
        "交通量調査単位区間番号／調査単位区間番号",
    }
    totals = [
        f"{span}時間自動車類交通量（上下合計）／{size}型車（台）"
        for span in ("昼間１２", "２４")
        for size in "小大"
    ]
    head = f"交通調査基本区間番号,道路種別,{names[year]},{','.join(totals)},昼夜率,車線数,幅員構成／道路部幅員（ｍ）"
    return "\n".join([f"{head},指定最高速度（ｋｍ／ｈ）,道路種別", *rows, ",,,,,,,,,,,,,,"]).encode("cp932")


# 07–19, 19–22, 22–06 and 06–07
WHOLE_DAY = [1000] * 12 + [600] * 3 + [200] * 8 + [400]


def test_census_hours_become_the_two_periods(tmp_path):
    roads = two_roads(census_id=["1000-10010", "40010"], route=None)
    table = hourly((10010, 3, 20, WHOLE_DAY, 15_800), (40010, 4, 7, WHOLE_DAY[:12], None))
    inputs = load(tmp_path, roads=roads, traffic=table)
    day = 2 * (12_000 + 1800 + 400) / 16
    assert traffic(inputs)[0] == pytest.approx([day, day / 10, 400, 40])
    assert traffic(inputs)[1] == pytest.approx(
        [24_000 * 0.0786, 2400 * 0.0747, 24_000 * 0.0261, 2400 * 0.0393]
    )
    assert inputs.roads["assumed"].fillna("").tolist() == ["", ";".join(sorted(TRAFFIC))]
    assert "センサス" in next(each["credit"] for each in inputs.files if each["input"] == "traffic")


@pytest.mark.parametrize(("total", "ratio", "whole_day"), [(18_000, 1.25, 36_000), (None, 1.25, 30_000)])
def test_blank_hours_are_filled_from_the_24_hour_total_before_the_ratio(tmp_path, total, ratio, whole_day):
    tables = [
        hourly((10010, 3, 20, WHOLE_DAY[:12], total)),
        by_section("R3", f"01300200010,3,20,一般国道20号,1000,10010,24000,2400,,,{ratio},4,20,50,3"),
    ]
    road = load(tmp_path, roads=two_roads(section_id=["01300200010", "x"]), traffic=tables).roads.iloc[0]
    assert 16 * road["light_day"] + 8 * road["light_night"] == pytest.approx(whole_day)
    # The night's share of 19–07, by the usual factors.
    assert 8 * road["light_night"] == pytest.approx((whole_day - 24_000) * 0.2088 / (0.2088 + 0.2576))
    assert "light_night" in road["assumed"]


@pytest.mark.parametrize(("year", "number"), [("R3", "01300200010"), ("H27", "1300200010")])
def test_the_table_by_section_alone_also_fills_the_roads_gaps(tmp_path, year, number):
    table = by_section(year, f"{number},3,20,一般国道20号,1000,10010,24000,2400,32000,4000,1.36,6,27.5,50,3")
    roads = two_roads(section_id=["01300200010", "x"], width=None)
    inputs = load(tmp_path, roads=roads, traffic=table)
    road = inputs.roads.iloc[0]
    assert 16 * road["heavy_day"] + 8 * road["heavy_night"] == pytest.approx(4000)
    assert road[["lanes", "width", "speed"]].tolist() == [4, 27.5, 50]
    assert "get nothing from the census" in warned(inputs)


def test_without_a_key_a_road_gets_its_routes_median_and_a_sheet_wins(tmp_path):
    flat = [
        (10_000 + unit, kind, 20, [count] * 24, None)
        for unit, kind, count in ((1, 3, 10), (2, 3, 30), (3, 3, 500), (4, 4, 9))
    ]
    tables = [hourly(*flat, (5, 4, 7, WHOLE_DAY, None)), "route,light_day\n7,123"]
    inputs = load(tmp_path, traffic=tables)
    assert traffic(inputs)[0] == [60, 6, 60, 6]
    assert inputs.roads["light_day"][1] == 123
    assert "light_day" in inputs.roads["assumed"][0] and "median of their whole route: 001." in warned(inputs)


def test_the_census_is_shared_between_carriageways(tmp_path):
    roads = saved(tmp_path, "r.osm", dual_carriageway())
    inputs = load(tmp_path, roads=roads, traffic=hourly((1, 3, 20, [100] * 24, None)))
    assert traffic(inputs) == [[100, 10, 100, 10]] * 2


def test_a_census_that_fits_no_road_or_mixes_years(tmp_path):
    assert "No main road matches" in fault(load, tmp_path, traffic=hourly((1, 3, 99, WHOLE_DAY, None)))
    years = [hourly((1, 3, 20, [count] * 24, None)) for count in (100, 200)]
    assert "one year only" in str(faults(load, tmp_path, traffic=years)[0])


def test_a_census_with_a_lost_row_is_refused_rather_than_halved(tmp_path):
    table = hourly((10010, 3, 20, WHOLE_DAY, None)).rpartition(b"\n")[0]
    assert "row 4: The other vehicle class's row is missing" in fault(load, tmp_path, traffic=table)


def test_an_error_in_an_excel_cell_is_reported(tmp_path):
    book = openpyxl.Workbook()
    for row in (["route", "light_day", "heavy_day"], [20, 900, "#DIV/0!"]):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    assert "read as empty: C2" in warned(load(tmp_path, traffic=tmp_path / "t.xlsx"))
