"""The tables of sections, blocks and units."""

from datetime import date

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from facade_eval.arrays import Bools, Floats, Ints
from facade_eval.assessment import verdicts
from facade_eval.assessment.limits import REQUEST, limits
from facade_eval.pipeline.frames.columns import by_period, codes, joined, merged, named
from facade_eval.pipeline.state import State
from facade_eval.schema import PERIODS, SPACES, TRAFFIC
from facade_eval.site.plane import Shapes, best_of

# A shallower unit without buildings is only a sliver between two roads, m.
LEAST_DEPTH = 2.0
_DESCRIBING = ["name", "route", "road_class", "road_lanes", "structure", "pavement", "width", "speed"]


def fiscal_year(day: date) -> int:
    """The 年度, which begins in April."""
    return day.year - (day.month < 4)


def counted(state: State, section_id: pd.Series | pd.Index) -> Bools:
    """Which of these sections the settings ask for."""
    wanted = state.settings.sections
    return np.ones(len(section_id), bool) if wanted is None else np.asarray(section_id.isin(wanted))


def _with_ratio(state: State, owner: Ints, count: int) -> pd.DataFrame:
    table = verdicts.counts(owner, count, state.verdict(), state.groups.dwellings)
    return table.assign(exceed_ratio=verdicts.exceed_ratio(table))


def unit_ids(state: State) -> pd.Index:
    """The id of unit 2b (near) and 2b + 1 (far) of each block b."""
    block_id = state.layout.blocks.table["block_id"]
    return pd.Index(block_id.repeat(2) + np.tile([f"-{space}" for space in SPACES], len(block_id)))


def unit_counts(state: State) -> pd.DataFrame:
    """Every possible unit, with its COUNTS."""
    table = state.layout.blocks.table
    block, space = np.divmod(np.arange(2 * len(table)), 2)
    columns = {
        "unit_id": unit_ids(state),
        "section_id": named(table["section_id"], block),
        "space": named(SPACES, space),
    }
    return pd.DataFrame(columns).join(
        _with_ratio(state, state.unit(state.groups.building, state.groups.near), len(block))
    )


def blocks_frame(state: State) -> pd.DataFrame:
    """Each block's parameters. Left and right are as seen from a road's western end."""
    table = state.layout.blocks.table.reset_index(drop=True)
    table = table.assign(side=named(("left", "right"), table["side"] % 2))
    return table[["block_id", "section_id", "side", "length"]].join(state.layout.parameters)


def occupied_units(state: State) -> tuple[Ints, Ints]:
    """Rows of a building and a unit that holds it, or a part of it."""
    exposures, parts = state.layout.exposures, state.layout.parts
    building = np.concatenate((np.arange(len(state.piece)), parts.building))
    return building, state.unit(building, np.concatenate((exposures.near[exposures.owner], parts.near)))


def units_frame(state: State, outlines: Shapes) -> GeoDataFrame:
    """The `units` layer: those with buildings, or with ground of their own."""
    layout, table, unit = state.layout, unit_counts(state), occupied_units(state)[1]
    blocks = (
        blocks_frame(state).drop(columns="density").iloc[np.arange(len(table)) // 2].reset_index(drop=True)
    )
    table = table.join(blocks.drop(columns="section_id")).assign(
        notes=codes(len(table), no_dwellings=table["dwellings"] == 0)
    )
    order = ["unit_id", "block_id", "section_id", "side", "space", *blocks.columns[3:]]
    units = GeoDataFrame(
        table[list(dict.fromkeys([*order, *table.columns]))], geometry=outlines, crs=layout.buildings.crs
    )
    kept = (shapely.area(outlines) >= LEAST_DEPTH * table["length"]) | np.isin(np.arange(len(table)), unit)
    return units[kept & counted(state, units["section_id"])].reset_index(drop=True)


def _lengths(roads: pd.DataFrame) -> Floats:
    """Each piece's length, of which a pair of carriageways has one between them."""
    return np.asarray((roads["stop"] - roads["start"]) / np.where(roads["inner_side"] >= 0, 2, 1))


def _mean(state: State, values: Floats, weight: Floats) -> Floats:
    """Each section's mean over its pieces that have a value."""
    weight, count = weight * ~np.isnan(values), len(state.section_ids)
    with np.errstate(invalid="ignore"):
        return np.bincount(state.piece_section, np.nan_to_num(values) * weight, count) / np.bincount(
            state.piece_section, weight, count
        )


def section_counts(state: State) -> pd.DataFrame:
    """Every section, with its roadside levels (the energy mean along it) and COUNTS."""
    roads = state.sources.roads
    columns = {"section_id": state.section_ids}
    for name in (f"roadside_{period}" for period in PERIODS):
        columns[name] = np.round(
            10 * np.log10(_mean(state, 10 ** (roads[name].to_numpy() / 10), _lengths(roads))), 9
        )
    section = state.piece_section[state.piece[state.groups.building]]
    return pd.DataFrame(columns).join(_with_ratio(state, section, len(state.section_ids)))


def _commonest(values: pd.Series, section: Ints, weight: Floats, count: int) -> pd.Series:
    kind, names = pd.factorize(values, sort=True)
    key, member = np.unique((section * (len(names) + 1) + kind)[kind >= 0], return_inverse=True)
    owner, kind = np.divmod(key, len(names) + 1)
    best = best_of(owner, -np.round(np.bincount(member, weight[values.notna()], len(key)), 3))
    return pd.Series(names.take(kind[best]), owner[best]).reindex(range(count))


def sections_frame(state: State) -> GeoDataFrame:
    """The `sections` layer. Where its pieces differ, a section shows what holds over the greatest length."""
    roads, settings, table = state.sources.roads, state.settings, section_counts(state)
    section, length, count = state.piece_section, _lengths(roads), len(table)
    # A tunnel says nothing about a section that also runs in the open.
    weight = length * np.where(roads["structure"] == "tunnel", 1e-3, 1.0)
    typical = {
        name: _commonest(roads[name], section, weight, count) for name in [*_DESCRIBING, "fiscal_year"]
    }
    basis = _commonest(roads["basis"].where(state.has_level), section, weight, count).fillna("none")
    zone = _commonest(state.layout.buildings["zone"], section[state.piece], np.ones(len(state.piece)), count)
    zone, lanes = zone.fillna(settings.default_zone), typical["road_lanes"].to_numpy()
    trunk = _commonest(roads["near_width"], section, weight, count).to_numpy() > 0
    pairs = state.layout.network.companions.query("~stacked")
    partner = np.zeros((len(roads), len(TRAFFIC)))
    partner[pairs["piece"]] = roads[list(TRAFFIC)].fillna(0.0).to_numpy()[pairs["other"]]
    open_air = np.bincount(section, roads["structure"] != "tunnel", count) > 0
    notes = pd.Series(np.where(open_air[section] & (roads["notes"] == "tunnel"), "", roads["notes"]))
    columns = {
        "section_id": table["section_id"],
        "name": typical["name"].fillna("").astype(str),
        "route": typical["route"].fillna("").astype(str),
        "road_class": typical["road_class"],
        "lanes": np.round(lanes).astype(np.int64),
        "length": np.bincount(section, length, count),
        **table.iloc[:, 1:3],
        "basis": basis,
        **table.iloc[:, 3:],
        **{name: typical[name] for name in ("structure", "pavement", "width", "speed")},
        **{
            name: _mean(state, roads[name].to_numpy(float) + more, weight)
            for name, more in zip(TRAFFIC, partner.T, strict=True)
        },
        "zone": zone,
        **by_period("limit", limits(zone, lanes, trunk)),
        **by_period("request", limits(zone, lanes, trunk, REQUEST)),
        "fiscal_year": typical["fiscal_year"]
        .fillna(settings.fiscal_year or fiscal_year(date.today()))
        .astype(np.int64),
        "assumed": roads["assumed"].groupby(section).agg(merged),
        "notes": joined(
            notes.groupby(section).agg(merged),
            codes(count, no_dwellings=table["dwellings"] == 0, no_zone=zone == "none"),
        ),
    }
    order = np.argsort(section, kind="stable")
    lines = shapely.multilinestrings(roads.geometry.to_numpy()[order], indices=section[order])
    sections = GeoDataFrame(columns, geometry=lines, crs=roads.crs)
    return sections[counted(state, state.section_ids)].reset_index(drop=True)
