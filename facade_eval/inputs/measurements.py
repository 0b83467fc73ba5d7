"""Tables of measured points, with day and night levels, hourly levels or a meter's log."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS

from facade_eval import schema
from facade_eval.errors import Text
from facade_eval.inputs import cells, fields, levels
from facade_eval.inputs.columns import each_value, match_headers, parse_columns
from facade_eval.inputs.crs import JGD2011, parse_crs, projected
from facade_eval.inputs.fields import DECIBELS, METRES, Field, Fields, words
from facade_eval.inputs.findings import Source, listed
from facade_eval.inputs.located import coordinates
from facade_eval.inputs.readers import Request
from facade_eval.inputs.sheets import Sheet
from facade_eval.inputs.zones import resolve_zones


def _level(aliases: str) -> Field:
    return Field("number", aliases, 10, 140, DECIBELS)


def _by_period(name: str, *stems: str) -> Fields:
    return {
        f"{name}_{period}": _level(" ".join(f"{japanese}{stem} {stem}{japanese}" for stem in stems))
        for period, japanese in zip(schema.PERIODS, ("昼間", "夜間"), strict=True)
    }


_DATUMS = {
    "jgd2011": "世界測地系 世界 jgd2000 jgd2024 wgs84 日本測地系2000 日本測地系2011",
    "tokyo": "日本測地系 旧日本測地系",
}
_PLACE: Fields = {
    "id": Field(
        "id", "地点番号 測定地点番号 騒音測定地点番号 地点ID 地点名 測定地点名 地点 point_id point 一連番号"
    ),
    **{name: fields.ROADS[name] for name in ("section_id", "route", "name")},
    **{name: replace(each, kind="raw") for name, each in fields.COORDINATES.items()},
    "datum": Field("word", "座標系 測地系", words=words(_DATUMS)),
    "position": Field(
        "word",
        "測定位置 位置 地点区分 測定区分",
        words=words({"roadside": "道路端 道路近傍 沿道 官民境界 基準点 edge", "rear": "背後地 背後 後背地"}),
    ),
    "distance": Field(
        "number", "道路端からの距離 道路敷地境界からの距離 官民境界からの距離", -50, 500, METRES
    ),
    "kerb_distance": Field("number", "車道端からの距離", 0, 500, METRES),
    "centre_distance": Field(
        "number", "道路中心からの距離 道路中心線からの距離 center_distance", 0, 500, METRES
    ),
    "height": Field("number", "地上からの高さ 地上高さ 地上高 測定高さ マイク高さ 高さ", 0, 200, METRES),
    "wall": Field("flag", "背後の壁 壁面反射 反射補正 反射"),
    "zone": fields.ZONING["zone"],
    "date": Field("date", "測定年月日 測定日 測定開始年月日 測定開始日 年月日 日付 start_date"),
    "borrow_from": Field("id", "準用元 準用元区間 準用元区間番号 準用区間 準用区間番号 準用"),
}
_PERIODS: Fields = {
    "laeq_day": fields.level("昼", "昼間 昼 day"),
    "laeq_night": fields.level("夜", "夜間 夜 night"),
    **{k: v for name in levels.PERCENTILES for k, v in _by_period(name, name, name.replace("a", "")).items()},
    **_by_period("background", "暗騒音"),
    **{name: fields.ROADS[name] for name in ("residual_day", "residual_night")},
}
_HOURS: Fields = {
    f"laeq_{hour}": _level(
        f"{hour}時 {hour}時台 {hour:02}時 {hour}:00 {hour:02}:00 {hour:02}:00:00 {hour}-{hour + 1}時 "
        f"{hour}~{hour + 1}時 {hour}〜{hour + 1}時 h{hour} h{hour:02} laeq_{hour:02} LAeq{hour}時"
    )
    for hour in range(24)
}
_SERIES: Fields = {
    "time": Field(
        "raw",
        "時刻 日時 測定時刻 測定日時 開始時刻 観測時間 時間 時 hour datetime timestamp start_time "
        "時間帯 時間区分 period",
    ),
    "laeq": _level("Leq 等価騒音レベル 等価騒音レベルLAeq"),
    "level": _level("騒音レベル 瞬時値 LA Lp LpA LAF dB"),
    **{name: _level(name.replace("a", "")) for name in levels.PERCENTILES},
    "exclude": Field("raw", "除外 除外音 除外時間 除外時間帯 excluded"),
}
FIELDS: Fields = {
    **_PLACE,
    **_PERIODS,
    "background": _level("暗騒音 暗騒音レベル"),
    "log": Field("text", "ログ ログファイル データファイル"),
    **_SERIES,
    **_HOURS,
}
_LEVELS = {*_PERIODS, *_HOURS, "laeq", "level", "log", "borrow_from"}
_STATISTICS = ["laeq", *levels.PERCENTILES]
_PERIOD_WORDS = words({"day": "昼間 昼", "night": "夜間 夜"})
_WHERE = ["id", "section_id", "route", "name", "x", "y", "position"]


def read_measurements(request: Request, crs: CRS | None) -> pd.DataFrame:
    """A row for each point: the columns of _PLACE and _PERIODS, x and y in `crs`, and the `file` and `row`.

    L_Aeq is cleared of background noise, and is still that at the microphone.
    """
    tables = []
    for path in request.paths:
        sheets = replace(request, paths=[path]).sheets(
            FIELDS, is_enough=lambda found: len(found) > 1 and found & _LEVELS
        )
        tables += [_points(sheet, path.parent, request, crs) for sheet in sheets]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=[*FIELDS, "file", "row"])


def _parsed(sheet: Sheet, known: Fields, request: Request) -> tuple[pd.DataFrame, dict[str, Any]]:
    table, source = sheet
    chosen = {
        name: header
        for name, header in request.columns.items()
        # One mapping serves the table of points and its logs.
        if name not in FIELDS or (name in known and (name not in _SERIES or header in table or not header))
    }
    matched = match_headers(table, known, source, chosen)
    rows = parse_columns(table, matched, known, source)
    if known is FIELDS:
        _take_period_rows(rows)
    remedy = Text(
        "Write it as 6, 6:00 or 2024-11-05 06:00:00.", "6、6:00、2024-11-05 06:00:00 の形にしてください。"
    )
    times = each_value(rows["time"].rename(matched.get("time")), levels.instant, source, remedy)
    rows["time"] = pd.to_datetime(pd.Series(times, rows.index, object))
    rows["date"] = pd.to_datetime(rows["date"])
    on_date = rows["date"].dt.normalize() + (rows["time"] - pd.Timestamp(1900, 1, 1))
    rows["time"] = rows["time"].mask(~levels.is_dated(rows["time"]) & rows["date"].notna(), on_date)
    if "time" not in matched and (rows["date"] != rows["date"].dt.normalize()).any():
        rows["time"] = rows["date"]
    return rows, matched


def _take_period_rows(rows: pd.DataFrame) -> None:
    """A row whose time is 昼間 or 夜間 states that period's levels."""
    named = rows["time"].map(
        {each: _PERIOD_WORDS.get(cells.key(each)) for each in rows["time"].dropna().unique()}
    )
    for period in schema.PERIODS:
        for name, own in (*((each, each) for each in _STATISTICS), ("laeq", "level")):
            rows[f"{name}_{period}"] = rows[f"{name}_{period}"].fillna(rows[own].where(named == period))
    rows.loc[named.notna(), ["time", "level", *_STATISTICS]] = np.nan
    rows["is_series"] = named.notna() | rows[["level", *_STATISTICS]].notna().any(axis=1)


def _points(sheet: Sheet, folder: Path, request: Request, crs: CRS | None) -> pd.DataFrame:
    table, source = sheet
    rows, matched = _parsed(sheet, FIELDS, request)
    if rows.empty:
        source.warn("it has no rows, so no level is measured.", "行がないため、実測値はありません。")
    resolve_zones(rows, {name: matched[name] for name in matched.keys() & {"zone"}}, source, request.settings)
    rows[["x", "y"]] = _places(rows, coordinates(table, matched, source), source, request, crs)
    rows = rows.assign(row=rows.index, file=source.name)
    is_series = rows["is_series"].any()
    points = _from_series(rows, source) if is_series else rows
    worked_out = {}
    for number, point in points.iterrows() if not is_series else ():
        with source.findings.collecting():
            if pd.notna(point["log"]):
                worked_out[number] = _from_log(point, folder, request, source)
            elif point[list(_HOURS)].notna().any():
                series = pd.DataFrame({"time": pd.date_range("1900-01-01", periods=24, freq="h")})
                series = series.assign(laeq=point[list(_HOURS)].to_numpy(float), exclude=None)
                worked_out[number] = _reduced(series, source, [number], _spans(point, source))
    # Levels that the table states win over those that are worked out.
    points = points.fillna(pd.DataFrame.from_dict(worked_out, orient="index"))
    _take_off_background(points, source)
    points["id"] = points["id"].fillna(points["section_id"]).fillna(points["row"].map("row {}".format))
    return points[[*_PLACE, *_PERIODS, "file", "row"]]


def _places(
    rows: pd.DataFrame, found: tuple[Any, bool] | None, source: Source, request: Request, crs: CRS | None
) -> Any:
    """x and y in the working CRS. Without the setting `crs`, metres are taken to be in it already."""
    places = np.full((len(rows), 2), np.nan)
    if found is None or crs is None:
        return places
    pairs, in_degrees = found
    plane = crs if request.settings.crs is None else parse_crs(request.settings.crs)
    old = (rows["datum"] == "tokyo").to_numpy() & in_degrees
    for own, chosen in ((JGD2011 if in_degrees else plane, ~old), (CRS.from_epsg(4301), old)):
        chosen = chosen & np.isfinite(pairs).all(axis=1)
        if chosen.any():
            frame = GeoDataFrame(geometry=shapely.points(pairs[chosen]), index=rows.index[chosen], crs=own)
            places[chosen] = shapely.get_coordinates(projected(frame, crs, source).geometry)
    return places


def _spans(point: pd.Series, source: Source) -> list[levels.Span]:
    try:
        return levels.spans(point["exclude"])
    except (ValueError, OverflowError):
        raise source.error(
            Text("The excluded spans can't be read.", "除外時間を読み取れません。"),
            Text("Write them as 10:15-10:20; 14:00-14:05.", "10:15-10:20; 14:00-14:05 の形にしてください。"),
            [point["row"]],
            "exclude",
        ) from None


def _from_series(rows: pd.DataFrame, source: Source) -> pd.DataFrame:
    """Points from a table with a row for each time. A point's own cells need only be filled in its first row."""
    named = rows[_WHERE].notna().any(axis=1)
    where = (
        rows[_WHERE]
        .astype(object)
        .where(rows["id"].isna(), axis=0)
        .assign(id=rows["id"], position=rows["position"])
    )
    where["position"] = where["position"].groupby(where["id"].ffill(), dropna=False).ffill()
    group = where.groupby(_WHERE, dropna=False, sort=False).ngroup().where(named).ffill().fillna(-1)
    points = rows.groupby(group, sort=False).first()
    worked_out = {
        key: _reduced(series, source, series.index[:1], []) for key, series in rows.groupby(group, sort=False)
    }
    points = points.fillna(pd.DataFrame.from_dict(worked_out, orient="index"))
    return points.set_axis(points["row"].to_numpy())


def _from_log(point: pd.Series, folder: Path, request: Request, source: Source) -> dict[str, Any]:
    known = {**_SERIES, "date": _PLACE["date"]}
    log = replace(request, paths=[folder / point["log"].replace("\\", "/")])
    sheets = log.sheets(known, is_enough=lambda found: found & {"time", "date"} and found & {"laeq", "level"})
    if not sheets:
        return {}
    series = pd.concat([_parsed(sheet, known, request)[0] for sheet in sheets], ignore_index=len(sheets) > 1)
    return _reduced(series, sheets[0].source, [], _spans(point, source))


def _exclusion(value: object) -> bool | list[levels.Span]:
    """Spans of time, or whether its own row is excluded: by any mark or reason, such as 救急車, but "no"."""
    if re.search(r"\d[:時]\d", cells.folded(value)):
        return levels.spans(value)
    return not cells.is_gap(value) and fields.FLAGS.get(cells.folded(cells.text(value))) != "0"


def _reduced(series: pd.DataFrame, source: Source, rows: Any, excluded: list[levels.Span]) -> dict[str, Any]:
    """The period levels and date of one point's series."""
    names = ["level", *_STATISTICS]
    series = series.reindex(columns=["time", "exclude", *names]).dropna(subset=names, how="all")
    if series.empty:
        return {}
    if series["time"].isna().any():
        if not any(fault.file == source.name for fault in source.findings.faults):
            source.fault(
                Text("A level has no time.", "時刻のないレベルがあります。"),
                Text(
                    "Give a time or hour in each row, or laeq_day and laeq_night.",
                    "各行に時刻を入力してください。",
                ),
                series.index[series["time"].isna()],
                "time",
            )
        return {}
    remedy = Text("Write a mark, or spans as 10:15-10:20.", "印を付けるか、10:15-10:20 の形にしてください。")
    marks = each_value(series["exclude"], _exclusion, source, remedy)
    marked = np.array([each is True for each in marks], bool)
    excluded = [*excluded, *{span for each in marks if isinstance(each, list) for span in each}]
    left_out = marked | levels.within(series["time"], excluded)
    if left_out.any() or excluded:
        source.warn(
            f"{left_out.sum():,} of {len(series):,} values are excluded.",
            f"{len(series):,} 個のうち {left_out.sum():,} 個の値を除外しました。",
            rows,
        )
    found: dict[str, Any] = levels.period_levels(levels.hourly(series[~left_out]))
    counts = [found.pop(f"hours_{period}") for period in schema.PERIODS]
    if 0 < counts[0] < 16 or 0 < counts[1] < 8:
        source.warn(
            f"the levels rest on {counts[0]} of the day's 16 hours and {counts[1]} of the night's 8.",
            f"昼間 16 時間のうち {counts[0]} 時間、夜間 8 時間のうち {counts[1]} 時間の値から求めました。",
            rows,
        )
    start = series["time"].min()
    return found | ({"date": start} if levels.is_dated(start) else {})


def _take_off_background(points: pd.DataFrame, source: Source) -> None:
    for period in schema.PERIODS:
        level = points[f"laeq_{period}"]
        background = points[f"background_{period}"].fillna(points["background"])
        points[f"laeq_{period}"] = levels.without_background(level, background)
        if (close := level - background < levels.LEAST_MARGIN).any():
            names = listed(points["id"][close].dropna())
            source.warn(
                f"laeq_{period} is within {levels.LEAST_MARGIN:g} dB of the background, so it is not corrected "
                f"and may be too high: {names}.",
                f"laeq_{period} と暗騒音の差が {levels.LEAST_MARGIN:g} dB 未満のため、補正していません: {names}。",
                points.index[close],
            )
