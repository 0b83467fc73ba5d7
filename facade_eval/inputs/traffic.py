"""Traffic sheets and census tables, joined to the roads."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from facade_eval import schema
from facade_eval.arrays import Bools, Ints
from facade_eval.errors import Text
from facade_eval.inputs import census, fields
from facade_eval.inputs.carriageways import separations
from facade_eval.inputs.census_join import census_values
from facade_eval.inputs.columns import add_code, has_code, read_columns, remove_code
from facade_eval.inputs.findings import Source, listed
from facade_eval.inputs.readers import Request
from facade_eval.inputs.road_keys import RoadKeys
from facade_eval.inputs.routes import routes

KEYS = ("section_id", "route", "name")
SHEET: fields.Fields = {name: each for name, each in fields.ROADS.items() if name not in ("assumed", "basis")}
_ALL = {
    **{f"census:{name}": each for name, each in {**census.HOURLY, **census.SECTIONS}.items() if each.aliases},
    **SHEET,
}
_CENSUS_ONLY = {*census.HOURLY, *census.SECTIONS} - SHEET.keys()
_LANE_WIDTH = 3.25


def _is_enough(found: set[str]) -> bool:
    ours = found & SHEET.keys()
    return "census:vehicle" in found or len(ours) > 1


def with_traffic(roads: GeoDataFrame | None, request: Request) -> GeoDataFrame | None:
    """The roads with the values of every table in `request`.

    A sheet wins over the layer, and a later sheet over an earlier. The census gives traffic wherever no sheet
    does, and other facts only where the layer lacks or has assumed them. Without roads the sheets are only checked.
    """
    sheets = request.sheets(_ALL, is_enough=_is_enough, shown=SHEET)
    kinds = [census.kind_of(sheet.table.columns) for sheet in sheets]
    chosen = {name: header for name, header in request.columns.items() if name not in _CENSUS_ONLY}
    plain = [
        (*read_columns(table, SHEET, source, chosen), source)
        for (table, source), kind in zip(sheets, kinds, strict=True)
        if kind is None
    ]
    for reading in request.findings.readings[len(request.findings.readings) - len(plain) :]:
        if reading.unused and not reading.columns.keys() >= set(schema.TRAFFIC):
            Source("traffic", reading.file, request.findings).warn(
                f"columns are not used: {listed(reading.unused, 10)}. Traffic is read from "
                f"{', '.join(schema.TRAFFIC)}, in vehicles per hour; [columns.traffic] maps other headers.",
                f"使っていない列があります: {listed(reading.unused, 10)}。"
                "交通量は昼間・夜間の小型車・大型車 (台/時) の列から読みます。",
            )
    if roads is None:
        return None
    roads = roads.copy()
    from_sheets = np.zeros(len(roads), bool)
    for rows, matched, source in plain:
        values = _sheet_values(roads, rows, matched, source)
        from_sheets |= values[list(schema.TRAFFIC)].notna().any(axis=1).to_numpy()
        _apply(roads, _for_carriageways(roads, values, source), source)
    if any(kinds):
        hourly, by_section = (
            [sheet for sheet, kind in zip(sheets, kinds, strict=True) if kind is wanted]
            for wanted in (census.HOURLY, census.SECTIONS)
        )
        source = Source(
            "traffic", listed((each.source.name for each in hourly + by_section), 3), request.findings
        )
        values = census_values(
            roads, census.read_census(hourly, by_section, request.columns), ~from_sheets, source
        )
        values = _for_carriageways(roads, values, source)
        for name in census.ROAD_FACTS:
            values[name] = values[name].where(roads[name].isna() | has_code(roads["assumed"], name))
        _apply(roads, values, source)
    return roads


def _lines_of(row: Any, keys: RoadKeys, shared_route: bool) -> tuple[Ints, Any]:
    """The lines that a row means, and how closely it names each: a closer row wins."""
    if pd.isna([row.section_id, row.route, row.name]).all():
        of_class = (
            keys.road_class == row.road_class if pd.notna(row.road_class) else keys.road_class != "street"
        )
        return np.flatnonzero(of_class), int(pd.notna(row.road_class))
    if pd.notna(row.section_id) and len(lines := keys.of_section(row.section_id)):
        return lines, 100
    own = routes(row.route)
    lines = keys.of_route(own[0]) if own else np.empty(0, np.int64)
    named = keys.of_name(row.name)
    # A line on two routes belongs to the first that it lists.
    closeness = np.array(
        [50 - [each.number for each in keys.routes[line]].index(own[0].number) for line in lines]
    )
    if len(lines):
        of_class = keys.road_class[lines] == row.road_class
        of_name = np.isin(lines, named)
        wanted = (
            of_class if of_class.any() else np.full(len(lines), not shared_route or pd.isna(row.road_class))
        )
        if shared_route and pd.notna(row.name) and not of_class.any():
            wanted = of_name
        lines, closeness = lines[wanted], (closeness + 20 * of_name + 10 * of_class)[wanted]
    # Lines that state no route are found by their name.
    unrouted = np.array([line for line in named if not (own and keys.routes[line])], np.int64)
    lines, closeness = np.append(lines, unrouted), np.append(closeness, np.full(len(unrouted), 10))
    wanted = ~keys.has_section[lines] | pd.isna(row.section_id)
    main = wanted & (keys.road_class[lines] != "street")
    # A street's ramps and side roads often carry the route's number.
    wanted = main if main.any() or pd.isna(row.road_class) else wanted
    return lines[wanted], closeness[wanted]


def _sheet_values(
    roads: GeoDataFrame, rows: pd.DataFrame, matched: Mapping[str, Any], source: Source
) -> pd.DataFrame:
    """A row for each line, with what the sheet says of it. `group` is the sheet's row that names it most closely."""
    rows = rows.dropna(how="all").drop_duplicates()
    general = rows[list(KEYS)].isna().all(axis=1)
    # 地理院's roads have no names or numbers, so a row may speak for a class, and a lone row for all.
    if (lost := general & rows["road_class"].isna() & (len(rows) > 1)).any():
        source.fault(
            Text("The row has no section_id, route or name.", "区間番号・路線番号・路線名のない行です。"),
            Text(
                "Fill in one of them; merged cells are not filled down.", "いずれかを各行に入力してください。"
            ),
            rows.index[lost],
            str(next(matched[name] for name in KEYS if name in matched))
            if matched.keys() & set(KEYS)
            else "",
        )
    elif general.any():
        source.warn(
            "a row with no section_id, route or name applies to every main road, or to all of its road_class.",
            "区間番号・路線番号・路線名のない行は、同じ道路種別 (なければ全て) の道路に適用しました。",
            rows.index[general],
        )
    rows = rows[~lost]
    keys = RoadKeys(roads)
    numbers = pd.Series(
        [own[0].number if own else None for own in map(routes, rows["route"])], rows.index, object
    )
    shared = numbers.duplicated(keep=False) & numbers.notna()
    found = [_lines_of(row, keys, shared[row.Index]) for row in rows.itertuples()]
    links = pd.DataFrame(
        [
            (line, rank, number)
            for number, (lines, closeness) in zip(rows.index, found, strict=True)
            for line, rank in zip(lines, np.broadcast_to(closeness, len(lines)), strict=True)
        ],
        columns=["line", "rank", "group"],
    ).astype(np.int64)
    _report_links(links, rows, keys, source)
    linked = links.join(rows, on="group").sort_values("rank", ascending=False, kind="stable")
    _refuse_conflicts(linked, matched, source)
    values = linked.groupby("line").first().reindex(range(len(roads))).set_axis(roads.index)
    for name in KEYS:
        values[name] = values[name].where(roads[name].isna())
    return values.drop(columns="rank")


def _report_links(links: pd.DataFrame, rows: pd.DataFrame, keys: RoadKeys, source: Source) -> None:
    unmatched = rows[~rows.index.isin(links["group"])]
    names = listed(unmatched[[*KEYS, "road_class"]].astype(object).bfill(axis=1).iloc[:, 0], 10)
    if links.empty and not any(fault.file == source.name for fault in source.findings.faults):
        source.fault(
            Text(
                f"No row matches a main road: {names or 'it has no rows'}.", "道路と一致する行がありません。"
            ),
            Text(
                "Use the section_id, route or name that the road layer has, or else road_class alone. "
                "To make a street a main road, "
                "give its road_class too.",
                "道路レイヤと同じ区間番号・路線番号・路線名にしてください。",
            ),
        )
    elif len(unmatched):
        source.warn(
            f"{len(unmatched):,} rows match no main road, and are not used: {names}.",
            f"道路と一致しない {len(unmatched):,} 行は使っていません: {names}。",
            unmatched.index,
        )
    classes = pd.Series(keys.road_class[links["line"]]).groupby(links["group"]).nunique()
    if len(
        mixed := classes.index[
            (classes > 1) & (rows["section_id"].isna() & rows["route"].notna())[classes.index]
        ]
    ):
        source.warn(
            "a row applies to roads of different classes. If they are different roads, add road_class.",
            "1つの行が種別の異なる道路に当たります。別の道路なら道路種別の列を加えてください。",
            mixed,
        )
    if len(streets := links["group"][keys.road_class[links["line"]] == "street"].unique()):
        idle = rows.loc[streets].index[rows["road_class"][streets].isna()]
        if len(idle):
            source.warn(
                "a row names a street, which is not evaluated. To evaluate it, give its road_class.",
                "評価対象外の道路 (street) の行があります。評価するには道路種別を指定してください。",
                idle,
            )


def _refuse_conflicts(linked: pd.DataFrame, matched: Mapping[str, Any], source: Source) -> None:
    rivals = linked[linked.duplicated(["line", "rank"], keep=False)]
    for name in matched.keys() - {"name", "route"} if len(rivals) else ():
        differing = rivals.groupby(["line", "rank"])[name].transform("nunique") > 1
        if differing.any():
            source.fault(
                Text("Rows for the same road give different values.", "同じ道路に異なる値の行があります。"),
                Text(
                    "Keep one row, with both directions added, or give the lines their own section_id.",
                    "上下合計の1行にするか、区間番号で分けてください。",
                ),
                sorted(set(rivals["group"][differing])),
                str(matched[name]),
            )


def _for_carriageways(roads: GeoDataFrame, values: pd.DataFrame, source: Source) -> pd.DataFrame:
    """A table describes a whole road, so each of a pair of one-way lines gets its half."""
    oneway = values["oneway"].fillna(roads["oneway"]) if "oneway" in values else roads["oneway"]
    single: Bools = ((oneway > 0) & values["group"].notna()).to_numpy()
    if not single.any() or values[[*schema.TRAFFIC, "lanes", "width"]][single].isna().all(axis=None):
        return values
    apart = pd.Series(np.nan, values.index)
    apart[single] = separations(
        roads.geometry.to_numpy()[single], pd.factorize(values["group"][single])[0], False
    )
    # Where part of a road runs both ways, its lone one-way lines carry one direction too.
    both_ways = (apart.notna() | ~single).groupby(values["group"]).transform("any").eq(True)
    half = single & (both_ways | (values["two_way"].eq(True) if "two_way" in values else False))
    values = values.copy()
    for name in (*schema.TRAFFIC, "lanes"):
        values[name] = values[name].mask(half, values[name] / 2)
    # Each line gets the width that puts its outer edge where the road's is.
    least = (values["lanes"].fillna(roads["lanes"]).fillna(1) * _LANE_WIDTH).clip(upper=values["width"] / 2)
    own = (values["width"] - apart.fillna(values["width"] / 2)).clip(lower=least)
    values["width"] = values["width"].mask(half, own)
    values["median"] = values["median"].mask(half)
    if half.any():
        source.warn(
            f"{half.sum():,} one-way lines are one carriageway of their road, and get half of its traffic and lanes.",
            f"上下線が分かれた {half.sum():,} 本の線には、交通量と車線数の半分を割り当てました。",
        )
    if (alone := single & ~half).any():
        names = listed(roads[list(KEYS)][alone].astype(object).bfill(axis=1).iloc[:, 0].dropna().unique())
        source.warn(
            f"{alone.sum():,} one-way lines have no carriageway beside them, and get all of their row: {names}.",
            f"対向車線のない一方通行の線 {alone.sum():,} 本には、行の値をそのまま割り当てました: {names}。",
        )
    return values


def _apply(roads: GeoDataFrame, values: pd.DataFrame, source: Source) -> None:
    """Write the values into the roads. `values["assumed"]`, if there, names those that are estimates."""
    replaced = {}
    for name in (each for each in SHEET if each in values):
        given = values[name].notna()
        if not given.any():
            continue
        stated = roads[name].notna() & ~has_code(roads["assumed"], name)
        if (changed := given & stated & (roads[name].astype(object) != values[name].astype(object))).any():
            replaced[name] = changed
        roads[name] = roads[name].mask(given, values[name].astype(roads[name].dtype))
        remove_code(roads, "assumed", name, given)
        if "assumed" in values:
            add_code(roads, "assumed", name, given & has_code(values["assumed"], name))
    if replaced:
        count = pd.DataFrame(replaced).any(axis=1).sum()
        source.warn(
            f"it replaces what {count:,} lines had in {', '.join(replaced)}.",
            f"{count:,} 本の線の {', '.join(replaced)} をこの表の値で置き換えました。",
        )
