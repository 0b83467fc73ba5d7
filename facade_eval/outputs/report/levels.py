"""Levels: dwellings by 5 dB band, the roadside against its limits, extra points and the indoor standard."""

import numpy as np
import pandas as pd

from facade_eval import schema
from facade_eval.outputs.classes import level_names, round_half_up
from facade_eval.outputs.palette import LEVEL_BOUNDS, LEVEL_COLOURS, VERDICT_COLOURS
from facade_eval.outputs.report import counts
from facade_eval.outputs.report.source import WHOLE, Source, in_order, stacked
from facade_eval.outputs.sheets import Chart, Column, Sheet, Table

_LIMITS = [f"{kind}_{period}" for kind in ("limit", "request") for period in schema.PERIODS]


def bands(source: Source) -> Sheet:
    groups, names = source.result.groups, level_names(source.lang)
    evaluated = source.tally["dwellings"]
    parts = []
    for period in schema.PERIODS:
        band = np.searchsorted(LEVEL_BOUNDS, groups[f"rounded_{period}"].to_numpy(float))
        tally = pd.DataFrame({name: evaluated * (band == place) for place, name in enumerate(names)})
        parts.append(
            counts.by_space(tally.assign(dwellings=evaluated), groups["space"]).assign(period=period)
        )
    rows = stacked(parts)

    periods, space = source.named("period", rows["period"]), source.text(rows, "space")
    key = Column(source.heading("period_and_space"), periods + " " + space.values)
    in_dwellings = [Column(name, rows[name], WHOLE, source.say("group.dwellings")) for name in names]
    in_percent = [
        Column(name, counts.percent(rows[name], rows["dwellings"]), "0.0", source.say("group.percent"))
        for name in names
    ]
    chart = Chart(source.say("chart.bands"), list(zip(in_percent, names, LEVEL_COLOURS, strict=True)))
    total = source.number(rows, "dwellings")
    tables = [
        Table("level_bands", [key, total, *in_dwellings]),
        Table("level_bands_percent", [key, total, *in_percent], source.say("table.share"), chart=chart),
    ]
    return source.sheet("bands", tables, one_page=True)


def roadside(source: Source) -> Sheet:
    rows = source.sections
    columns = [
        *(source.text(rows, name, widest=22) for name in ("section_id", "name", "zone", "basis")),
        *source.periods(rows, "roadside"),
        *_against_limits(source, rows),
        source.number(rows, "speed"),
        *source.periods(rows, "light"),
        *source.periods(rows, "heavy"),
    ]
    return source.sheet("roadside", [Table("roadside", columns)], frozen_columns=1)


def measurements(source: Source) -> list[Sheet]:
    measured = source.result.inputs.measurements
    if measured is None or measured.empty:
        return []
    rows = source.by_section(in_order(measured, "id"))
    sections = source.of_sections(rows["section_id"])
    zone = rows["zone"].astype(object).where(rows["zone"].notna(), sections["zone"].astype(object))
    if not set(_LIMITS) <= set(rows):
        # The section's limits are those of its commonest zone, and may not hold for a point in another.
        rows[_LIMITS] = sections[_LIMITS].astype(float).where(zone == sections["zone"].astype(object), axis=0)
    rows[_LIMITS] = rows[_LIMITS].astype(float).where(rows["position"] == "roadside", axis=0)
    rows = rows.assign(
        zone=zone, name=sections["name"], point_id=rows["id"], date=rows["date"].astype("string")
    )
    columns = [
        *(source.text(rows, name, widest=20) for name in ("point_id", "section_id", "name")),
        Column(source.heading("position"), source.named("position", rows["position"])),
        *(source.text(rows, name) for name in ("date", "zone")),
        *source.periods(rows, "laeq", 1, "measured"),
        *source.periods(rows, "la95", 1),
        *source.periods(rows, "roadside"),
        *_against_limits(source, rows),
    ]
    return [source.sheet("measurements", [Table("measurements", columns)], frozen_columns=1)]


def points(source: Source) -> list[Sheet]:
    if source.result.points.empty:
        return []
    rows = source.result.points.rename(columns={"id": "point_id"})
    columns = [
        source.text(rows, "point_id"),
        source.number(rows, "height", 1),
        *source.periods(rows, "laeq", 1),
    ]
    if "notes" in rows:
        columns.append(source.text(rows, "notes", widest=50))
    return [source.sheet("points", [Table("points", columns)])]


def indoor(source: Source) -> list[Sheet]:
    groups = source.result.groups
    if "indoor_verdict" not in groups:
        return []
    groups = groups[groups["indoor_verdict"].isin(counts.CLASSES) & (groups["dwellings"] > 0)]
    if groups.empty:
        return []
    inside = counts.tally(groups.assign(verdict=groups["indoor_verdict"]))[list(schema.COUNTS)]
    outside = source.tally.loc[groups.index]
    inside["dwellings_outdoor_failing"] = outside["dwellings"] - outside["dwellings_pass"]
    inside["dwellings_indoor_only"] = inside["dwellings_outdoor_failing"] * (inside["dwellings_pass"] > 0)

    # One row for a building's dwellings in each space, since the indoor standard is meant for near space.
    keys = [groups["building_id"], groups["section_id"], groups["space"]]
    loudest = (
        groups[["laeq_day", "laeq_night", "indoor_day", "indoor_night"]].groupby(keys, observed=True).max()
    )
    rows = inside.groupby(keys, observed=True).sum().join(loudest).reset_index()
    rows = source.by_section(rows.sort_values(["building_id", "space"], ascending=[True, False]))
    rows["insulation"] = rows["building_id"].map(source.result.buildings.set_index("id")["insulation"])
    totals = counts.by_space(inside, groups["space"]).assign(building_id=source.say("word.total"))
    rows = stacked([rows, totals])
    columns = [
        *(source.text(rows, name) for name in ("building_id", "section_id", "space")),
        *source.periods(rows, "laeq", group="outdoor"),
        source.number(rows, "insulation"),
        *source.periods(rows, "indoor"),
        source.number(rows, "dwellings"),
        *source.class_counts(rows, "indoor_dwellings"),
        source.number(rows, "dwellings_outdoor_failing"),
        source.number(rows, "dwellings_indoor_only"),
    ]
    return [source.sheet("indoor", [Table("indoor", columns, totals=3)], frozen_columns=1)]


def _against_limits(source: Source, rows: pd.DataFrame) -> list[Column]:
    """The 環境基準 and the 要請限度, each with whether the roadside level, in whole dB, is within it."""
    within, over = source.say("word.within"), source.say("word.over")
    columns = []
    for kind in ("limit", "request"):
        columns += source.periods(rows, kind)
        for period in schema.PERIODS:
            excess = round_half_up(rows[f"roadside_{period}"]) - rows[f"{kind}_{period}"].astype(float)
            outcome = pd.Series(np.select([excess > 0, excess <= 0], [over, within], ""))
            heading, group = source.say(f"period.{period}"), source.say(f"group.against_{kind}")
            columns.append(
                Column(
                    heading, outcome, group=group, centred=True, colours={over: VERDICT_COLOURS["fail_both"]}
                )
            )
    return columns
