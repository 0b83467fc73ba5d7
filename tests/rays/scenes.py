"""Small scenes for the ray method, built from shapely geometry."""

import numpy as np
import shapely

from facade_eval.acoustics.rays import ray_gains
from facade_eval.arrays import Barriers, Footprints, Probes, Scene, Segments, offsets
from facade_eval.schema import BELT_KINDS, STRUCTURES
from facade_eval.settings import Settings

LONG = ((-4900, 0), (4900, 0))


def road(line=LONG, half_width=5.0, offset=0.0, structure="ground", height=0.0, c_spec=1.0, id=0, piece=None):
    """The segments of one line."""
    points = np.array(line, float)
    step = np.diff(points, axis=0)
    normal = step[:, ::-1] * (-1, 1) / np.hypot(*step.T)[:, None]
    before, after = np.vstack((normal[:1], normal)), np.vstack((normal, normal[-1:]))
    mitre = (before + after) / (1 + (before * after).sum(axis=1))[:, None]
    numbers = (id, id, id if piece is None else piece)
    sizes = (float(half_width), float(offset), float(height), STRUCTURES.index(structure), float(c_spec))
    return Segments(
        np.hstack((points[:-1], points[1:])),
        np.hstack((mitre[:-1], mitre[1:])),
        *(np.full(len(step), value) for value in numbers + sizes),
    )


def barrier(y, top, x=(-4900, 4900), bottom=0.0, absorptive=False, loss=np.inf):
    """A barrier along the x axis."""
    return (x[0], y, x[1], y, top, bottom, absorptive, loss)


def footprints(polygons, heights):
    polygons = shapely.orient_polygons(np.array(polygons, object))
    parts, polygon_of = shapely.get_parts(polygons, return_index=True)
    rings, part_of = shapely.get_rings(parts, return_index=True)
    points, ring_of = shapely.get_coordinates(rings, return_index=True)
    joined = ring_of[:-1] == ring_of[1:]
    count = np.bincount(polygon_of[part_of[ring_of[:-1][joined]]], minlength=len(polygons))
    bounds = shapely.bounds(polygons).reshape(-1, 4)
    radius = np.hypot(*(bounds[:, 2:] - bounds[:, :2]).T) / 2
    circle = np.column_stack(((bounds[:, :2] + bounds[:, 2:]) / 2, radius))
    return Footprints(
        np.hstack((points[:-1], points[1:]))[joined], offsets(count), np.array(heights, float), circle
    )


def scene(roads=None, buildings=(), barriers=(), belts=(), terrain=None):
    """`buildings` are (polygon, height), and `belts` (polygon, height, kind)."""
    roads = [road()] if roads is None else roads
    walls = np.array(barriers, float).reshape(-1, 8)
    return Scene(
        Segments._make(np.concatenate(column) for column in zip(*roads, strict=True)),
        footprints([each[0] for each in buildings], [each[1] for each in buildings]),
        Barriers(walls[:, :4].copy(), walls[:, 4], walls[:, 5], walls[:, 6] > 0, walls[:, 7]),
        footprints([each[0] for each in belts], [each[1] for each in belts]),
        np.array([BELT_KINDS.index(each[2]) for each in belts], np.int64),
        terrain,
    )


def probes(places, heights=(1.2,), road=-1, building=-1):
    """A probe at each place, all with the same floors."""
    xy = np.array(places, float).reshape(-1, 2)
    count = len(xy)
    return Probes(
        xy,
        np.full(count, road),
        np.full(count, building),
        np.arange(count + 1) * len(heights),
        np.tile(np.array(heights, float), count),
    )


def levels(scene, probes, column=0, **settings):
    """10 lg of each receiver's gain from all pieces."""
    gains = ray_gains(scene, probes, Settings(**settings))
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.bincount(gains.receiver, gains.gain[:, column], len(probes.height)))


def level(scene, place, height=1.2, column=0, **settings):
    return levels(scene, probes([place], [height]), column, **settings)[0]


def open_level(distance, height=1.2):
    """The closed form for an endless line: 10^−0.8 π / l."""
    return 10 * np.log10(10**-0.8 * np.pi / np.hypot(distance, height))
