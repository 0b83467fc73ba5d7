"""Everything that a map shows, before it is cut into pages."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries

from facade_eval.outputs.classes import round_half_up
from facade_eval.outputs.map.energies import Energies, energies, tenths, verdict_codes
from facade_eval.outputs.map.shapes import near_space_line
from facade_eval.outputs.report.counts import natural_order
from facade_eval.outputs.report.overview import fiscal_years
from facade_eval.outputs.report.source import Source
from facade_eval.schema import COUNTS, PERIODS, SPACES
from facade_eval.tables import ResultTables, ScenarioTables

_TALLIED = list(COUNTS[1:])  # the page adds up `dwellings` itself


class State(NamedTuple):
    """The present, a scenario, or one of two compared results, row for row with the atlas's frames."""

    name: str
    buildings: pd.DataFrame
    units: pd.DataFrame
    sections: pd.DataFrame
    totals: dict[str, list[int]]  # by space
    range: (
        dict[str, object] | None
    )  # decibels; and by space, those that pass with levels that much higher and lower


@dataclass
class Atlas:
    lang: str
    title: str
    subtitle: str
    notes: list[str]
    credits: list[str]
    buildings: GeoDataFrame
    units: GeoDataFrame
    sections: GeoDataFrame
    states: list[State]  # changes are shown from the first
    # Frames that are only drawn: near_line, streets, barriers, points, contours.
    extras: dict[str, GeoDataFrame] = field(default_factory=dict)
    energies: Energies | None = None  # None in a comparison, which has no slider
    presets: pd.DataFrame | None = None


def result_atlas(result: ResultTables, lang: str) -> Atlas:
    source = Source(result, lang)
    named: list[tuple[str, ResultTables | ScenarioTables]] = [(source.say("word.present"), result)]
    named += result.scenarios.items()
    buildings = building_facts(source, [tables.buildings for _, tables in named])
    sections = section_facts(source, [result.sections])
    units = result.units[["unit_id", "section_id", "geometry"]].assign(
        space=source.named("space", result.units["space"])
    )
    return Atlas(
        lang,
        title=source.say("qgis.title"),
        subtitle=scope(source),
        notes=_cautions(source),
        credits=credits([result]),
        buildings=buildings,
        units=units,
        sections=sections,
        states=[state(name, tables, buildings, units, sections) for name, tables in named],
        extras=surroundings(result) | _predictions(result),
        energies=energies(result, buildings["id"]),
        presets=result.presets.dropna(),
    )


def building_facts(source: Source, frames: Sequence[GeoDataFrame]) -> GeoDataFrame:
    """Every building of any frame, as the first frame to have it describes it."""
    rows = _first_of_each(frames, "id")
    worded = ("use", "zone", "space", "row", "basis", "assumed", "notes")
    facts = {name: source.text(rows, name).values for name in worded}
    facts |= {name: tenths(round_half_up(rows[name], 1)) for name in ("storeys", "distance")}
    return rows[["id", "section_id", "unit_id", "geometry"]].assign(**facts)


def section_facts(source: Source, frames: Sequence[GeoDataFrame]) -> GeoDataFrame:
    rows = _first_of_each(frames, "section_id")
    rows = rows.iloc[natural_order(rows["section_id"])].reset_index(drop=True)
    facts = {name: source.text(rows, name).values for name in ("road_class", "basis", "assumed", "notes")}
    facts |= {name: rows[name].astype(float) for name in ("lanes", "length", "width", "fiscal_year")}
    return rows[["section_id", "geometry"]].assign(name=rows["name"].astype("string"), **facts)


def state(
    name: str,
    tables: ResultTables | ScenarioTables,
    buildings: pd.DataFrame,
    units: pd.DataFrame,
    sections: pd.DataFrame,
) -> State:
    """`tables` on the rows of the three frames; a row that it lacks has no dwellings, level or verdict."""

    def aligned(frame: pd.DataFrame, rows: pd.DataFrame, key: str, *stems: str) -> pd.DataFrame:
        levels = [f"{stem}_{period}" for stem in stems for period in PERIODS]
        verdict = ["verdict"] if key == "id" else []
        found = frame[[key, *_TALLIED, *levels, *verdict]].set_index(key).reindex(rows[key])
        columns = {name: found[name].fillna(0).to_numpy(np.int64) for name in _TALLIED}
        # A roadside level is not judged here, so it is rounded as in the workbook.
        shown = {
            name: round_half_up(found[name], 1) if key == "section_id" else found[name] for name in levels
        }
        columns |= {name: tenths(level) for name, level in shown.items()}
        return pd.DataFrame(columns | {name: verdict_codes(found[name]) for name in verdict})

    return State(
        name,
        aligned(tables.buildings, buildings, "id", "laeq", "limit"),
        aligned(tables.units, units, "unit_id"),
        aligned(tables.sections, sections, "section_id", "roadside"),
        {
            space: [int(count) for count in tables.units.loc[tables.units["space"] == space, _TALLIED].sum()]
            for space in SPACES
        },
        _range(tables.summary["range"]) if isinstance(tables, ResultTables) else None,
    )


def _range(given: dict[str, Any]) -> dict[str, object]:
    passing = {
        space: [given[way][space]["dwellings_pass"] for way in ("higher", "lower")]
        for space in ("total", *SPACES)
    }
    return {"decibels": given["decibels"], **passing}


def scope(source: Source) -> str:
    sections = source.result.sections
    return source.say(
        "remark.scope", years=fiscal_years(source), sections=len(sections), km=sections["length"].sum() / 1000
    )


def credits(results: Sequence[ResultTables]) -> list[str]:
    given = (file.get("credit") for result in results for file in result.summary.get("inputs", []))
    return list(dict.fromkeys(filter(None, given)))


def surroundings(result: ResultTables) -> dict[str, GeoDataFrame]:
    """What helps to find one's way with no base map."""
    roads, barriers = result.inputs.roads, result.inputs.barriers
    lines = {"near_line": near_space_line(result.units)}
    if "road_class" in roads:
        lines["streets"] = roads.geometry[roads["road_class"] == "street"]
    if barriers is not None:
        lines["barriers"] = barriers.geometry
    return {name: GeoDataFrame(geometry=GeoSeries(shapes)) for name, shapes in lines.items() if len(shapes)}


def _predictions(result: ResultTables) -> dict[str, GeoDataFrame]:
    frames = {}
    if len(points := result.points):
        levels = {f"laeq_{period}": tenths(points[f"laeq_{period}"]) for period in PERIODS}
        frames["points"] = points[["id", "height", "geometry"]].assign(**levels)
    if result.contours is not None and len(result.contours):
        bands = result.contours[["period", "level_from", "geometry"]].explode(ignore_index=True)
        bands["height"] = result.summary["settings"]["grid_height"]
        frames["contours"] = bands.set_geometry(
            shapely.simplify(bands.geometry.to_numpy(), 0.1), crs=bands.crs
        )
    return frames


def _cautions(source: Source) -> list[str]:
    summary = source.summary
    shares = {key: summary.get(key) or 0 for key in ("assumed_share", "calculated_share")}
    notes = [source.say(f"caution.{key}", amount=100 * share) for key, share in shares.items() if share]
    if warnings := source.sentences("warnings"):
        notes.append(source.say("map.warnings", count=len(warnings)))
    return notes


def _first_of_each(frames: Sequence[GeoDataFrame], key: str) -> GeoDataFrame:
    rows = frames[0]
    for frame in frames[1:]:
        if (new := pd.Index(rows[key]).get_indexer(frame[key]) < 0).any():
            rows = pd.concat([rows, frame[new]], ignore_index=True)
    return rows
