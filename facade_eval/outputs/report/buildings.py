"""The building sheet, which is filled in on site and given back as `--survey`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from facade_eval import schema
from facade_eval.outputs.classes import round_half_up
from facade_eval.outputs.report.source import Source
from facade_eval.outputs.sheets import Column, Sheet, Table

MOST_ROWS = 100_000
"""Past this a sheet is slow to filter and to print, so it is split."""


def building_sheets(source: Source) -> list[Sheet]:
    """One sheet; or an index and several, where there are more than MOST_ROWS buildings."""
    rows = _in_walking_order(source)
    table = Table("buildings", _columns(source, rows))
    sheet = source.sheet(
        "buildings", [table], bare=True, frozen_columns=1, notes=[source.say("remark.worst")]
    )
    if len(rows) <= MOST_ROWS:
        return [sheet]

    part_of = np.empty(len(rows), int)
    parts = []
    for number, cut in enumerate(_cuts(rows["section_id"]), 1):
        mark = f" ({number})" if number > 1 else ""
        key = f"buildings_{number}" if number > 1 else "buildings"
        parts.append(
            replace(sheet, name=sheet.name + mark, title=sheet.title + mark, tables=[table.part(key, cut)])
        )
        part_of[cut] = number - 1
    return [_index(source, rows.assign(part=part_of), parts), *parts]


def location(source: Source, ids: pd.Series, printed: bool = True) -> list[Column]:
    """Latitude and longitude of the middle of each building, to find it by."""
    buildings = source.result.buildings
    if buildings.crs is None or buildings.crs.geodetic_crs is None:
        return []
    geometry = buildings.geometry.to_numpy()[pd.Index(buildings["id"]).get_indexer(ids)]
    west, south, east, north = shapely.bounds(geometry).T
    to_degrees = Transformer.from_crs(buildings.crs, buildings.crs.geodetic_crs, always_xy=True)
    longitude, latitude = to_degrees.transform((west + east) / 2, (south + north) / 2)
    return [
        Column(source.heading(name), round_half_up(pd.Series(values), 5), "0.00000", printed=printed)
        for name, values in (("latitude", latitude), ("longitude", longitude))
    ]


def _in_walking_order(source: Source) -> pd.DataFrame:
    """By section and unit, and from the road outwards."""
    rows = pd.DataFrame(source.result.buildings)
    unit = pd.Index(source.units["unit_id"]).get_indexer(rows["unit_id"])
    return source.by_section(rows.iloc[np.lexsort((rows["distance"].to_numpy(float), unit))])


def _columns(source: Source, rows: pd.DataFrame) -> list[Column]:
    on_paper = [
        *(source.text(rows, name) for name in ("id", "section_id", "space")),
        source.number(rows, "distance", 1),
        *(source.text(rows, name) for name in ("zone", "use")),
        *(source.number(rows, name) for name in ("storeys", "dwellings")),
        *(source.number(rows, f"{stem}_{period}") for stem in ("laeq", "limit") for period in schema.PERIODS),
        source.text(rows, "verdict"),
        source.text(rows, "assumed", widest=20),
        *_survey_columns(source, len(rows)),
    ]
    on_screen = [
        *(source.number(rows, name) for name in (*schema.COUNTS[1:], "dwellings_beyond")),
        *(source.number(rows, name, 1) for name in ("height", "insulation") if name in rows),
        *(source.text(rows, name) for name in ("unit_id", "row", "basis", "other_verdict") if name in rows),
        *location(source, rows["id"]),
        source.text(rows, "notes", widest=80),
    ]
    return [*on_paper, *(replace(column, printed=False) for column in on_screen)]


def _survey_columns(source: Source, count: int) -> list[Column]:
    # The lists of numbers only suggest: any other number may be typed.
    choices: dict[str, list[str] | list[int]] = {
        "use": [source.say(f"use.{use}") for use in schema.USES],
        "storeys": list(range(1, 61)),
        "dwellings": list(range(61)),
        "insulation": [20, 25, 30, 35],
    }
    blank = pd.Series(np.full(count, np.nan))
    return [
        Column(
            source.say(f"survey.{name}"),
            blank,
            None if name == "use" else "General",
            validation={
                "validate": "list",
                "source": values,
                "show_error": name == "use",
                "input_message": source.say(f"survey_hint.{name}"),
            },
        )
        for name, values in choices.items()
    ]


def _cuts(section_ids: pd.Series) -> list[slice]:
    """Parts of at most MOST_ROWS rows, which end with a section unless one section alone is too long."""
    ends = np.append(np.flatnonzero(np.diff(pd.factorize(section_ids)[0])) + 1, len(section_ids))
    cuts, start = [], 0
    while start < len(section_ids):
        fitting = ends[(ends > start) & (ends <= start + MOST_ROWS)]
        stop = int(fitting[-1]) if len(fitting) else start + MOST_ROWS
        cuts.append(slice(start, stop))
        start = stop
    return cuts


def _index(source: Source, rows: pd.DataFrame, parts: list[Sheet]) -> Sheet:
    """For each section, the sheet and the rows that have its buildings."""
    rows = rows.assign(line=rows.groupby("part").cumcount() + 2)
    lines = rows.groupby(["part", "section_id"], sort=False, observed=True)["line"]
    index = lines.agg(first_row="min", last_row="max", building_count="size").reset_index()
    columns = [
        source.text(index, "section_id"),
        source.text(source.of_sections(index["section_id"]), "name"),
        Column(source.heading("sheet"), index["part"].map(lambda part: parts[part].name), links=True),
        *(source.number(index, name) for name in ("first_row", "last_row", "building_count")),
    ]
    return source.sheet("index", [Table("building_index", columns)])
