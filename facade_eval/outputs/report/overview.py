"""The first page, and the list of sheets."""

import pandas as pd

from facade_eval.outputs.classes import round_half_up
from facade_eval.outputs.report import counts
from facade_eval.outputs.report.decisions import verdict_chart
from facade_eval.outputs.report.source import Source
from facade_eval.outputs.sheets import Column, Sheet, Table
from facade_eval.tables import has_flag


def summary(source: Source) -> Sheet:
    core = source.core(source.totals)
    table = Table("summary", [source.text(source.totals, "space"), *core], chart=verdict_chart(source, core))
    lead = [_scope(source), _headline(source)]
    return source.sheet("summary", [table], lead=lead, notes=_cautions(source), one_page=True)


def contents(source: Source, sheets: list[Sheet]) -> Sheet:
    files = [", ".join(f"{table.key}.csv" for table in sheet.tables) for sheet in sheets]
    columns = [
        Column(source.heading("sheet"), pd.Series([sheet.name for sheet in sheets]), links=True),
        Column(source.heading("holds"), pd.Series([sheet.title for sheet in sheets]), widest=50),
        Column(source.heading("csv"), pd.Series(files), widest=32),
    ]
    notes = [source.say("remark.survey"), source.say("remark.building_sheet")]
    return source.sheet("contents", [Table("contents", columns)], notes=notes, one_page=True)


def fiscal_years(source: Source) -> str:
    years = sorted({int(year) for year in source.sections["fiscal_year"].dropna()})
    return source.say("word.to").join(map(str, dict.fromkeys(years[:1] + years[-1:])))


def shares(source: Source) -> pd.Series:
    """The percentages of evaluated dwellings that rest on assumed attributes, and on traffic alone."""
    given = pd.Series(
        {key: source.summary[key] for key in ("assumed_share", "calculated_share")}, dtype=float
    )
    return round_half_up(100 * given, 1)


def _scope(source: Source) -> str:
    sections = source.sections
    kilometres = round_half_up(pd.Series([sections["length"].sum() / 1000]), 1).item()
    return source.say("remark.scope", years=fiscal_years(source), sections=len(sections), km=kilometres)


def _headline(source: Source) -> str:
    total = source.totals.head(1)
    if not total["dwellings"].item():
        return source.say("remark.no_dwellings")
    rates = {
        name: counts.percent(total[name], total["dwellings"]).item()
        for name in ("dwellings_pass", *counts.RANGE)
    }
    dwellings, passing = total["dwellings"].item(), total["dwellings_pass"].item()
    return source.say(
        "remark.headline", dwellings=dwellings, passing=passing, decibels=source.decibels, **rates
    )


def _cautions(source: Source) -> list[str]:
    """What a reader must know before quoting the figures; each only where it applies."""
    buildings = source.result.buildings
    amounts = {
        "not_evaluated": source.totals["dwellings_not_evaluated"][0],
        **shares(source).fillna(0).to_dict(),
        "stale": has_flag(source.sections["notes"], "stale").sum(),
        "methods_differ": int(buildings["dwellings_differ"].sum()) if "dwellings_differ" in buildings else 0,
        "warnings": len(source.sentences("warnings")),
    }
    cautions = [source.say(f"caution.{key}", amount=amount) for key, amount in amounts.items() if amount]
    before, after = (
        [source.say(f"caution.{key}") for key in keys]
        for keys in (("verdicts", "classes"), ("unconfirmed", "not_official"))
    )
    return [source.say("word.bullet") + note for note in (*before, *cautions, *after)]
