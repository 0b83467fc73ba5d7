"""The finite line's integral and the open view, against brute force."""

import numpy as np
import pytest
import shapely

from facade_eval.acoustics.free_field import line_integral
from facade_eval.acoustics.view import open_view
from facade_eval.site.plane import as_footprints
from tests.towns import placed

STEPS = (np.arange(20_000) + 0.5)[:, None] / 20_000


def test_the_integral_along_a_line():
    rng = np.random.default_rng(5)
    lines = [*rng.uniform(-100, 100, (50, 4)), (10, 0, 90, 0), (2000, 5, 2010, 6), (-50, 0, 50, 0)]
    for x0, y0, x1, y1 in np.array(lines, float):
        rise = rng.uniform(1, 10)
        xy = (x0, y0) + STEPS * (x1 - x0, y1 - y0)
        expected = np.hypot(x1 - x0, y1 - y0) * np.mean(1 / ((xy**2).sum(axis=1) + rise**2))
        assert line_integral(x0, y0, x1, y1, rise) == pytest.approx(expected, rel=1e-4)


def view_angle(place, road, shapes):
    ends = np.hstack((road[:-1], road[1:])).astype(float)
    footprints = as_footprints(np.array(shapes, object), np.full(len(shapes), 6.0))
    return open_view(np.array([place], float), np.array([0]), np.array([len(ends)]), ends, footprints)[
        0
    ].item()


@pytest.mark.parametrize("gap", [0.01, 2, 30])
def test_the_view_through_a_gap_is_set_by_its_far_corners(gap):
    shapes = [shapely.box(-240, 5, -gap / 2, 15), shapely.box(gap / 2, 5, 240, 15)]
    expected = 2 * np.degrees(np.arctan(gap / 2 / 25))
    assert view_angle((0, 30), np.array([(-400, 0), (400, 0)]), shapes) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_the_view_of_a_winding_road_among_scattered_buildings(seed):
    rng = np.random.default_rng(seed)
    road = np.column_stack((np.linspace(-120, 120, 9) + rng.uniform(-40, 40, 9), rng.uniform(-50, -10, 9)))
    ell = {"geometry": shapely.box(-5, -5, 5, 5).difference(shapely.box(0, 0, 6, 6))}
    shapes = [placed([ell], rng.uniform(0, 360), *rng.uniform(-70, 70, 2))[0]["geometry"] for _ in range(40)]
    shapes = [shape for shape in shapes if shape.distance(shapely.Point(0, 0)) > 0.5]

    angle = np.radians(np.arange(180, 360, 0.05))
    rays = shapely.linestrings(
        np.stack((np.zeros((len(angle), 2)), 400 * np.column_stack((np.cos(angle), np.sin(angle)))), axis=1)
    )
    to_road, to_wall = (
        np.nan_to_num(shapely.distance(shapely.intersection(rays, target), shapely.Point(0, 0)), nan=np.inf)
        for target in (shapely.LineString(road), shapely.union_all(shapes))
    )
    assert view_angle((0, 0), road, shapes) == pytest.approx(0.05 * (to_road < to_wall).sum(), abs=0.3)
