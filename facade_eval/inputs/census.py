"""The 道路交通センサス tables (令和3年度 and 平成27年度), as mean hourly traffic in our two periods."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from facade_eval import schema
from facade_eval.arrays import Bools, Floats
from facade_eval.errors import Text
from facade_eval.inputs import cells
from facade_eval.inputs.columns import read_columns, recognised
from facade_eval.inputs.fields import Field, Fields, words
from facade_eval.inputs.sheets import Sheet
from facade_eval.tables import flag

CREDIT = "国土交通省 全国道路・街路交通情勢調査 (道路交通センサス)"
CLASSES = {
    **dict.fromkeys("12", "expressway"),
    "3": "national",
    **dict.fromkeys("46", "prefectural"),
    **dict.fromkeys("57", "municipal"),
}
HOURS = np.arange(24)
BY_DAY = (HOURS >= 6) & (HOURS < 22)
_COUNTED = (HOURS >= 7) & (HOURS < 19)  # the census's own daytime
# Mean hourly volume by day and by night ÷ the 07–19 total, on ordinary roads and on expressways: medians over
# Tokyo's sections that were counted for 24 hours in 令和3年度.
FACTORS = {
    "light": ((0.0786, 0.0261), (0.0770, 0.0196)),
    "heavy": ((0.0747, 0.0393), (0.0772, 0.0505)),
}


def _count(aliases: str) -> Field:
    return Field("whole", aliases, 0, 1e6)


_CLASS_NAMES = {
    "1": "高速自動車国道",
    "2": "都市高速道路",
    "3": "一般国道",
    "4": "主要地方道(都道府県道)",
    "5": "主要地方道(指定市市道)",
    "6": "一般都道府県道",
    "7": "指定市の一般市道",
}
_COMMON: Fields = {
    "area": Field(
        "id", "都道府県指定市コード 交通量/都道府県指定市コード 交通量調査単位区間番号/都道府県指定市コード"
    ),
    "unit": Field(
        "id", "交通量調査単位区間番号 交通量/調査単位区間番号 交通量調査単位区間番号/調査単位区間番号"
    ),
    "kind": Field("word", "道路種別", words=words(_CLASS_NAMES)),
    "route": Field("id", "路線番号 路線/路線番号"),
}
HOURLY: Fields = {
    **_COMMON,
    "direction": Field("word", "上り・下りの別", words=words({"1": "上り", "2": "下り"})),
    "vehicle": Field("word", "車種区分", words=words({"light": "1 小型車 小型", "heavy": "2 大型車 大型"})),
    **{f"hour_{hour}": _count(f"時間帯別自動車類交通量(台/時)/{hour}時台 {hour}時台") for hour in HOURS},
    "total_12": _count("昼間12時間自動車類交通量(台) 昼間12時間自動車類交通量"),
    "total_24": _count("24時間自動車類交通量(台) 24時間自動車類交通量"),
}
SECTIONS: Fields = {
    "census_id": Field("id", "交通調査基本区間番号"),
    **_COMMON,
    "name": Field("text", "路線名 路線/路線名"),
    "light_12": _count("昼間12時間自動車類交通量(上下合計)/小型車(台)"),
    "heavy_12": _count("昼間12時間自動車類交通量(上下合計)/大型車(台)"),
    "light_24": _count("24時間自動車類交通量(上下合計)/小型車(台)"),
    "heavy_24": _count("24時間自動車類交通量(上下合計)/大型車(台)"),
    "ratio": Field("number", "昼夜率", 0, 10),
    "lanes": Field("whole", "車線数", 0, 20),
    "width": Field("number", "幅員構成/道路部幅員(m)", 0, 200),
    "median": Field("number", "幅員構成/中央帯幅員(m)", 0, 100),
    "speed": Field("number", "指定最高速度(km/h)", 0, 300),
    "one_way": Field("whole", "一方通行フラグ", 0, 9),
}
ROAD_FACTS = ("name", "route", "road_class", "lanes", "width", "median", "speed")


class Census(NamedTuple):
    """Both tables have road_class, route, the traffic columns (both directions together), assumed and two_way."""

    units: pd.DataFrame  # by "13000-40010": the prefecture or city, and the 交通量調査単位区間番号
    sections: pd.DataFrame  # by 交通調査基本区間番号 without leading zeros; also ROAD_FACTS


def kind_of(headers: Iterable[Any]) -> Fields | None:
    """HOURLY or SECTIONS for a census table, else None."""
    given = list(headers)
    if {"unit", "vehicle"} <= recognised(given, HOURLY):
        return HOURLY
    return SECTIONS if {"census_id", "light_12"} <= recognised(given, SECTIONS) else None


def period_means(hours: Floats, total_12: Floats, total_24: Floats, factors: Floats) -> tuple[Floats, Bools]:
    """Vehicles per hour for 06–22 and 22–06, and whether each rests on hours that were filled in.

    `hours[row, hour]` is NaN where blank. Blank hours share what the totals leave over, in the proportions of
    the row's `factors`; with no 24-hour total, the factors apply to the 12-hour total as they are.
    """
    day, night = factors[:, :1], factors[:, 1:]
    usual = np.where(_COUNTED, 1 / 12, np.where(BY_DAY, (16 * day - 1) / 4, night))
    blank = np.isnan(hours)
    with np.errstate(divide="ignore", invalid="ignore"):
        from_hours = np.nansum(hours * _COUNTED, axis=1) / (usual * (~blank & _COUNTED)).sum(axis=1)
        total_12 = np.where(np.isnan(total_12), from_hours, total_12)
        filled = hours.copy()
        for span, total in ((_COUNTED, total_12), (~_COUNTED, total_24 - total_12)):
            left = (total - np.nansum(hours * span, axis=1)) / (usual * (blank & span)).sum(axis=1)
            scale = np.where(left > 0, left, total_12)
            filled = np.where(blank & span, usual * scale[:, None], filled)
    means = np.column_stack([filled[:, period].mean(axis=1) for period in (BY_DAY, ~BY_DAY)])
    return means, np.column_stack([blank[:, period].any(axis=1) for period in (BY_DAY, ~BY_DAY)])


def _factors(vehicle: Iterable[str], road_class: Iterable[Any]) -> Floats:
    pairs = [FACTORS[each][kind == "expressway"] for each, kind in zip(vehicle, road_class, strict=True)]
    return np.array(pairs).reshape(-1, 2)


def _rows(sheets: list[Sheet], fields: Fields, needed: list[str], chosen: Mapping[str, str]) -> pd.DataFrame:
    """The rows of all tables of one kind that have every `needed` value, with `key` for the counting unit."""
    tables = []
    for table, source in sheets:
        # The 箇所別基本表 repeats its first six columns at its end.
        table = table[[header for header in table.columns if header == header.rstrip()]]
        rows, matched = read_columns(table, fields, source, {k: v for k, v in chosen.items() if k in fields})
        for name in needed:
            if name not in matched:
                source.fault(
                    Text("The census table lacks this column.", "センサスの表にこの列がありません。"),
                    Text("Use the table as it was issued.", "公表されたままの表を使ってください。"),
                    column=fields[name].aliases.split()[0],
                )
        keyless = rows[needed].isna().any(axis=1)
        if keyless.any():
            source.warn(
                "rows without a key are skipped.", "キーのない行を読み飛ばしました。", rows.index[keyless]
            )
        tables.append(rows[~keyless].assign(file=source.name, row=rows.index[~keyless]))
    rows = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=[*fields, "file", "row"])
    for name in ("area", "unit", "route", "census_id"):
        if name in rows:
            rows[name] = rows[name].astype(object).map(cells.loose_id, na_action="ignore").astype("str")
    rows = rows.assign(key=rows["area"] + "-" + rows["unit"], road_class=rows["kind"].map(CLASSES))
    rows = rows.drop_duplicates([name for name in rows if name not in ("file", "row")])
    twice = rows.duplicated(needed, keep=False)
    # Half of a pair of rows would halve the traffic.
    unpaired = ~rows.duplicated(needed[:-1], keep=False) if fields is HOURLY else twice & False
    remedy = Text(
        "Give the tables of one year only, as issued.", "1つの年度の表を公表されたまま指定してください。"
    )
    for _, source in sheets:
        for bad, problem in (
            (
                twice,
                Text("A section has two rows with different figures.", "同じ区間に異なる値の行があります。"),
            ),
            (unpaired, Text("The other vehicle class's row is missing.", "もう一方の車種の行がありません。")),
        ):
            if (bad := bad & (rows["file"] == source.name)).any():
                source.fault(problem, remedy, rows["row"][bad])
    return rows.drop_duplicates(needed).reset_index(drop=True)


def _units(rows: pd.DataFrame, ratio: pd.Series) -> pd.DataFrame:
    hours = rows[[f"hour_{hour}" for hour in HOURS]].to_numpy(float)
    # Some copies write 0 for the hours that were not counted.
    hours = np.where((np.nansum(hours * ~_COUNTED, axis=1) == 0)[:, None] & ~_COUNTED, np.nan, hours)
    total_12 = rows["total_12"].to_numpy(float)
    total_12 = np.where(np.isnan(total_12), hours[:, _COUNTED].sum(axis=1), total_12)
    total_24 = rows["total_24"].to_numpy(float)
    total_24 = np.where(total_24 > 0, total_24, total_12 * rows["key"].map(ratio).to_numpy(float))
    means, filled = period_means(hours, total_12, total_24, _factors(rows["vehicle"], rows["road_class"]))
    units = rows.groupby("key")[["road_class", "route"]].first()
    units["assumed"] = ""
    for position, period in enumerate(schema.PERIODS):
        for vehicle in schema.VEHICLES:
            own = (rows["vehicle"] == vehicle).to_numpy()
            name, keys = f"{vehicle}_{period}", rows["key"][own].to_numpy()
            units[name] = pd.Series(means[own, position]).groupby(keys).sum(min_count=1)
            flag(units, "assumed", units.index.isin(keys[filled[own, position]]), name)
    units["two_way"] = rows[means[:, 0] > 0].groupby("key")["direction"].nunique().reindex(units.index) > 1
    return units.dropna(subset=list(schema.TRAFFIC), how="all")


def _sections(rows: pd.DataFrame, units: pd.DataFrame) -> pd.DataFrame:
    sections = rows[["key", *ROAD_FACTS]].copy()
    for name in ("lanes", "width", "speed"):
        sections[name] = rows[name].where(rows[name] > 0)
    no_hours = np.full((len(rows), 24), np.nan)
    for vehicle in schema.VEHICLES:
        total_12, total_24 = (rows[f"{vehicle}_{span}"].to_numpy(float) for span in (12, 24))
        total_24 = np.where(total_24 > 0, total_24, total_12 * rows["ratio"].to_numpy(float))
        factors = _factors([vehicle] * len(rows), rows["road_class"])
        names = [f"{vehicle}_{period}" for period in schema.PERIODS]
        sections[names] = period_means(no_hours, total_12, total_24, factors)[0]
    traffic = list(schema.TRAFFIC)
    # A section that was neither counted nor estimated has blanks or zeros.
    sections[traffic] = sections[traffic].where(sections[traffic].sum(axis=1) > 0, axis=0)
    sections = sections.assign(assumed=schema.SEPARATOR.join(traffic), two_way=~(rows["one_way"] > 0))
    counted = sections["key"].isin(units.index)
    for name in (*traffic, "assumed"):
        sections[name] = sections[name].mask(counted, sections["key"].map(units[name]))
    return sections.set_axis(rows["census_id"])


def read_census(hourly: list[Sheet], by_section: list[Sheet], chosen: Mapping[str, str]) -> Census:
    """The 時間帯別交通量表 and the 箇所別基本表 together. Either list may be empty."""
    for _, source in (*hourly, *by_section):
        for record in source.findings.files:
            if record["input"] == source.input and source.name.startswith(record["name"]):
                record["credit"] = CREDIT
    rows = _rows(by_section, SECTIONS, ["census_id"], chosen)
    ratio = rows["ratio"].astype(float).groupby(rows["key"]).median()
    units = _units(_rows(hourly, HOURLY, ["area", "unit", "direction", "vehicle"], chosen), ratio)
    return Census(units, _sections(rows, units))
