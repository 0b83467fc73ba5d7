"""A project: the files, column names, settings and scenarios of a run, and reading all that it names."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from facade_eval.errors import Fault, InputError, Text
from facade_eval.inputs import fgd, project_file
from facade_eval.inputs.cells import folded
from facade_eval.inputs.crs import check_overlap, parse_crs
from facade_eval.inputs.files import codec, members, on_disk, record
from facade_eval.inputs.findings import Findings, Source
from facade_eval.inputs.measurements import read_measurements
from facade_eval.inputs.preparation import assembled
from facade_eval.inputs.readers import Request, read_layer
from facade_eval.inputs.road_widths import FARTHEST_EDGE, with_widths
from facade_eval.inputs.survey import with_survey
from facade_eval.inputs.traffic import with_traffic
from facade_eval.inputs.vicinity import Vicinity
from facade_eval.inputs.zones import zone_map
from facade_eval.pipeline.roadside import with_measurements
from facade_eval.settings import Scenario, Settings
from facade_eval.site.reach import reach
from facade_eval.tables import Inputs

INPUTS = (
    *("buildings", "roads", "zoning", "traffic", "measurements", "survey"),
    *("barriers", "belts", "dem", "points", "road_edges"),
)
LANGUAGES = ("ja", "en")
_PARTS = ("inputs", "columns", "settings", "scenario", "lang")


@dataclass(frozen=True)
class Project:
    """`files` has only the inputs that are given. `columns[input]` maps our names to the file's."""

    files: dict[str, list[Path]]
    settings: Settings
    columns: dict[str, dict[str, str]] = field(default_factory=dict)
    scenarios: list[Scenario] = field(default_factory=list)
    lang: str | None = None


def settings_from(values: Mapping[str, Any], where: str) -> Settings:
    """Settings from values as people type them. `where` names their place in an InputError's faults."""
    settings = project_file.validated(Settings, values, "setting", where)
    zone_map(settings)
    if settings.crs is not None:
        parse_crs(settings.crs)
    if settings.encoding is not None:
        codec(settings.encoding, where)
    return settings


def load_project(project: Path | None, files: Mapping[str, list[Path]], overrides: list[str]) -> Project:
    """A project file, if any, with the flags' files and the --set texts laid over it. No data is read yet."""
    findings = Findings()
    given = {} if project is None else project_file.read_toml(project)
    where, folder = ("", Path()) if project is None else (project.name, project.parent)
    findings.faults += [
        project_file.unknown_name(key, _PARTS, "key", where) for key in given if key not in _PARTS
    ]
    inputs, columns, values = (
        project_file.table_of(given.get(part, {}), part, where, findings) for part in _PARTS[:3]
    )
    flagged = project_file.overridden(overrides, findings)
    languages = [folded(table.pop("lang")) for table in (given, inputs, values, flagged) if "lang" in table]
    findings.faults += [
        project_file.unknown_name(each, LANGUAGES, "language", where)
        for each in languages
        if each not in LANGUAGES
    ]
    paths = _paths(inputs, folder, where, findings) | {
        name: list(each) for name, each in files.items() if each
    }
    settings = Settings.model_construct()
    with findings.collecting():
        place = " or ".join(name for name, used in ((where, values), ("--set", flagged)) if used)
        settings = settings_from(project_file.merged_values(values, flagged), place)
    mappings = _columns(columns, where, findings)
    scenarios = project_file.scenarios_of(given.get("scenario", []), folder, where, findings)
    for name in ("buildings", "roads"):
        if name not in paths and not inputs.get(name):
            problem = Text(f"No {name} are given.", f"{name} が指定されていません。")
            remedy = Text(
                f'Add --{name} FILE, or {name} = "FILE" under [inputs] in a project file.',
                f"--{name} かプロジェクトファイルの [inputs] で指定してください。",
            )
            findings.faults.append(Fault(problem, remedy, where))
    findings.raise_faults()
    ordered = {name: paths[name] for name in INPUTS if name in paths}
    return Project(ordered, settings, mappings, scenarios, languages[-1] if languages else None)


def _paths(inputs: Mapping[str, Any], folder: Path, where: str, findings: Findings) -> dict[str, list[Path]]:
    paths = {}
    for key, value in inputs.items():
        name = key.replace("-", "_")
        with findings.collecting():
            if name not in INPUTS:
                raise InputError(project_file.unknown_name(key, INPUTS, "input", where))
            if found := project_file.paths_of(value, folder, name, where):
                paths[name] = found
    return paths


def _columns(columns: Mapping[str, Any], where: str, findings: Findings) -> dict[str, dict[str, str]]:
    mappings = {}
    with_columns = [name for name in INPUTS if name != "dem"]
    for name, table in columns.items():
        if name not in with_columns:
            findings.faults.append(project_file.unknown_name(name, with_columns, "input in [columns]", where))
            continue
        chosen = project_file.table_of(table, f"columns.{name}", where, findings)
        mappings[name] = {ours: str(header) for ours, header in chosen.items()}
    return mappings


def load_inputs(project: Project, findings: Findings | None = None) -> Inputs:
    """Read and check every file of a project. An InputError holds the faults of all of them.

    Only the footprints near a main road or a point are kept. `findings` is left with how each file was read.
    """
    findings = Findings() if findings is None else findings
    requests = {
        name: Request(name, paths, project.settings, findings, project.columns.get(name, {}))
        for name, paths in project.files.items()
    }
    layers: dict[str, GeoDataFrame] = {}
    for name in ("roads", "points", "zoning", "barriers", "belts"):
        if name in requests:
            with findings.collecting():
                layers[name] = read_layer(requests[name], layers["roads"].crs if "roads" in layers else None)
    measurements = _describe_roads(layers, requests, project.settings)
    with findings.collecting():
        layers["buildings"] = _near_roads(requests["buildings"], layers, reach(project.settings))
    if "survey" in requests:
        layers["buildings"] = with_survey(layers.get("buildings"), requests["survey"])
    for path in project.files.get("dem", []):
        with findings.collecting():
            on_disk(path)
    findings.raise_faults()
    inputs = assembled(layers, {name: request.name for name, request in requests.items()}, findings)
    inputs.measurements = measurements
    if "dem" in requests:
        _add_terrain(inputs, requests["dem"], reach(project.settings))
    return inputs


def _describe_roads(
    layers: dict[str, GeoDataFrame], requests: Mapping[str, Request], settings: Settings
) -> pd.DataFrame | None:
    """Give `layers["roads"]` its traffic, widths and measured levels, in that order. Returns the measured points."""
    findings = requests["roads"].findings
    if "traffic" in requests:
        with findings.collecting():
            if (roads := with_traffic(layers.get("roads"), requests["traffic"])) is not None:
                layers["roads"] = roads
    if request := requests.get("road_edges"):
        with findings.collecting():
            edges = _near_roads(request, layers, FARTHEST_EDGE)
            if "roads" in layers:
                layers["roads"] = with_widths(
                    layers["roads"], edges, Source(request.input, request.name, findings)
                )
    measurements = None
    if "measurements" in requests:
        with findings.collecting():
            points = read_measurements(
                requests["measurements"], layers["roads"].crs if "roads" in layers else None
            )
            if "roads" in layers:
                layers["roads"], measurements = with_measurements(layers["roads"], points, settings, findings)
    return measurements


def _near_roads(request: Request, layers: Mapping[str, GeoDataFrame], metres: float) -> GeoDataFrame:
    """The features around the main roads and points. Without roads, the first few are read for their faults."""
    roads = layers.get("roads")
    if roads is None or roads.empty:
        request.most_batches = 1
        return read_layer(request)
    request.near = near = Vicinity(roads, layers.get("points"), metres)
    frame = read_layer(request, roads.crs)
    if frame.empty:
        if np.isfinite(near.seen).all():
            check_overlap(near.seen, roads.total_bounds, request.name, request.findings)
        Source(request.input, request.name, request.findings).warn(
            f"none of its features lies within {metres:g} m of a main road.",
            f"幹線道路から {metres:g} m 以内に地物がありません。",
        )
    return frame


def add_terrain(inputs: Inputs, paths: list[Path], settings: Settings) -> None:
    """Read elevations for inputs that were given as frames, in place."""
    findings = Findings()
    _add_terrain(inputs, Request("dem", paths, settings, findings, {}), reach(settings))
    inputs.files += findings.files


def _add_terrain(inputs: Inputs, request: Request, metres: float) -> None:
    from facade_eval.inputs.dem import read_terrain  # rasterio is slow to import

    roads = inputs.roads[inputs.roads["road_class"] != "street"]
    frames = [
        each for each in (roads, inputs.buildings, inputs.points) if each is not None and not each.empty
    ]
    corners = np.array([frame.total_bounds for frame in frames or [inputs.roads]])
    bounds = (*(corners[:, :2].min(axis=0) - metres), *(corners[:, 2:].max(axis=0) + metres))
    inputs.terrain, warnings = read_terrain(request.paths, inputs.roads.crs, bounds, request.settings.crs)
    inputs.warnings += warnings
    source = Source("dem", request.name, request.findings)
    for path in request.paths:
        with ExitStack() as stack:
            for member in members(path, stack) if path.is_dir() else [on_disk(path)]:
                is_gsi = member.suffix == ".xml" or "FG-GML" in member.name
                record(member, source, fgd.CREDIT if is_gsi else "")
