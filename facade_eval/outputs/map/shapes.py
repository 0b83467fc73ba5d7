"""Geometry as the flat arrays that page/shapes.js draws."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame, GeoSeries
from pyproj import CRS, Transformer

from facade_eval.arrays import Bools

STEP = 0.1
"""Coordinates are whole multiples of this, in metres of Web Mercator."""

_TOUCHING = 0.05  # m


def flattened(geometry: GeoSeries) -> dict[str, np.ndarray]:
    """Each shape's number of paths (rings, lines or points), each path's of points, and the steps between them."""
    paths, owner = geometry.to_numpy(), np.arange(len(geometry))
    # Taking a shape apart is slow, and most have one part and no hole.
    several = shapely.get_type_id(paths) >= shapely.GeometryType.MULTIPOINT
    paths, owner = _taken_apart(paths, owner, several, shapely.get_parts)
    paths, owner = _taken_apart(paths, owner, shapely.get_num_interior_rings(paths) > 0, shapely.get_rings)
    x, y = shapely.get_coordinates(paths).T
    if geometry.crs is not None:
        x, y = _to_mercator(geometry.crs).transform(x, y)
    dx, dy = np.diff(np.rint(np.array([x, y]) / STEP).astype(np.int64), prepend=0)
    return {
        "paths": np.bincount(owner, minlength=len(geometry)),
        "points": shapely.get_num_coordinates(paths),
        "dx": _zigzag(dx),
        "dy": _zigzag(dy),
    }


def near_space_line(units: GeoDataFrame) -> GeoSeries:
    """Where near space ends: the edges of near units that lie along a far one."""
    near, far = (units.geometry[units["space"] == space].to_numpy() for space in ("near", "far"))
    points, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(near)), return_index=True)
    edges = np.flatnonzero(ring[:-1] == ring[1:])
    middles = shapely.STRtree(shapely.points((points[edges] + points[edges + 1]) / 2))
    edges = edges[np.unique(middles.query(far, "dwithin", _TOUCHING)[1])]
    # Edges that follow one another make one line, so that its dashes run on.
    corners = np.union1d(edges, edges + 1)
    line = np.cumsum(~np.isin(corners - 1, edges)) - 1
    return GeoSeries(shapely.linestrings(points[corners], indices=line) if len(edges) else [], crs=units.crs)


def _taken_apart(
    shapes: np.ndarray, owner: np.ndarray, chosen: Bools, get_pieces: Callable[..., Any]
) -> tuple[np.ndarray, np.ndarray]:
    pieces, whole = get_pieces(shapes[chosen], return_index=True)
    owner = np.concatenate([owner[~chosen], owner[chosen][whole]])
    order = np.argsort(owner, kind="stable")
    return np.concatenate([shapes[~chosen], pieces])[order], owner[order]


@cache
def _to_mercator(crs: CRS) -> Transformer:
    return Transformer.from_crs(crs, "EPSG:3857", always_xy=True)


def _zigzag(steps: np.ndarray) -> np.ndarray:
    """0, -1, 1, -2 as 0, 1, 2, 3, so that the high bytes of short steps are all zero."""
    return np.asarray(2 * np.abs(steps) - (steps < 0))
