"""What to do next: the sections to treat first, the countermeasures tried, and next year's field work."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from facade_eval import schema
from facade_eval.outputs.palette import VERDICT_COLOURS
from facade_eval.outputs.report import counts
from facade_eval.outputs.report.buildings import location
from facade_eval.outputs.report.source import WHOLE, Source, in_order, stacked
from facade_eval.outputs.sheets import Chart, Column, Sheet, Table
from facade_eval.outputs.text import distinct, scenario_keys, to_json
from facade_eval.tables import ScenarioTables

LONGEST_SHEET_NAME = 31
_SIGNED = "+#,##0;-#,##0;0"


def priorities(source: Source) -> Sheet:
    rows = source.result.priorities
    sections = source.of_sections(rows["section_id"])
    # Up, not to the nearest: a smaller reduction would fall short.
    needed = {
        name: np.ceil(rows[name].astype(float) * 10 - 1e-6) / 10 for name in ("reduction_90", "reduction_100")
    }
    columns = [
        source.number(rows, "rank"),
        *(source.text(sections, name, widest=24) for name in ("section_id", "name", "basis")),
        source.number(sections.assign(kilometres=sections["length"] / 1000), "kilometres", 2),
        *(source.number(rows, name) for name in ("dwellings", "dwellings_failing")),
        *(
            source.number(pd.DataFrame(needed), name, 1, group=source.say("group.reduction"))
            for name in needed
        ),
        source.number(rows, "gained_3db", group=source.say("group.gained")),
        source.number(rows, "gained_per_km", 1, group=source.say("group.gained")),
    ]
    return source.sheet("priorities", [Table("priorities", columns)], frozen_columns=2)


def field_plan(source: Source) -> list[Sheet]:
    rows = _ranked(source.result.to_measure)
    to_measure = [
        source.number(rows, "rank"),
        *(source.text(source.of_sections(rows["section_id"]), name) for name in ("section_id", "name")),
        source.text(rows, "basis"),
        *(source.number(rows, name) for name in ("dwellings", "dwellings_at_stake")),
    ]
    rows = _ranked(source.result.to_survey)
    to_survey = [
        source.number(rows, "rank"),
        *(source.text(rows, name, widest=44) for name in ("id", "section_id", "assumed")),
        *(source.number(rows, name) for name in ("dwellings", "dwellings_at_stake")),
        *location(source, rows["id"]),
    ]
    return [
        source.sheet(key, [Table(key, columns)])
        for key, columns in (("to_measure", to_measure), ("to_survey", to_survey))
    ]


def scenarios(source: Source) -> list[Sheet]:
    """All of them side by side, then a sheet for each."""
    tried = source.result.scenarios
    if not tried:
        return []
    keys = scenario_keys(tried)
    plain = (re.sub(r"[\W_]+", " ", name).strip() for name in tried)  # Excel forbids several signs in a name
    names = distinct((source.say("sheet.scenario", name=name).strip() for name in plain), LONGEST_SHEET_NAME)
    sheets = [
        Sheet(
            sheet_name.strip(),
            source.say("title.scenario", name=name),
            [_by_section(source, keys[name], tables)],
            [*_changes(source, name), source.say("lead.scenario")],
            frozen_columns=1,
        )
        for sheet_name, (name, tables) in zip(names, tried.items(), strict=True)
    ]
    return [_side_by_side(source), *sheets]


def verdict_chart(source: Source, core: list[Column]) -> Chart:
    """Of the counts among the columns of `Source.core`."""
    series = [
        (column, source.say(f"verdict.{name}"), VERDICT_COLOURS[name])
        for column, name in zip(core[1:], counts.CLASSES, strict=False)
    ]
    return Chart(source.say("chart.verdicts"), series)


def _ranked(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(rank=np.arange(len(frame)) + 1)


def _tally(tables: ScenarioTables) -> pd.DataFrame:
    return tables.units[[name for name in (*schema.COUNTS, *counts.RANGE) if name in tables.units]]


def _failing_change(source: Source, after: pd.DataFrame, before: pd.DataFrame) -> list[Column]:
    """In failing dwellings, not passing ones: a wider road can change how many are counted."""
    now, then = (frame["dwellings"] - frame["dwellings_pass"] for frame in (before, after))
    group = source.say("group.failing")
    return [
        Column(source.say("word.present"), now, WHOLE, group),
        Column(source.heading("after"), then, WHOLE, group),
        Column(source.heading("difference"), then - now, _SIGNED, group),
    ]


def _side_by_side(source: Source) -> Sheet:
    tried = source.result.scenarios
    totals = [_tally(tables).sum().to_frame().T for tables in tried.values()]
    rows = stacked([source.totals.head(1)[list(totals[0])], *totals])
    names = Column(source.heading("scenario"), pd.Series([source.say("word.present"), *tried]))
    core = source.core(rows)
    present = rows.iloc[np.zeros(len(rows), int)].reset_index(drop=True)
    change = replace(
        _failing_change(source, rows, present)[-1], group="", heading=source.heading("failing_change")
    )
    table = Table("scenarios", [names, *core, change], chart=verdict_chart(source, core))
    return source.sheet("scenarios", [table], one_page=True)


def _by_section(source: Source, key: str, tables: ScenarioTables) -> Table:
    ids = stacked([source.sections[["section_id"]], tables.sections[["section_id"]]]).drop_duplicates()
    order = in_order(ids, "section_id")["section_id"]

    def summed(tally: pd.DataFrame, frame: pd.DataFrame) -> pd.DataFrame:
        by_section = counts.by_key_and_space(tally, frame["section_id"], order, frame["space"])
        return stacked(
            [by_section, counts.by_space(tally, frame["space"]).assign(key=source.say("word.total"))]
        )

    rows, before = summed(_tally(tables), tables.units), summed(source.tally, source.result.groups)
    sections = source.of_sections(rows["key"])
    changed = tables.sections.set_index("section_id").reindex(rows["key"]).reset_index(drop=True)
    levels = ["roadside_day", "roadside_night"]
    change = (changed[levels] - sections[levels]).where(rows["space"] == "total", axis=0)
    change.iloc[-3:] = np.nan
    sections.loc[sections.index[-3:], "name"] = None
    space = source.text(rows, "space")
    columns = [
        *(source.text(sections, name, widest=20) for name in ("section_id", "name")),
        space,
        *source.core(rows),
        *_failing_change(source, rows, before),
        *(
            replace(column, number_format="+0.0;-0.0;0.0")
            for column in source.periods(change, "roadside", 1, "roadside_change")
        ),
    ]
    return Table(key, columns, totals=3, emphasis=(space, source.say("space.total")))


def _changes(source: Source, name: str) -> list[str]:
    """What the scenario changes, in a sentence."""
    given = dict(source.summary.get("scenario_changes", {}).get(name, {}))
    parts = []
    for column, value in given.pop("set", {}).items():
        shown = source.labels.get(f"{column}.{value}", value)
        parts.append(f"{source.labels.get(f'column.{column}', column)} = {shown}")
    for key, value in given.items():
        if key != "name" and value is not None:
            shown = ", ".join(map(str, value)) if isinstance(value, list) else value
            shown = to_json(shown) if isinstance(shown, dict) else shown
            parts.append(f"{source.labels.get(f'change.{key}', key)} = {shown}")
    return [source.say("remark.changes", changes=source.say("word.separator").join(parts))] if parts else []
