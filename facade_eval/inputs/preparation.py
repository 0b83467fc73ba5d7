"""From any GeoDataFrames to the checked inputs of a run."""

from typing import Any

import pandas as pd
from geopandas import GeoDataFrame
from pyproj import CRS

from facade_eval.errors import Text
from facade_eval.inputs.crs import check_overlap, own_zone, projected, working_crs
from facade_eval.inputs.findings import Findings, Source
from facade_eval.inputs.identity import note_overlaps, with_unique_ids
from facade_eval.inputs.layers import LAYERS, checked_layer, finished_shapes
from facade_eval.settings.reading import ReadingSettings
from facade_eval.tables import Inputs

# A point may well stand far from every road.
_FARTHEST_POINTS = 20_000


def prepare(
    buildings: GeoDataFrame,
    roads: GeoDataFrame,
    *,
    zoning: GeoDataFrame | None = None,
    barriers: GeoDataFrame | None = None,
    belts: GeoDataFrame | None = None,
    points: GeoDataFrame | None = None,
    settings: ReadingSettings,
) -> Inputs:
    """Check the frames and bring them into one working CRS. They are not changed, and gaps stay null."""
    given = {
        "buildings": buildings,
        "roads": roads,
        "zoning": zoning,
        "barriers": barriers,
        "belts": belts,
        "points": points,
    }
    findings = Findings()
    sources = {name: Source(name, name, findings, unit="row") for name in given}
    layers = {}
    for name, frame in given.items():
        if frame is not None or name in ("buildings", "roads"):
            with findings.collecting():
                layers[name] = _checked(frame, sources[name], settings)
    findings.raise_faults()
    crs = common_crs(layers["buildings"], layers["roads"])
    for name, frame in layers.items():
        with findings.collecting():
            frame = finished_shapes(projected(frame, crs, sources[name]), sources[name]).reset_index(
                drop=True
            )
            layers[name] = with_unique_ids(frame, sources[name]) if "id" in frame else frame
    findings.raise_faults()
    return assembled(layers, {name: name for name in layers}, findings)


def _checked(frame: Any, source: Source, settings: ReadingSettings) -> GeoDataFrame:
    if not isinstance(frame, GeoDataFrame) or frame.active_geometry_name not in frame.columns:
        raise source.error(
            Text(
                f"It is a {type(frame).__name__} with no geometry.",
                "図形を持つ GeoDataFrame ではありません。",
            ),
            Text("Give a GeoDataFrame, as the read_ functions return.", "GeoDataFrame を渡してください。"),
        )
    source.findings.adopt(frame)
    if not frame.columns.is_unique:
        raise source.error(
            Text("Two columns have this name.", "同じ名前の列が2つあります。"),
            Text("Drop or rename one.", "一方を削除するか名前を変えてください。"),
            column=str(frame.columns[frame.columns.duplicated()][0]),
        )
    if frame.index.name == "id" and "id" not in frame.columns:
        frame = frame.reset_index()
    elif not frame.index.is_unique or isinstance(frame.index, pd.MultiIndex):
        frame = frame.reset_index(drop=True)
    if frame.empty and frame.crs is None:
        frame = frame.set_crs(4326)
    return checked_layer(frame, source, settings, {})


def common_crs(buildings: GeoDataFrame, roads: GeoDataFrame) -> CRS:
    """The zone that the roads are in already, else the buildings', else the zone where the roads lie."""
    return own_zone(roads.crs) or (None if buildings.empty else own_zone(buildings.crs)) or working_crs(roads)


def assembled(layers: dict[str, GeoDataFrame], names: dict[str, str], findings: Findings) -> Inputs:
    """The checks across layers, which are all finished and in one CRS. `names` are their files."""
    roads = layers["roads"]
    if roads.empty:
        Source("roads", names["roads"], findings).fault(
            Text("There are no roads in it.", "道路がありません。"),
            Text("Give a layer of road centrelines.", "道路中心線のレイヤを指定してください。"),
        )
    for name, frame in layers.items():
        if name != "roads" and not frame.empty and not roads.empty:
            most = _FARTHEST_POINTS if name == "points" else 1000
            check_overlap(frame.total_bounds, roads.total_bounds, names[name], findings, most)
    findings.raise_faults()
    final = {}
    for name, frame in layers.items():
        final[name] = frame[[*LAYERS[name].columns, "geometry"]].reset_index(drop=True)
        final[name].attrs = {}
    note_overlaps(final["buildings"], Source("buildings", names["buildings"], findings))
    return Inputs(**final, files=findings.files, warnings=findings.warnings)
