"""The stages of a run, in order."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from geopandas import GeoDataFrame

from facade_eval.errors import Fault, InputError, Text
from facade_eval.inputs import prepare
from facade_eval.inputs.vicinity import Vicinity
from facade_eval.pipeline import fields, scenarios
from facade_eval.pipeline.cautions import cautions, scenario_cautions
from facade_eval.pipeline.finished_tiles import FinishedTiles
from facade_eval.pipeline.frames.buildings import with_other_method
from facade_eval.pipeline.frames.roads import counted
from facade_eval.pipeline.points import predict
from facade_eval.pipeline.project import add_terrain
from facade_eval.pipeline.result import Result
from facade_eval.pipeline.runner import Runner, connected
from facade_eval.pipeline.stages import Stages
from facade_eval.pipeline.state import State, compute_state
from facade_eval.pipeline.summary import summarise
from facade_eval.pipeline.tabulate import tabulate
from facade_eval.settings import Scenario, Settings
from facade_eval.site.barriers import as_barriers
from facade_eval.site.layout import find_obstacles, lay_out
from facade_eval.site.network import Network, build_network
from facade_eval.site.reach import reach
from facade_eval.tables import Inputs


def evaluate(
    buildings: GeoDataFrame,
    roads: GeoDataFrame,
    zoning: GeoDataFrame | None = None,
    *,
    settings: Settings | None = None,
    barriers: GeoDataFrame | None = None,
    belts: GeoDataFrame | None = None,
    points: GeoDataFrame | None = None,
    dem: str | Path | None = None,
    scenarios: Sequence[Scenario] = (),
    scheduler: Any = None,
) -> Result:
    """面的評価 of frames with the columns of docs/inputs.md, in any CRS. They are not changed.

    `scheduler` is a Dask address, a `distributed.Client` or "local". Bad input raises InputError.
    """
    settings, stages = settings or Settings(), Stages()
    with stages("read"):
        inputs = prepare(
            buildings, roads, zoning=zoning, barriers=barriers, belts=belts, points=points, settings=settings
        )
        near = Vicinity(inputs.roads, inputs.points, reach(settings)).holds(
            inputs.buildings.bounds.to_numpy()
        )
        inputs.buildings = inputs.buildings[near].reset_index(drop=True)
        if dem is not None:
            add_terrain(inputs, [Path(dem)], settings)
    with connected(scheduler) as client:
        return run(
            inputs, settings, scenarios, Runner(stages, FinishedTiles(remember=bool(scenarios)), client)
        )


def run(inputs: Inputs, settings: Settings, changes: Sequence[Scenario], runner: Runner) -> Result:
    """Evaluate checked inputs."""
    stage = runner.stages
    with stage("roads"):
        network, changes = checked_roads(inputs, settings, changes)
    with stage("blocks"):
        layout = lay_out(network, find_obstacles(inputs.buildings, settings), inputs.zoning, settings)
    state = compute_state(
        layout, network.pieces, as_barriers(inputs.barriers, network), inputs, settings, runner
    )
    result = tabulate(state, inputs, runner)
    if settings.compare_methods:
        with stage("other_method"):
            both = (_by_method(state, method, inputs, runner) for method in ("section-average", "ray"))
            result.buildings = with_other_method(result.buildings, state, *both)
    _add_fields(result, state, runner)
    warnings = cautions(state, inputs, result.buildings, result.sections, result.points)
    for scenario in changes:
        with stage("scenarios"):
            changed = scenarios.scenario_state(state, scenario, inputs, runner)
            result.scenarios[scenario.name] = scenarios.scenario_tables(
                changed, result.buildings, result.units
            )
            warnings += scenario_cautions(scenario.name, changed, warnings)
    described = {scenario.name: scenarios.described(scenario) for scenario in changes}
    result.summary = summarise(result, settings, warnings, described) | {"seconds": dict(stage.seconds)}
    return result


def checked_roads(
    inputs: Inputs, settings: Settings, changes: Sequence[Scenario]
) -> tuple[Network, list[Scenario]]:
    """The network, once every section that the settings and scenarios name is found in it."""
    if (inputs.roads["road_class"] == "street").all():
        problem = Text(
            "Every road is a street, so there is none to evaluate.",
            "道路がすべて street で、評価対象がありません。",
        )
        remedy = Text("Give the main roads another road_class.", "幹線道路の road_class を指定してください。")
        raise InputError(Fault(problem, remedy, "roads", column="road_class"))
    network = build_network(inputs.roads)
    if faults := scenarios.unknown_sections(settings.sections, network, "settings"):
        raise InputError(*faults)
    return network, scenarios.checked(changes, network, inputs, settings)


def _by_method(state: State, method: str, inputs: Inputs, runner: Runner) -> State:
    if method == state.settings.method or (method == "section-average" and not state.by_ray.any()):
        return state
    settings = state.settings.model_copy(update={"method": method})
    return compute_state(
        state.layout, state.layout.network.pieces, state.scene.barriers, inputs, settings, runner
    )


def _add_fields(result: Result, state: State, runner: Runner) -> None:
    roads = state.sources.roads
    roads = roads[roads["roadside_day"].notna() & counted(state, roads["section_id"])]
    if state.settings.grid_spacing is not None and len(roads):
        with runner.stages("grid"):
            result.grid, result.contours = fields.level_grid(
                roads, state.scene, partial(predict, state, runner), state.settings
            )
    if state.settings.cross_sections and len(roads):
        with runner.stages("cross_sections"):
            result.cross_sections = fields.cross_sections(roads, state.scene, partial(predict, state, runner))
