"""A site survey, keyed by building id, laid over the buildings."""

import re
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd
from geopandas import GeoDataFrame

from facade_eval.errors import Text
from facade_eval.inputs import cells, fields
from facade_eval.inputs.columns import add_code, read_columns, recognised, remove_code
from facade_eval.inputs.findings import Source, listed
from facade_eval.inputs.readers import Request
from facade_eval.inputs.sheets import Sheet

_JAPANESE = {"use": "用途", "storeys": "階数", "dwellings": "戸数", "insulation": "防音性能"}
PLAIN: fields.Fields = {name: fields.BUILDINGS[name] for name in ("id", *_JAPANESE, "height")}
# The workbook's form has the run's own values under the plain names, and those must not come back as surveyed.
FORM: fields.Fields = {
    f"survey_{name}": replace(PLAIN[name], aliases=f"調査:{japanese}") for name, japanese in _JAPANESE.items()
}
_FORM_SHEET = re.compile(r"(建物|buildings)( ?\(\d+\))?")


def _answers(sheet: Sheet, chosen: Mapping[str, str]) -> pd.DataFrame:
    """The rows that say something."""
    table, source = sheet
    if recognised(table.columns, FORM) and not chosen.keys() - {"id"}:
        table = table[[each for each in table.columns if recognised([each], {"id": PLAIN["id"], **FORM})]]
        rows = read_columns(table, {"id": PLAIN["id"], **FORM}, source, chosen)[0]
        rows = rows.rename(columns=lambda name: name.removeprefix("survey_")).reindex(columns=list(PLAIN))
    else:
        rows = read_columns(table, PLAIN, source, chosen)[0]
    rows = rows[rows.drop(columns="id").notna().any(axis=1)]
    if rows["id"].isna().any():
        source.fault(
            Text("The row has no building id.", "建物IDのない行です。"),
            Text("Fill it in, or remove the row.", "建物IDを入力するか、行を削除してください。"),
            rows.index[rows["id"].isna()],
            "id",
        )
    return rows[rows["id"].notna()].copy()


def _positions(ids: pd.Series, known: pd.Series) -> pd.Series:
    """Each id's building, or −1. What a spreadsheet did to an id is undone where only one building fits."""
    found = pd.Series(pd.Index(known).get_indexer(ids), ids.index)
    if (found < 0).any():
        loose = pd.Series(range(len(known)), [cells.loose_id(each) for each in known.tolist()])
        loose = loose[~loose.index.duplicated(keep=False)]
        found = found.mask(found < 0, ids.map(cells.loose_id).map(loose).fillna(-1))
    return found.astype(int)


def _unfit_dwellings(buildings: pd.DataFrame) -> pd.Series:
    use, dwellings = buildings["use"], buildings["dwellings"]
    least = use.map({"other": 0, "apartment": 2}).astype(float).fillna(1)
    return (dwellings < least) | ((dwellings > least) & ~use.isin(("apartment", "mixed")))


def with_survey(buildings: GeoDataFrame | None, request: Request) -> GeoDataFrame | None:
    """The buildings with the surveyed values. A blank cell changes nothing, and a later file wins.

    Without buildings the sheets are only checked.
    """
    sheets = request.sheets(
        {**PLAIN, **FORM},
        is_enough=lambda found: "id" in found and len(found) > 1,
        preferred=lambda name: _FORM_SHEET.fullmatch(cells.folded(name)),
        shown=PLAIN,
    )
    answers = [(_answers(sheet, request.columns), sheet.source) for sheet in sheets]
    if buildings is None:
        return None
    before, buildings = buildings, buildings.copy()
    counted = pd.Series(False, buildings.index)
    for rows, source in answers:
        rows["position"] = _positions(rows["id"], buildings["id"])
        _report(rows, source)
        values = rows[rows["position"] >= 0].groupby("position").first()
        values = values.reindex(range(len(buildings))).set_axis(buildings.index)
        for name in PLAIN.keys() - {"id"}:
            if (given := values[name].notna()).any():
                buildings[name] = buildings[name].mask(given, values[name].astype(buildings[name].dtype))
                remove_code(buildings, "assumed", name, given)
        add_code(buildings, "notes", "surveyed", values["id"].notna())
        counted |= values["dwellings"].notna()
    changed = buildings["use"].fillna("") != before["use"].fillna("")
    if (outdated := changed & ~counted & _unfit_dwellings(buildings)).any():
        buildings.loc[outdated, "dwellings"] = float("nan")
        names = listed(buildings["id"][outdated], 20)
        Source("survey", request.name, request.findings).warn(
            f"{outdated.sum():,} buildings' dwellings don't fit their new use; these follow the use: {names}.",
            f"用途が変わった {outdated.sum():,} 棟は、元の戸数を使わず用途から戸数を決めました: {names}。",
        )
    if all(rows.empty for rows, _ in answers):
        Source("survey", request.name, request.findings).warn(
            "no survey cell is filled in, so it changes nothing.",
            "調査欄がすべて空欄のため、何も変更しません。",
        )
    return buildings


def _report(rows: pd.DataFrame, source: Source) -> None:
    if len(lost := rows[rows["position"] < 0]):
        names = listed(lost["id"], 20)
        source.warn(
            f"{len(lost):,} ids match no building near the roads, and are not used: {names}.",
            f"道路付近の建物と一致しない ID {len(lost):,} 件は使っていません: {names}。",
            lost.index,
        )
    twins = rows[(rows["position"] >= 0) & rows.duplicated("position", keep=False)]
    for name in [each for each in PLAIN if each != "id"] if len(twins) else []:
        differing = twins.groupby("position")[name].transform("nunique") > 1
        if differing.any():
            source.fault(
                Text(
                    "Rows for the same building give different values.", "同じ建物に異なる値の行があります。"
                ),
                Text("Keep one row for each building.", "建物ごとに1行にしてください。"),
                twins.index[differing],
                name,
            )
