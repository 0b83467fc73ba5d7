"""Widths of roads, measured between 基盤地図情報's road edges or across road polygons."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from facade_eval.arrays import Floats
from facade_eval.inputs.carriageways import Stations, stations
from facade_eval.inputs.columns import has_code, remove_code
from facade_eval.inputs.findings import Source
from facade_eval.inputs.shapes import LINES, POLYGONS, merged, simple_parts

FARTHEST_EDGE = 40.0  # m from the centreline
_STEP = 5.0
_NARROWEST = 2.0
_NOT_ROAD_EDGES = "庭園路|トンネル|徒歩道"


def _edge_lines(edges: GeoDataFrame) -> Any:
    shapes = edges.geometry[~edges["type"].str.contains(_NOT_ROAD_EDGES, na=False)].to_numpy()
    # Road surfaces come in many pieces, whose seams are no edges.
    surface = shapely.buffer(merged(simple_parts(shapes, POLYGONS)[0]), 0.05, join_style="mitre")
    outline = shapely.boundary(shapely.buffer(surface, -0.05, join_style="mitre"))
    corners, owner = shapely.get_coordinates(
        simple_parts(np.append(shapes, outline), LINES)[0], return_index=True
    )
    return shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1)[owner[:-1] == owner[1:]])


def _to_edge(at: Stations, side: int, tree: shapely.STRtree) -> Floats:
    """Metres from each station to the first edge met going square to the left (1) or right (−1); inf for none."""
    across = side * FARTHEST_EDGE * at.direction[:, ::-1] * (-1, 1)
    rays = shapely.linestrings(np.stack([at.points, at.points + across], axis=1))
    ray, edge = tree.query(rays, "intersects")
    met = shapely.intersection(rays[ray], tree.geometries[edge])
    found = np.full(len(rays), np.inf)
    np.fmin.at(found, ray, shapely.distance(shapely.points(at.points[ray]), met))
    return found


def with_widths(roads: GeoDataFrame, edges: GeoDataFrame, source: Source) -> GeoDataFrame:
    """Main roads that lack a width, or have an assumed one, get the median of those measured every 5 m.

    The median passes over junctions. A line needs an edge on both sides along half of its length.
    """
    wanted = (roads["road_class"] != "street") & (roads["width"].isna() | has_code(roads["assumed"], "width"))
    # Above or below the ground, the edges in plan are another road's.
    wanted &= ~roads["structure"].isin(["viaduct", "tunnel"])
    lines = roads[wanted]
    at = stations(lines.geometry.to_numpy(), _STEP)
    tree = shapely.STRtree(_edge_lines(edges))
    left, right = _to_edge(at, 1, tree), _to_edge(at, -1, tree)
    # One carriageway reaches to the nearer edge; the farther may be beyond the other carriageway.
    across = np.where(lines["oneway"].to_numpy()[at.line] > 0, 2 * np.minimum(left, right), left + right)
    samples = pd.Series(across).where(np.isfinite(across) & (across >= _NARROWEST)).groupby(at.line)
    medians = samples.median().round(1).where(2 * samples.count() >= samples.size())
    width = medians.reindex(range(len(lines))).set_axis(lines.index).reindex(roads.index)
    roads = roads.assign(width=width.fillna(roads["width"]))
    remove_code(roads, "assumed", "width", width.notna())
    found, lacking = width.notna().sum(), (wanted & width.isna()).sum()
    source.warn(
        f"it gives the width of {found:,} lines; {lacking:,} others that lack one are not between its edges.",
        f"{found:,} 本の線の幅員を道路縁から求めました。求められなかった線は {lacking:,} 本です。",
    )
    return roads
