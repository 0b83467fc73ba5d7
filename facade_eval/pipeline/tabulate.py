"""From the present state to a result's tables."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pandas as pd

from facade_eval.assessment import field_plan
from facade_eval.pipeline.frames import buildings, decisions, receivers, roads
from facade_eval.pipeline.points import points_frame
from facade_eval.pipeline.result import Result
from facade_eval.pipeline.runner import Runner
from facade_eval.pipeline.state import State
from facade_eval.site.units import unit_outlines
from facade_eval.tables import Inputs

_LIMITS = ["limit_day", "limit_night", "request_day", "request_night"]


def _with_limits(measurements: pd.DataFrame | None, sections: pd.DataFrame) -> pd.DataFrame | None:
    """Measured points with their section's limits at the road edge."""
    if measurements is None:
        return None
    limits = sections.set_index("section_id")[_LIMITS].reindex(measurements["section_id"]).to_numpy()
    return measurements.assign(**dict(zip(_LIMITS, limits.T, strict=True)))


def tabulate(state: State, inputs: Inputs, runner: Runner) -> Result:
    """Every table of the present state. The summary is still empty."""
    with runner.stages("points"):
        points = points_frame(state, inputs.points, runner)
    with runner.stages("assessment"), ThreadPoolExecutor(1) as pool:
        # Drawing the units needs no level, and keeps a second core busy.
        outlines = pool.submit(unit_outlines, state.layout, *roads.occupied_units(state))
        sections, groups = roads.sections_frame(state), buildings.groups_frame(state)
        building_rows, shares = buildings.buildings_frame(state), receivers.shares_frame(state)
        free = receivers.free_energies(state)
        return Result(
            buildings=building_rows,
            receivers=receivers.receivers_frame(state, free),
            sections=sections,
            points=points,
            summary={},
            groups=groups,
            shares=shares,
            exposures=buildings.exposures_frame(state),
            blocks=roads.blocks_frame(state),
            roads=state.sources.roads,
            paths=receivers.paths_frame(state, free),
            presets=decisions.presets_frame(state),
            priorities=decisions.priorities_frame(state, sections, shares),
            to_measure=field_plan.to_measure(sections, groups),
            to_survey=field_plan.to_survey(building_rows, groups),
            units=roads.units_frame(state, outlines.result()),
            inputs=replace(inputs, measurements=_with_limits(inputs.measurements, sections)),
        )
