"""The tables that go into a run and come out of it. docs/outputs.md describes the published columns."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from numpy.typing import ArrayLike

from facade_eval.arrays import Bools, Floats, Terrain
from facade_eval.errors import Text
from facade_eval.schema import SEPARATOR


def has_flag(codes: pd.Series, code: str) -> Bools:
    """Which rows of an `assumed` or `notes` column hold `code`."""
    index, texts = pd.factorize(codes.fillna(""))
    return np.asarray(np.array([code in text.split(SEPARATOR) for text in texts], bool)[index])


def flag(frame: pd.DataFrame, column: str, rows: ArrayLike, code: str) -> None:
    """Add `code` to `column` (`assumed` or `notes`) where `rows` is true, in place."""
    if column not in frame:
        frame[column] = ""
    rows = np.asarray(rows, bool)
    if rows.any():
        index, texts = pd.factorize(frame[column].fillna(""))
        added = [
            SEPARATOR.join(dict.fromkeys(filter(None, [*text.split(SEPARATOR), code]))) for text in texts
        ]
        frame[column] = pd.Index([*texts, *added]).take(index + len(texts) * rows)


@dataclass
class Inputs:
    """Checked frames with the columns of `schema`, a fresh index and 2D geometry, all in the working CRS."""

    buildings: GeoDataFrame  # valid polygons; `id` is unique, and doesn't depend on the order of rows
    roads: GeoDataFrame  # LineStrings
    zoning: GeoDataFrame | None = None
    barriers: GeoDataFrame | None = None  # LineStrings
    belts: GeoDataFrame | None = None
    points: GeoDataFrame | None = None
    terrain: Terrain | None = None
    # A row for each measured point: id, section_id, position (`roadside` or `rear`), laeq_day, laeq_night as
    # measured, roadside_day, roadside_night as corrected to the edge, la95_day, la95_night, date, zone, x, y.
    measurements: pd.DataFrame | None = None
    files: list[dict[str, str]] = field(default_factory=list)  # input, name, sha256, credit
    warnings: list[Text] = field(default_factory=list)


class ScenarioTables(NamedTuple):
    """One scenario's outcome. It may hold other rows than the present state, as when a road is widened."""

    buildings: GeoDataFrame  # id section_id unit_id space laeq_* change_* limit_* verdict COUNTS notes
    units: pd.DataFrame  # unit_id section_id space COUNTS exceed_ratio pass_higher pass_lower
    sections: pd.DataFrame  # section_id roadside_* COUNTS exceed_ratio


class LevelGrid(NamedTuple):
    """Levels in dB, NaN where there is none: `levels[period, row, column]`, row 0 in the south."""

    levels: Floats
    x0: float  # centre of the first cell
    y0: float
    cell: float


class CrossSection(NamedTuple):
    """Levels in a vertical plane across one section: `levels[period, height, offset]`, NaN in solids."""

    section_id: str
    offset: Floats  # m to the left of the centreline
    height: Floats  # m above the ground
    levels: Floats
    solids: Floats  # (n, 4): first offset, last offset, bottom and top of each building, deck and barrier
    half_width: float
    x: float  # where it crosses the centreline
    y: float


@dataclass
class ResultTables:
    """Everything that a run found. `x_*` below stands for `x_day` and `x_night`.

    Every frame has a fresh index. `assumed` and `notes` are never null. Beside the published columns:

    buildings
        basis, insulation (if any building has one), dwellings_beyond; with `compare_methods` also other_day,
        other_night, other_verdict and dwellings_differ. `assumed` names road columns as `road_<column>`.
    receivers
        group (a row of `groups`), notes. A group's dwellings stand on its loudest receiver; the others have 0.
    units
        notes. `side` is `left` or `right`.
    sections
        route, structure, pavement, width, speed, the traffic columns, zone (the commonest), limit_* and
        request_* (環境基準 and 要請限度 at the road edge), fiscal_year, assumed, notes.
    """

    buildings: GeoDataFrame
    receivers: GeoDataFrame
    units: GeoDataFrame
    sections: GeoDataFrame
    points: GeoDataFrame
    summary: dict[str, Any]
    # Dwellings judged together, at the loudest of their receivers in each period: a house, or one floor of a
    # block in one distance band. building_id section_id unit_id space zone dwellings laeq_* rounded_* limit_*
    # verdict residual_* (energy, 0 for none), and where insulation is given indoor_* and indoor_verdict.
    # Then verdict_higher and verdict_lower, for levels `uncertainty` dB up and down.
    groups: pd.DataFrame
    # receiver (its row), section_id, energy_*. A receiver's 10^(L/10) is its rows' sum plus its group's residual.
    shares: pd.DataFrame
    # A building and a section within 50 m of it, one for each road: building_id section_id block_id distance row
    # method.
    exposures: pd.DataFrame
    # block_id section_id side length setback h alpha w1 beta w2 density
    blocks: pd.DataFrame
    # The pieces of road with every default filled in, and the terms of their sound power.
    roads: GeoDataFrame
    # The terms for each receiver, road and source line, which `explain` prints: receiver, exposure (its row), line
    # (`near`, `far`, or `all` by rays), distance and rise (m from the line), free_* and level_* (dB), x y z d1 d2 t1
    # t2 c1 c2 c3 (acoustics.building_groups), shielded, view_angle, view_share, factor.
    paths: pd.DataFrame
    # section_id, preset (`porous` `slower` `fewer_heavy`), change_* in dB of the section's power.
    presets: pd.DataFrame
    # Sections by rank: rank section_id dwellings dwellings_failing reduction_90 reduction_100 (dB; null where
    # this section alone can't get there) gained_3db gained_per_km.
    priorities: pd.DataFrame
    # Unmeasured sections, most first: section_id basis dwellings dwellings_at_stake.
    to_measure: pd.DataFrame
    # Buildings with assumed attributes, weightiest first: id section_id assumed dwellings dwellings_at_stake.
    to_survey: pd.DataFrame
    # What the run was computed from, cut to what is near the roads; `merge` starts from it.
    inputs: Inputs
    scenarios: dict[str, ScenarioTables] = field(default_factory=dict)
    contours: GeoDataFrame | None = None  # period, level_from, level_to
    grid: LevelGrid | None = None
    cross_sections: list[CrossSection] = field(default_factory=list)
