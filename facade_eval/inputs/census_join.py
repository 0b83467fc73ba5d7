"""Which figures of the census each main road gets."""

import re
from typing import Any

import numpy as np
import pandas as pd

from facade_eval import schema
from facade_eval.arrays import Bools
from facade_eval.errors import Text
from facade_eval.inputs import cells
from facade_eval.inputs.census import CLASSES, ROAD_FACTS, Census
from facade_eval.inputs.findings import Source, listed
from facade_eval.inputs.routes import Route, name_key, route_in_name, routes

_KEYS = ["census_id", "section_id", "route", "name", "road_class"]
_TRAFFIC = list(schema.TRAFFIC)
# Prefecture, class of road, route and a serial number. The 平成27年度 tables drop a leading zero.
_SECTION_NUMBER = re.compile(r"\d{1,2}([1-7])(\d{4})\d{4}")
# A designated city manages its 主要地方道, and maps call them prefectural all the same.
_ALIKE = {"prefectural": "municipal", "municipal": "prefectural"}


def _by_key(line: Any, tables: Census, own: list[Route]) -> pd.Series | None:
    """The row of the line's 交通調査基本区間番号, or of its 交通量調査単位区間番号."""
    for given in (line.census_id, line.section_id):
        key = cells.loose_id(given).replace("_", "-")
        for table in (tables.sections, tables.units):
            if key in table.index and table.loc[key, _TRAFFIC].notna().any():
                return table.loc[key]
        units = (
            tables.units[tables.units.index.str.endswith(f"-{key}")] if key.isdigit() else tables.units[:0]
        )
        if pd.notna(line.road_class):
            units = units[units["road_class"].isin([line.road_class, _ALIKE.get(line.road_class)])]
        if own:
            units = units[units["route"].isin([route.number for route in own])]
        # A user's own section number may equal a unit's by chance, so then the route must agree too.
        if len(units) == 1 and (own or given is line.census_id):
            return units.iloc[0]
    return None


def _routes_of(line: Any) -> list[Route]:
    numbered = (_SECTION_NUMBER.fullmatch(cells.loose_id(each)) for each in (line.census_id, line.section_id))
    coded = [Route(str(int(found[2])), CLASSES[found[1]]) for found in numbered if found]
    return routes(line.route) or route_in_name(line.name) or coded[:1]


def _by_route(line: Any, tables: list[pd.DataFrame], own: list[Route]) -> pd.Series | None:
    """The medians over a route. Routes of different classes share numbers, so the class must be clear."""
    found = []
    for table in tables:
        for route in own:
            rows = table[table["route"] == route.number]
            kind = route.road_class or (line.road_class if pd.notna(line.road_class) else None)
            found += (
                [rows[rows["road_class"] == each] for each in (kind, _ALIKE.get(kind))] if kind else [rows]
            )
        if "name_key" in table and pd.notna(line.name):
            found.append(table[table["name_key"] == name_key(line.name)])
    for rows in found:
        if rows["road_class"].nunique() == 1:
            facts = {"road_class": rows["road_class"].iloc[0], "two_way": rows["two_way"].mean() >= 0.5}
            medians = rows[_TRAFFIC].astype(float).median()
            return pd.Series({**medians, **facts, "assumed": schema.SEPARATOR.join(_TRAFFIC)}, dtype=object)
    return None


def census_values(
    roads: pd.DataFrame, tables: Census, open_to_traffic: Bools, source: Source
) -> pd.DataFrame:
    """A row for each line, with its figures for both directions. Lines with one `group` got the same figures."""
    counted = tables.sections.dropna(subset=_TRAFFIC, how="all")
    counted = counted.assign(name_key=counted["name"].map(name_key))
    main = roads[_KEYS][roads["road_class"] != "street"]
    kinds = main.drop_duplicates()
    rows = {}
    by_route: list[tuple[Any, str]] = []
    missed: list[tuple[Any, str]] = []
    for line in kinds.itertuples():
        own = _routes_of(line)
        label = next(
            (each for each in (line.section_id, line.name, line.route) if pd.notna(each)), "(no key)"
        )
        if (row := _by_key(line, tables, own)) is not None:
            rows[line.Index] = {**row, "group": row.name}
        elif (row := _by_route(line, [counted, tables.units], own)) is not None:
            rows[line.Index] = {**row, "group": f"{row['road_class']} {own[0].number if own else line.name}"}
            by_route.append((line.Index, label))
        else:
            missed.append((line.Index, label))
    first = main.index.to_series().groupby([main[key] for key in _KEYS], dropna=False).transform("first")
    columns = [*ROAD_FACTS, *_TRAFFIC, "assumed", "two_way", "group"]
    found = pd.DataFrame(list(rows.values()), index=list(rows), columns=columns, dtype=object)
    values = found.reindex(first).set_axis(main.index).reindex(roads.index)
    values = values.astype(dict.fromkeys((*_TRAFFIC, "lanes", "width", "median", "speed"), float))
    values.loc[~open_to_traffic, _TRAFFIC] = np.nan
    wanting = set(first[open_to_traffic[roads.index.get_indexer(main.index)]])
    by_route_names, missed_names = (
        sorted({label for index, label in pairs if index in wanting}) for pairs in (by_route, missed)
    )
    has_own = roads.loc[main.index, [*_TRAFFIC, "laeq_day", "laeq_night"]].notna().any(axis=None)
    _report(by_route_names, missed_names, values, has_own, source)
    return values


def _report(
    by_route: list[str], missed: list[str], values: pd.DataFrame, has_own: bool, source: Source
) -> None:
    if missed and values["group"].isna().all() and not has_own:
        source.fault(
            Text(
                f"No main road matches the census: {listed(missed)}.", "センサスと一致する道路がありません。"
            ),
            Text(
                "Give the roads a route and road_class, or a census_id, in the layer or in a traffic sheet "
                "keyed by section_id or name. The hourly table knows 交通調査基本区間番号 only with the 箇所別基本表.",
                "道路に路線番号と道路種別、またはセンサスの区間番号を付けてください。",
            ),
        )
    elif missed:
        source.warn(
            f"{len(missed):,} roads get nothing from the census, for want of a known census_id, or route and "
            f"road_class: {listed(missed, 10)}.",
            f"センサスと対応づかない道路が {len(missed):,} 件あります: {listed(missed, 10)}。",
        )
    if by_route:
        source.warn(
            f"{len(by_route):,} roads have no census section, so they get the median of their whole route: "
            f"{listed(by_route, 10)}.",
            f"センサス区間が不明な {len(by_route):,} 件には路線の中央値を使いました: {listed(by_route, 10)}。",
        )
    keyed = values["group"].astype("str").str.fullmatch(r"[\d-]+").fillna(False)
    if (filled := keyed & values["assumed"].fillna("").ne("") & values[_TRAFFIC].notna().any(axis=1)).any():
        names = listed(values["group"][filled].unique())
        source.warn(
            f"hours that were not counted are filled in from totals or usual shares: {names}.",
            f"観測のない時間帯の交通量を、合計値または標準的な比率で補いました: {names}。",
        )
