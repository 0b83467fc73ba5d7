"""What a merge tells about itself: where each section is from, what is old, and which verdicts changed."""

from typing import Any

import numpy as np
import pandas as pd

from facade_eval.inputs.findings import Findings
from facade_eval.outputs.text import to_json
from facade_eval.pipeline.merge.messages import warn
from facade_eval.pipeline.merge.sources import Conditions, Stored
from facade_eval.schema import COUNTS
from facade_eval.tables import ResultTables, flag, has_flag
from facade_eval.version import __version__

# Every section is evaluated again within this many years.
CYCLE = 5


def record(
    result: ResultTables,
    sources: list[Stored],
    sections: pd.DataFrame,
    origins: pd.DataFrame,
    groups: list[tuple[Conditions, list[str]]],
    findings: Findings,
) -> dict[str, Any]:
    """The summary's `merged`. Stale sections get their note, and `findings` the warnings."""
    table = result.sections
    newest = table["fiscal_year"][table["basis"] != "none"].max()
    stale = table["fiscal_year"] < newest - CYCLE
    flag(table, "notes", stale, "stale")
    aged = table["section_id"] + " (" + table["fiscal_year"].astype(str) + ")"
    warn(findings, "stale", aged[stale], year=newest)
    _warn_of_sources(sources, groups, findings)
    changed = _changed(result, sources, sections, origins)
    for reason, rows in changed.items():
        warn(findings, f"changed_{reason}", rows["id"])
    counted = sections[sections["counted"]]
    return {
        "sources": [
            {
                "name": source.name,
                "version": source.result.summary["version"],
                "settings": source.result.summary["settings"],
                "inputs": source.result.inputs.files,
                "sections": counted.index[counted["source"] == number].tolist(),
            }
            for number, source in enumerate(sources)
        ],
        "groups": [
            {"sections": ids, "terrain": each.terrain, "settings": each.record} for each, ids in groups
        ],
        "changed": {reason: rows["id"].tolist() for reason, rows in changed.items()},
    }


def _warn_of_sources(
    sources: list[Stored], groups: list[tuple[Conditions, list[str]]], findings: Findings
) -> None:
    def described(conditions: Conditions) -> dict[str, Any]:
        return dict(conditions.values) | {"dem": conditions.terrain}

    # Also a result that is replaced wholly, since the change from it is then not only one of the noise.
    every = [each for each, _ in groups] + [
        source.conditions(source.result.sections["section_id"].iloc[0]) for source in sources
    ]
    values = pd.DataFrame([{key: to_json(value) for key, value in described(each).items()} for each in every])
    if differing := [
        f"{key}: {' / '.join(row.unique())}" for key, row in values.items() if row.nunique() > 1
    ]:
        warn(findings, "settings_differ", [source.name for source in sources], settings="; ".join(differing))
    results = {source.name: source.result for source in sources}
    older = [name for name, each in results.items() if each.summary["version"] != __version__]
    warn(findings, "version", older, version=__version__)
    warn(findings, "scenarios", dict.fromkeys(name for each in results.values() for name in each.scenarios))
    with_fields = [name for name, each in results.items() if each.grid is not None or each.cross_sections]
    warn(findings, "fields", with_fields)


def _changed(
    result: ResultTables, sources: list[Stored], sections: pd.DataFrame, origins: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """By reason, the buildings whose COUNTS are not those of the result that their footprint comes from."""
    now, columns = result.buildings, list(COUNTS)
    origin = origins.loc[now["id"]]
    stored = pd.concat({n: each.result.buildings.set_index("id")[columns] for n, each in enumerate(sources)})
    before = stored.reindex(pd.MultiIndex.from_frame(origin[["source", "stored_id"]])).fillna(0).to_numpy()
    differs = (before != now[columns].to_numpy()).any(axis=1)
    new = ~origin["evaluated"].to_numpy() & now["laeq_day"].notna().to_numpy()

    heard = result.exposures
    foreign = (
        sections["source"][heard["section_id"]].to_numpy()
        != origins["source"][heard["building_id"]].to_numpy()
    )
    crossing = has_flag(now["notes"], "crossing") & now["id"].isin(heard["building_id"][foreign]).to_numpy()
    reason = np.select([crossing, new], ["crossing", "new"], "surroundings")
    return {name: now[differs & (reason == name)] for name in ("crossing", "new", "surroundings")}
