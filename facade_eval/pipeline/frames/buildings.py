"""The tables of buildings, of their groups of dwellings and of their exposures."""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from facade_eval.arrays import Bools, Ints
from facade_eval.assessment import verdicts
from facade_eval.assessment.limits import INDOOR
from facade_eval.pipeline.frames.columns import by_period, codes, joined, named, spaces
from facade_eval.pipeline.frames.roads import unit_ids
from facade_eval.pipeline.state import State
from facade_eval.schema import SEPARATOR, VERDICTS
from facade_eval.site.barriers import behind_barrier, off_ground


def methods(state: State, by_ray: Bools) -> pd.Index:
    """The name of the method, for rows that rays did or did not compute."""
    return named(("simple" if state.settings.method == "simple" else "section-average", "ray"), by_ray)


def _belonging(state: State, building: Ints, near: Bools) -> dict[str, pd.Index]:
    return {
        "section_id": named(state.section_ids, state.piece_section[state.piece[building]]),
        "unit_id": named(unit_ids(state), state.unit(building, near)),
        "space": spaces(near),
    }


def outcomes(state: State) -> GeoDataFrame:
    """Each building's place in the evaluation, its levels, limits, verdict and COUNTS."""
    layout, groups, count = state.layout, state.groups, len(state.piece)
    every, near = np.arange(count), layout.exposures.near[layout.exposures.owner]
    table = verdicts.counts(groups.building, count, state.verdict(), groups.dwellings)
    columns = {
        "id": layout.buildings["id"],
        **_belonging(state, every, near),
        **by_period("laeq", verdicts.loudest(state.group_level, groups.building, count)),
        **by_period("limit", state.limit(every, near)),
        "verdict": named(VERDICTS, verdicts.building_verdicts(table)),
        **table,
        "notes": codes(
            count, no_level=~state.has_level[state.piece], no_zone=layout.buildings["zone"] == "none"
        ),
    }
    return GeoDataFrame(columns, geometry=layout.buildings.geometry)


def _notes(state: State) -> pd.Index:
    layout, count = state.layout, len(state.piece)
    exposures, parts, averaged = layout.exposures, layout.parts, ~state.by_ray
    insulation = layout.buildings["insulation"]
    silent = ~state.has_level[layout.network.segments.piece[layout.pairs.segment]]

    def any_road(marked: Bools) -> Bools:
        return np.bincount(exposures.building, marked, count) > 0

    found = codes(
        count,
        in_road=any_road(exposures.edge < 0),
        enclosed=any_road(layout.panels.enclosed[exposures.front]),
        split=parts.strip[parts.foremost] >= 0,
        beyond_band=parts.beyond > 0,
        no_insulation=insulation.isna() & insulation.notna().any(),
        crossing=np.diff(exposures.of_building) > 1,
        road_missing=(np.bincount(layout.pairs.building, silent, count) > 0) & state.has_level[state.piece],
        off_ground=any_road(off_ground(layout) & averaged),
        barrier_ignored=state.settings.method not in ("auto", "ray")
        and any_road(behind_barrier(layout, state.scene.barriers)),
    )
    return joined(layout.buildings["notes"], found)


def buildings_frame(state: State) -> GeoDataFrame:
    """The `buildings` layer."""
    layout, roads, frame = state.layout, state.sources.roads, outcomes(state)
    owner, given = layout.exposures.owner, layout.buildings
    of_roads = [
        SEPARATOR.join(f"road_{code}" for code in text.split(SEPARATOR) if code) for text in roads["assumed"]
    ]
    attributes = {
        "row": named(("rear", "first"), layout.exposures.first_row[owner]),
        "distance": np.maximum(layout.exposures.edge[owner], 0.0) + 0.0,
        **{name: given[name] for name in ("zone", "use", "storeys", "height")},
    }
    more = {
        "dwellings_beyond": layout.parts.beyond,
        "basis": named(roads["basis"], state.piece),
        **({"insulation": given["insulation"]} if given["insulation"].notna().any() else {}),
        "assumed": joined(given["assumed"], named(of_roads, state.piece)),
        "notes": joined(_notes(state), frame["notes"]),
    }
    order = [*frame.columns[:4], *attributes, *frame.columns[4:-2], *more, "geometry"]
    return frame.assign(**attributes, **more)[order]


def groups_frame(state: State) -> pd.DataFrame:
    """Dwellings that are judged together."""
    groups, buildings, level = state.groups, state.layout.buildings, state.group_level
    lived_in = buildings["dwellings"].to_numpy()[groups.building] > 0

    def verdict_at(shift: float) -> pd.Index:
        return named(VERDICTS, np.where(lived_in, state.verdict(shift), verdicts.NOT_DWELLING))

    indoor = level - buildings["insulation"].to_numpy(float)[groups.building, None]
    indoor_verdict = named(VERDICTS, verdicts.verdicts(indoor, INDOOR)).where(~np.isnan(indoor[:, 0]))
    columns = {
        "building_id": named(buildings["id"], groups.building),
        **_belonging(state, groups.building, groups.near),
        "zone": named(buildings["zone"], groups.building),
        "dwellings": groups.dwellings,
        **by_period("laeq", level),
        **by_period("rounded", verdicts.rounded(level)),
        **by_period("limit", state.group_limit),
        "verdict": verdict_at(0.0),
        **by_period("residual", state.residual[groups.building]),
        **by_period("indoor", indoor),
        "indoor_verdict": indoor_verdict,
        "verdict_higher": verdict_at(state.settings.uncertainty),
        "verdict_lower": verdict_at(-state.settings.uncertainty),
    }
    return pd.DataFrame(columns)


def exposures_frame(state: State) -> pd.DataFrame:
    """Each building with each of its roads."""
    exposures = state.layout.exposures
    columns = {
        "building_id": named(state.layout.buildings["id"], exposures.building),
        "section_id": named(state.section_ids, state.piece_section[exposures.piece]),
        "block_id": named(state.layout.blocks.table["block_id"], exposures.block),
        "piece": exposures.piece,
        "distance": np.maximum(exposures.edge, 0.0) + 0.0,
        "row": named(("rear", "first"), exposures.first_row),
        "method": methods(state, state.by_ray),
    }
    return pd.DataFrame(columns)


def with_other_method(buildings: GeoDataFrame, state: State, averaged: State, traced: State) -> GeoDataFrame:
    """Buildings with the outcome of the method that they did not get, and the dwellings that it judges otherwise."""
    groups, count = state.groups, len(buildings)
    had_rays = (np.bincount(state.layout.exposures.building, state.by_ray, count) > 0)[groups.building]
    level = np.where(had_rays[:, None], averaged.group_level, traced.group_level)
    verdict = verdicts.verdicts(level, state.group_limit)
    differ = np.bincount(groups.building, groups.dwellings * (verdict != state.verdict()), count).astype(
        np.int64
    )
    table = verdicts.counts(groups.building, count, verdict, groups.dwellings)
    return buildings.assign(
        **by_period("other", verdicts.loudest(level, groups.building, count)),
        other_verdict=named(VERDICTS, verdicts.building_verdicts(table)),
        dwellings_differ=differ,
        notes=joined(buildings["notes"], codes(count, methods_differ=differ > 0)),
    )
