"""What changed between two results, matched by section and by building."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from facade_eval.errors import Fault, InputError, Text, some_of
from facade_eval.inputs.saved_result import read_result
from facade_eval.outputs.comparison import Comparison, headlines, message, write_comparison
from facade_eval.outputs.text import to_json
from facade_eval.schema import COUNTS
from facade_eval.tables import ResultTables

SAME_PLACE = 5.0
"""m. Footprints that share an id but lie further apart than this are different buildings."""

# The year is meant to differ, and the tiling changes no result.
_HARMLESS_SETTINGS = ("fiscal_year", "tile_size")


def compare_results(a: Path, b: Path, out: Path, lang: str = "ja") -> list[Text]:
    """Write to `out` what changed from the result in `a` to that in `b`; return the headlines, then any warnings."""
    if (out / "result.gpkg").exists():
        problem = Text(
            "This folder holds a result, which the comparison would replace.",
            "このフォルダには評価結果があり、比較結果で置き換わってしまいます。",
        )
        remedy = Text(
            "Give the comparison a folder of its own.", "比較結果には別のフォルダを指定してください。"
        )
        raise InputError(Fault(problem, remedy, file=str(out)))
    comparison = compare(read_result(a), read_result(b), (a.resolve().name, b.resolve().name))
    notices = write_comparison(comparison, out, lang)
    return [*headlines(comparison), *comparison.warnings, *notices]


def compare(a: ResultTables, b: ResultTables, names: tuple[str, str]) -> Comparison:
    a = _in_crs_of(a, b)
    a, moved = _without_false_matches(a, b)
    buildings = building_changes(a.buildings, b.buildings)
    settings = _differences(a.summary["settings"], b.summary["settings"])

    warnings = []
    if settings:
        listed = "; ".join(f"{key}: {to_json(was)} → {to_json(now)}" for key, (was, now) in settings.items())
        warnings.append(message("settings_differ", settings=listed))
    if a.summary["version"] != b.summary["version"]:
        warnings.append(message("versions_differ", a=a.summary["version"], b=b.summary["version"]))
    if moved:
        warnings.append(message("moved", count=len(moved), metres=SAME_PLACE, ids=some_of(moved)))
    matched = int((~buildings["change"].isin(["added", "removed"])).sum())
    if 2 * matched < (fewer := min(len(a.buildings), len(b.buildings))):
        warnings.append(message("few_matched", count=matched, all=fewer))
    for side, one, other in (("A", a, b), ("B", b, a)):
        if alone := sorted(set(one.sections["section_id"]) - set(other.sections["section_id"])):
            warnings.append(message("sections_alone", side=side, count=len(alone), ids=some_of(alone)))
    bases = a.sections[["section_id", "basis"]].merge(b.sections[["section_id", "basis"]], on="section_id")
    if other_basis := bases["section_id"][
        bases["basis_x"].astype(str) != bases["basis_y"].astype(str)
    ].tolist():
        warnings.append(message("basis_differs", count=len(other_basis), ids=some_of(other_basis)))
    return Comparison(a, b, names, buildings, settings, warnings)


def building_changes(a: pd.DataFrame, b: pd.DataFrame) -> pd.DataFrame:
    """A row for each building of either result: id, section_id (B's, else A's), change, gained, lost.

    A dwelling is gained where one more passes and one fewer fails in the same building, and lost the other way
    round. So a dwelling that is only counted anew, or no longer, is neither. `changeOf` in the map's states.js
    has the same rule.
    """
    rows = pd.concat([frame[["id", "section_id"]] for frame in (b, a)]).drop_duplicates(
        "id", ignore_index=True
    )
    was, now = (frame.set_index("id")[list(COUNTS)].astype(float).reindex(rows["id"]) for frame in (a, b))
    more = (now - was).fillna(0).astype(int)
    more_pass = more["dwellings_pass"].to_numpy()
    more_fail = more["dwellings"].to_numpy() - more_pass
    gained, lost = (np.minimum(sign * more_pass, -sign * more_fail).clip(0) for sign in (1, -1))
    tests = {
        "added": was["dwellings"].isna(),
        "removed": now["dwellings"].isna(),
        "gained": gained > 0,
        "lost": lost > 0,
        "changed": more.any(axis=1),
    }
    return rows.assign(change=np.select(list(tests.values()), list(tests), "same"), gained=gained, lost=lost)


def _in_crs_of(a: ResultTables, b: ResultTables) -> ResultTables:
    crs = b.buildings.crs
    if a.buildings.crs is None or crs is None or a.buildings.crs == crs:
        return a
    return replace(a, buildings=a.buildings.to_crs(crs), sections=a.sections.to_crs(crs))


def _without_false_matches(a: ResultTables, b: ResultTables) -> tuple[ResultTables, list[str]]:
    """A, with a mark on each id that B gives to another building, as when ids are row numbers; and those ids."""
    buildings: GeoDataFrame = a.buildings
    twin = pd.Index(b.buildings["id"]).get_indexer(buildings["id"])
    moved = twin >= 0
    here, there = buildings.geometry.to_numpy()[moved], b.buildings.geometry.to_numpy()[twin[moved]]
    moved[twin >= 0] = ~shapely.dwithin(here, there, SAME_PLACE)
    ids, taken = buildings["id"][moved], pd.concat([buildings["id"], b.buildings["id"]])
    mark = " (A)"
    while (ids + mark).isin(taken).any():
        mark += "'"
    marked = buildings.assign(id=buildings["id"].mask(moved, ids + mark))
    return replace(a, buildings=marked), ids.tolist()


def _differences(a: dict[str, Any], b: dict[str, Any]) -> dict[str, tuple[Any, Any]]:
    keys = (key for key in a | b if key not in _HARMLESS_SETTINGS)
    return {key: (a.get(key), b.get(key)) for key in keys if a.get(key) != b.get(key)}
