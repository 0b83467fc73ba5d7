"""The sheets of comparison.xlsx."""

from dataclasses import replace

import pandas as pd

from facade_eval.outputs.comparison.model import CHANGES, Comparison, headlines
from facade_eval.outputs.report import counts
from facade_eval.outputs.report.buildings import MOST_ROWS
from facade_eval.outputs.report.decisions import verdict_chart
from facade_eval.outputs.report.overview import fiscal_years
from facade_eval.outputs.report.source import WHOLE, Source, stacked
from facade_eval.outputs.sheets import Column, Sheet, Table
from facade_eval.outputs.text import to_json
from facade_eval.schema import COUNTS, PERIODS

_SIGNED = "+#,##0;-#,##0;0"


def comparison_sheets(comparison: Comparison, lang: str) -> list[Sheet]:
    source = Source(comparison.b, lang)
    return [
        _overview(source, comparison),
        _sections(source, comparison),
        _conditions(source, comparison),
        *_buildings(source, comparison),
    ]


def _overview(source: Source, comparison: Comparison) -> Sheet:
    named = list(zip(comparison.names, comparison.sides.values(), strict=True))
    lines = [(space, name, result) for space in counts.SPACES for name, result in named]
    rows = pd.DataFrame([result.summary[space] for space, _, result in lines])[list(COUNTS)]
    headings = pd.Series([f"{source.say(f'space.{space}')} {name}" for space, name, _ in lines])
    core = source.core(rows)
    table = Table(
        "comparison", [Column(source.heading("space"), headings), *core], chart=verdict_chart(source, core)
    )
    lead = [getattr(text, source.lang) for text in headlines(comparison)]
    notes = [getattr(text, source.lang) for text in comparison.warnings] + [source.say("comparison.rule")]
    notes = [source.say("word.bullet") + note for note in notes]
    return source.sheet("comparison", [table], lead=lead, notes=notes, one_page=True)


def _sections(source: Source, comparison: Comparison) -> Sheet:
    total = pd.DataFrame([comparison.total])
    rows = stacked([comparison.sections.reset_index(), total.assign(section_id=source.say("word.total"))])
    ids = comparison.sections.index.to_series()
    a, b = (_rows_of(result.sections, "section_id", ids, len(rows)) for result in comparison.sides.values())

    def attainment(side: str) -> list[Column]:
        dwellings, passing = rows[f"dwellings_{side}"], rows[f"dwellings_pass_{side}"]
        return [
            Column(source.heading("dwellings"), dwellings, WHOLE),
            Column(source.say("comparison.passing"), passing, WHOLE),
            Column(source.say("comparison.rate"), counts.percent(passing, dwellings), "0.0"),
        ]

    def levels(sections: pd.DataFrame) -> list[Column]:
        roadside = (source.number(sections, f"roadside_{period}", 1) for period in PERIODS)
        return [*roadside, source.text(sections, "basis")]

    moves = {"gained": rows["gained"], "lost": -rows["lost"], "other": rows["other"]}
    moves["net"] = sum(moves.values())
    columns = [
        source.text(rows, "section_id", widest=20),
        source.text(b.assign(name=b["name"].where(b["name"].notna(), a["name"])), "name", widest=20),
        *_paired(attainment("a"), attainment("b")),
        *(
            Column(source.say(f"comparison.{name}"), values, _SIGNED, source.say("comparison.passing_change"))
            for name, values in moves.items()
        ),
        *_paired(levels(a), levels(b)),
    ]
    return source.sheet("section_changes", [Table("section_changes", columns, totals=1)], frozen_columns=1)


def _buildings(source: Source, comparison: Comparison) -> list[Sheet]:
    """Every building that changed, losses first, on as many sheets as that takes."""
    rows = comparison.buildings[comparison.buildings["change"] != "same"]
    rows = rows.assign(
        kind=pd.Index(CHANGES).get_indexer(rows["change"]),
        place=comparison.sections.index.get_indexer(rows["section_id"]),
    ).sort_values(["kind", "place", "id"], ignore_index=True)

    def describe(buildings: pd.DataFrame) -> list[Column]:
        one = _rows_of(buildings, "id", rows["id"], len(rows))
        over = one["dwellings"] - one["dwellings_pass"]
        return [
            source.text(one, "verdict"),
            source.number(one, "dwellings"),
            Column(source.heading("dwellings_failing"), over, WHOLE),
            *(source.number(one, f"laeq_{period}") for period in PERIODS),
        ]

    columns = [
        *(source.text(rows, name) for name in ("id", "section_id")),
        Column(source.say("comparison.change"), source.named("short_change", rows["change"]), centred=True),
        *(
            Column(source.say(f"comparison.{name}_dwellings"), rows[name], WHOLE)
            for name in ("gained", "lost")
        ),
        *_paired(describe(comparison.a.buildings), describe(comparison.b.buildings)),
    ]
    table = Table("building_changes", columns)
    sheet = source.sheet("building_changes", [table], frozen_columns=1)
    if len(rows) <= MOST_ROWS:
        return [sheet]
    return [
        replace(
            sheet,
            name=f"{sheet.name} ({number})",
            tables=[table.part(f"{table.key}_{number}", slice(first, first + MOST_ROWS))],
        )
        for number, first in enumerate(range(0, len(rows), MOST_ROWS), 1)
    ]


def _conditions(source: Source, comparison: Comparison) -> Sheet:
    def record(side: int) -> dict[str, str]:
        result = (comparison.a, comparison.b)[side]
        items = {
            source.say("comparison.folder"): comparison.folders[side],
            source.say("condition.product"): f"facade-eval {result.summary['version']}",
            source.say("condition.fiscal_year"): fiscal_years(Source(result, source.lang)),
        }
        for key, values in comparison.settings.items():
            value = source.say("word.not_set") if values[side] is None else values[side]
            label = f"{source.labels.get(f'setting.{key}', '')} [{key}]".strip()
            items[label] = value if isinstance(value, str) else to_json(value)
        for file in result.summary["inputs"]:
            role = source.say(
                "comparison.input", role=source.labels.get(f"input.{file['input']}", file["input"])
            )
            described = f"{file['name']} ({file['sha256'][:8]})" if file["sha256"] else file["name"]
            items[role] = ", ".join(filter(None, [items.get(role), described]))
        return items

    rows = pd.DataFrame([record(0), record(1)], index=["A", "B"]).T
    columns = [
        Column(source.heading("item"), pd.Series(rows.index), widest=40),
        *(Column(side, rows[side].reset_index(drop=True), widest=40) for side in "AB"),
    ]
    return source.sheet("condition_changes", [Table("condition_changes", columns)])


def _rows_of(frame: pd.DataFrame, key: str, ids: pd.Series, length: int) -> pd.DataFrame:
    """The frame's row for each id, null where it has none, then null rows up to `length`."""
    return pd.DataFrame(frame).set_index(key).reindex(ids).reset_index(drop=True).reindex(range(length))


def _paired(a: list[Column], b: list[Column]) -> list[Column]:
    """Each of A's columns beside B's, under their common heading."""
    return [
        replace(column, heading=side, group=column.heading)
        for pair in zip(a, b, strict=True)
        for side, column in zip("AB", pair, strict=True)
    ]
