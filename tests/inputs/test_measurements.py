"""Measured points, from the table to the roads' levels. Section 001 is 20 m wide, with lines at ±3.25 m."""

from math import hypot, log10

import numpy as np
import pytest
from pyproj import Transformer

from tests.inputs.making import degrees, dual_carriageway, fault, layer, line, load, saved, two_roads, warned


def levels(inputs, row=0):
    return inputs.roads[["laeq_day", "laeq_night"]].iloc[row].tolist()


def spreading(across, height, lines=(-3.25, 3.25)):
    return 10 * log10(sum(1 / hypot(across + each, height) for each in lines))


def test_a_published_table(tmp_path):
    longitude, latitude = degrees(100, 294)
    table = (
        "一連番号,測定地点住所,緯度,経度,座標系,環境基準類型,測定開始年月日,昼間等価騒音レベル(dB),夜間等価騒音レベル(dB)\n"
        f"1,本町1丁目,{latitude},{longitude},世界測地系,b,平成25年11月5日,68,欠測\n"
        "2,他の市,35.2,139.1,世界測地系,c,平成25年11月6日,70,-\n"
    )
    inputs = load(tmp_path, measurements=table.encode("cp932"))
    assert levels(inputs, 1) == pytest.approx([68, np.nan], nan_ok=True)
    assert inputs.roads["basis"].fillna("").tolist() == ["", "measured"]
    (point,) = inputs.measurements.itertuples()
    assert (point.id, point.section_id, point.zone, point.date) == ("1", "002", "B", "2013-11-05")
    assert "not used: 2." in warned(inputs)


def test_coordinates_in_the_tokyo_datum(tmp_path):
    longitude, latitude = Transformer.from_crs(6668, 4301, always_xy=True).transform(*degrees(100, 10))
    inputs = load(tmp_path, measurements=f"経度,緯度,座標系,昼間\n{longitude},{latitude},日本測地系,70")
    assert inputs.measurements["section_id"].tolist() == ["001"]


@pytest.mark.parametrize(
    ("columns", "cells", "change"),
    [
        ("distance", "0", 0),
        ("道路端からの距離", "5m", spreading(10, 1.2) - spreading(15, 1.2)),
        ("道路中心からの距離", "15", spreading(10, 1.2) - spreading(15, 1.2)),
        ("車道端からの距離", "1.5", spreading(10, 1.2) - spreading(8, 1.2)),
        ("地上からの高さ", "4", spreading(10, 1.2) - spreading(10, 4)),
        ("wall", "○", -2),
        ("background", "60", None),
    ],
)
def test_a_microphone_is_moved_to_the_road_edge(tmp_path, columns, cells, change):
    inputs = load(tmp_path, measurements=f"section_id,laeq_day,laeq_night,{columns}\n1,70,66,{cells}")
    if change is None:
        assert levels(inputs) == pytest.approx([10 * log10(1e7 - 1e6), 10 * log10(10**6.6 - 1e6)])
    else:
        assert levels(inputs) == pytest.approx([70 + change, 66 + change])
        assert inputs.measurements["laeq_day"].tolist() == [70]


def test_a_level_too_near_the_background_is_left_and_reported(tmp_path):
    inputs = load(tmp_path, measurements="section_id,laeq_day,暗騒音\n1,61,60")
    assert levels(inputs)[0] == 61 and "not corrected" in warned(inputs)


def test_a_point_beside_a_pair_of_carriageways_sets_both(tmp_path):
    table = "lon,lat,laeq_day,distance\n{},{},70,4".format(*degrees(100, 15))
    inputs = load(tmp_path, roads=saved(tmp_path, "r.osm", dual_carriageway()), measurements=table)
    # Each is 2 × 3.25 + 2.5 m wide by default, and the other is 12 m behind.
    level = 70 + spreading(4.5, 1.2, (0, 12)) - spreading(8.5, 1.2, (0, 12))
    assert inputs.roads["laeq_day"].tolist() == pytest.approx([level] * 2, abs=0.001)


def test_without_section_ids_a_point_speaks_for_its_whole_run(tmp_path):
    roads = layer(
        [line(0, 0, 100), line(0, 100, 200), line(300), line(40)], road_class=[*["national"] * 3, "street"]
    )
    inputs = load(tmp_path, roads=roads, measurements="lon,lat,laeq_day\n{},{},70".format(*degrees(20, 36)))
    assert inputs.roads.length[inputs.roads["laeq_day"] == 70].sum() == pytest.approx(200)
    assert inputs.roads.length.sum() == pytest.approx(600)
    assert "taken to be at the edge" in warned(inputs)


HOURS = {hour: 60 if hour < 6 or hour >= 22 else 70 if hour < 14 else 73 for hour in range(24)}
DAY = 10 * log10((1e7 + 10**7.3) / 2)


@pytest.mark.parametrize(
    "table",
    [
        "区間番号," + ",".join(f"{hour}時" for hour in HOURS) + "\n1," + ",".join(map(str, HOURS.values())),
        "section_id,hour,laeq\n" + "".join(f"1,{hour},{level}\n" for hour, level in HOURS.items()),
        "区間番号,測定日,時刻,LAeq\n"
        + "".join(f"{'' if hour else 1},R6.11.5,{hour}:00,{level}\n" for hour, level in HOURS.items()),
    ],
    ids=["across", "down", "merged cells"],
)
def test_hourly_levels_give_the_energy_mean(tmp_path, table):
    assert levels(load(tmp_path, measurements=table)) == pytest.approx([DAY, 60])


def test_missing_hours_are_reported(tmp_path):
    inputs = load(tmp_path, measurements="id,section_id,hour,laeq\na,1,6,70\na,,7,欠測\na,,21,70\nb,2,5,60")
    assert levels(inputs)[0] == pytest.approx(70) and levels(inputs, 1)[1] == pytest.approx(60)
    assert "2 of the day's 16 hours" in warned(inputs)


def test_a_meters_log_with_an_excluded_span(tmp_path):
    ramp = np.linspace(50, 70, 101)
    samples = [*ramp[:60], *[99] * 60, *ramp[60:]]
    log = "".join(f"2024/11/05,10:{k // 60:02}:{k % 60:02},{level:.1f}\n" for k, level in enumerate(samples))
    saved(tmp_path, "meter.csv", "NL meter\nDate,Time,Lp\n" + log)
    inputs = load(tmp_path, measurements="section_id,log,exclude\n1,meter.csv,10:01-10:02")
    point = inputs.measurements.iloc[0]
    assert point["laeq_day"] == pytest.approx(10 * log10(sum(10 ** (each / 10) for each in ramp) / 101))
    assert point[["la5_day", "la50_day", "la95_day"]].tolist() == pytest.approx([69, 60, 51])
    assert point["date"] == "2024-11-05" and "60 of 161 values are excluded" in warned(inputs)
    assert "meter.csv" in [each["name"] for each in inputs.files]


def test_marked_rows_and_spans_over_midnight_are_excluded(tmp_path):
    table = "section_id,time,level,除外\n1,23:00,60,23:50~0:10\n1,23:01,90,救急車\n1,23:55,90,\n1,0:05,90,\n1,0:10,60,0"
    assert levels(load(tmp_path, measurements=table))[1] == pytest.approx(60)


def test_rear_la95_is_the_residual_noise(tmp_path):
    table = "区間番号,測定位置,昼間LAeq,昼間LA95,夜間LA95\n1,道路端,70,58,50\n1,背後地,52,44,37"
    roads = load(tmp_path, measurements=table).roads
    assert roads[["laeq_day", "residual_day", "residual_night"]].iloc[0].tolist() == pytest.approx(
        [70, 44, 37]
    )
    assert roads["residual_day"].isna()[1]


def test_a_section_borrows_a_level_adjusted_for_traffic(tmp_path):
    same = {"lanes": [4, 4], "width": [20, 20], "speed": [50, 50]}
    counts = {
        "light_day": [800, 1600],
        "heavy_day": [50, 100],
        "light_night": [200, 20],
        "heavy_night": [40, 4],
    }
    table = "区間番号,昼間,夜間,準用元\n1,70,66,\n2,,,1"
    inputs = load(tmp_path, roads=two_roads(**same, **counts), measurements=table)
    assert levels(inputs, 1) == pytest.approx([70 + 10 * log10(2), 56])
    assert inputs.roads["basis"].tolist() == ["measured", "borrowed"]
    uncounted = load(tmp_path, measurements=table)
    assert levels(uncounted, 1) == pytest.approx([70, 66]) and "unchanged" in warned(uncounted)


def test_a_section_takes_the_mean_of_its_latest_years_points(tmp_path):
    table = "section_id,date,laeq_day\n1,2024-03-31,80\n1,2024-04-01,70\n1,2025-02-01,73"
    assert levels(load(tmp_path, measurements=table))[0] == pytest.approx(DAY)


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("section_id,height,laeq_day,laeq_night\n1,70,66", "row 2: The row is short"),
        ("section_id,laeq_day\n1,700", "column laeq_day"),
        ("section_id,laeq_day\n9,70", "match no main road"),
        ("id,laeq_day\na,70", "no place"),
        ("section_id,laeq\n1,70", "no time"),
        ("section_id,log\n1,lost.csv", "no such file"),
        ("section_id,borrow_from\n1,2", "has no measured level"),
        ("section_id,lat,lon,laeq_day\n1,139.6,35.6,70", "swapped"),
    ],
)
def test_faults(tmp_path, table, said):
    assert said in fault(load, tmp_path, measurements=table)


def test_a_row_for_each_period(tmp_path):
    table = "地点番号,区間番号,時間区分,LAeq,LA95\nA,1,昼間,70,55\n,,夜間,66,48\nB,2,夜間,60,"
    inputs = load(tmp_path, measurements=table)
    assert levels(inputs) == pytest.approx([70, 66])
    assert levels(inputs, 1) == pytest.approx([np.nan, 60], nan_ok=True)
    assert inputs.measurements["la95_night"][0] == 48


def test_a_table_with_no_rows_is_reported(tmp_path):
    assert "no rows" in warned(load(tmp_path, measurements="section_id,laeq_day\n"))
