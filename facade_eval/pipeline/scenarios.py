"""Countermeasures: the present state with some sections changed, reusing all that the change leaves alone."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from facade_eval.arrays import Bools
from facade_eval.assessment.verdicts import counts
from facade_eval.errors import Fault, InputError, Text, some_of
from facade_eval.inputs import checked_road_values, prepare, read_barriers
from facade_eval.pipeline.calibration import SCALES, sources_of
from facade_eval.pipeline.frames.buildings import outcomes
from facade_eval.pipeline.frames.roads import counted, section_counts, unit_counts
from facade_eval.pipeline.power import LEVELS
from facade_eval.pipeline.runner import Runner
from facade_eval.pipeline.state import State, compute_state
from facade_eval.schema import PERIODS, SEPARATOR, TRAFFIC, VEHICLES
from facade_eval.settings import Scenario, Settings
from facade_eval.site.barriers import as_barriers, edge_barriers
from facade_eval.site.layout import lay_out
from facade_eval.site.network import Network, build_network
from facade_eval.site.road_defaults import with_defaults
from facade_eval.tables import Inputs, ScenarioTables

# Road columns whose change moves nothing on the plan.
_SOUND_ONLY = {
    *("gradient", "pavement", "pavement_age", "flow", "speed", "basis", "residual_day", "residual_night"),
    *(*TRAFFIC, "fiscal_year"),
}


def unknown_sections(asked: Iterable[str] | None, network: Network, where: str) -> list[Fault]:
    """A fault if any of these section ids is not in the network."""
    known = sorted(set(network.pieces["section_id"]))
    missing = some_of(sorted(set(asked or ()) - set(known)))
    problem = Text(f"There is no section {missing}.", f"区間 {missing} がありません。")
    remedy = Text(f"The sections are: {some_of(known, 30)}.", f"区間の一覧: {some_of(known, 30)}")
    return [Fault(problem, remedy, row=where, column="sections")] if missing else []


def _placed(barriers: GeoDataFrame, inputs: Inputs, settings: Settings) -> GeoDataFrame | None:
    """Added barriers in the working CRS. Their files and warnings join those of the inputs."""
    beside = prepare(inputs.buildings.iloc[:0], inputs.roads, barriers=barriers, settings=settings)
    inputs.warnings += [text for text in beside.warnings if not text.en.startswith(("roads:", "buildings:"))]
    files = (record | {"input": "scenario_barriers"} for record in beside.files)
    inputs.files += [record for record in files if record not in inputs.files]
    return beside.barriers


def checked(
    scenarios: Sequence[Scenario], network: Network, inputs: Inputs, settings: Settings
) -> list[Scenario]:
    """Scenarios with their values checked and their barriers read, before anything is computed."""
    faults = [
        Fault(
            Text("Two scenarios have this name.", "同じ名前のシナリオが2つあります。"),
            Text("Rename one.", "一方の名前を変えてください。"),
            row=f"scenario {name}",
        )
        for name, count in Counter(scenario.name for scenario in scenarios).items()
        if count > 1
    ]
    ready = []
    for scenario in scenarios:
        where, barriers = f"scenario {scenario.name}", scenario.barriers
        faults += unknown_sections(scenario.sections, network, where)
        try:
            values = checked_road_values(scenario.set, where)
            if values.get("road_class") == "street":
                problem = Text("A street's dwellings are not counted.", "street の住居は評価されません。")
                remedy = Text(
                    "To close a road, set its traffic to 0.", "通行止めは交通量 0 で表してください。"
                )
                faults.append(Fault(problem, remedy, row=where, column="road_class"))
            if isinstance(barriers, str | Path | list):
                barriers = read_barriers(barriers)
            if barriers is not None:
                barriers = _placed(barriers, inputs, settings)
            ready.append(scenario.model_copy(update={"set": values, "barriers": barriers}))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    return ready


def _changed_roads(state: State, scenario: Scenario, chosen: Bools) -> GeoDataFrame:
    """The pieces as they were given, with the scenario's changes and the present state's scales."""
    given, present = state.layout.network.given.copy(), state.sources.roads
    given[[*SCALES, "microphone_side"]] = present[[*SCALES, "microphone_side"]]
    # The nominal traffic of a measured road must not follow a change of its lanes.
    replaced = (given[list(TRAFFIC)].eq(0) & present[list(TRAFFIC)].ne(0)).any(axis=1)
    nominal = present[LEVELS].notna().any(axis=1) & (~present["counted"] | replaced)
    given.loc[nominal, list(TRAFFIC)] = present.loc[nominal, list(TRAFFIC)]
    for column, value in scenario.set.items():
        given[column] = given[column].astype(object).mask(chosen, value).infer_objects()
    given.loc[chosen, "assumed"] = [
        SEPARATOR.join(code for code in text.split(SEPARATOR) if code not in scenario.set)
        for text in given.loc[chosen, "assumed"].fillna("")
    ]
    if scenario.set.keys() & set(LEVELS):
        given.loc[chosen, SCALES] = np.nan
    for vehicle in VEHICLES:
        given.loc[chosen, [f"{vehicle}_{period}" for period in PERIODS]] *= getattr(
            scenario, f"{vehicle}_factor"
        )
    given["reduction"] = scenario.reduction * chosen
    return given


def _same_paths(state: State, changed: State) -> bool:
    """Whether the present gains hold for the changed power: rays depend on the pavement's spectrum."""
    power, alike = changed.sources.ray_power, state.propagation.alike
    other_spectrum = (changed.sources.roads["c_spec"] != state.sources.roads["c_spec"]).to_numpy()
    return bool((power == power[alike]).all() and not other_spectrum[state.propagation.rays.piece].any())


def scenario_state(state: State, scenario: Scenario, inputs: Inputs, runner: Runner) -> State:
    """The state under a scenario that has been `checked`."""
    layout, network, settings = state.layout, state.layout.network, state.settings
    section_id = network.pieces["section_id"]
    chosen = np.asarray(section_id.isin(section_id if scenario.sections is None else scenario.sections))
    given = _changed_roads(state, scenario, chosen)
    if scenario.set.keys() <= _SOUND_ONLY:
        pieces = network.pieces.assign(**with_defaults(pd.DataFrame(given.drop(columns="geometry"))))
        if scenario.barriers is None and scenario.barrier_height is None:
            changed = replace(state, sources=sources_of(network, pieces, state.scene.barriers, settings))
            if _same_paths(state, changed):
                return changed
    else:
        streets = inputs.roads[inputs.roads["road_class"] == "street"]
        network = build_network(pd.concat([given, streets], ignore_index=True))
        layout, pieces = lay_out(network, layout.obstacles, inputs.zoning, settings), network.pieces
        chosen = np.asarray(pieces["section_id"].isin(given["section_id"][chosen]))
    barriers = [frame for frame in (inputs.barriers, scenario.barriers) if frame is not None]
    if scenario.barrier_height is not None:
        barriers.append(edge_barriers(network, chosen, scenario.barrier_height))
    walls = as_barriers(pd.concat(barriers, ignore_index=True) if barriers else None, network)
    return compute_state(layout, pieces, walls, inputs, settings, runner)


def scenario_tables(changed: State, buildings: pd.DataFrame, units: pd.DataFrame) -> ScenarioTables:
    """A scenario's outcome, beside the present `buildings` and `units`."""
    frame = outcomes(changed)
    same = changed.layout.buildings["id"].equals(buildings["id"])
    before = buildings[LEVELS] if same else buildings.set_index("id")[LEVELS].reindex(frame["id"])
    for period, level in zip(PERIODS, LEVELS, strict=True):
        frame.insert(
            frame.columns.get_loc("limit_day"), f"change_{period}", frame[level] - before[level].to_numpy()
        )
    table, sections = unit_counts(changed), section_counts(changed)
    groups = changed.groups
    unit = changed.unit(groups.building, groups.near)
    for way, shift in (("higher", changed.settings.uncertainty), ("lower", -changed.settings.uncertainty)):
        table[f"pass_{way}"] = counts(unit, len(table), changed.verdict(shift), groups.dwellings)[
            "dwellings_pass"
        ]
    shown = table["unit_id"].isin(units["unit_id"]) | (
        table["dwellings"] + table["dwellings_not_evaluated"] > 0
    )
    sections = sections[counted(changed, sections["section_id"])]
    return ScenarioTables(frame, table[shown].reset_index(drop=True), sections.reset_index(drop=True))


def described(scenario: Scenario) -> dict[str, Any]:
    """What a scenario changes, for the run's record."""
    changes = scenario.model_dump(mode="json", exclude_defaults=True, exclude={"name", "barriers"})
    if scenario.barriers is not None:
        changes["barriers"] = f"{scenario.barriers.length.sum():.0f} m"
    return changes
