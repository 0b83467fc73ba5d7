"""Whole roads against closed forms and line integrals, in the fast mode and the exact one."""

import numpy as np
import pytest
from shapely import box

from facade_eval.acoustics.rays import ray_gains
from facade_eval.arrays import Terrain
from facade_eval.settings import Settings
from tests.rays.reference import difference, energy_sum, knife, line_level
from tests.rays.scenes import barrier, level, open_level, probes, road, scene

approx = pytest.approx


@pytest.fixture(params=[False, True], ids=["fast", "exact"])
def exact(request):
    return request.param


def over_edge(source, edge, receiver, more=0.0):
    def correction(along):
        return min(knife(difference(source, edge, receiver, along)) + more, 0)

    return line_level(np.hypot(*np.subtract(receiver, source)), correction)


@pytest.mark.parametrize(
    ("distance", "height"), [(0, 1.2), (3, 1.2), (20, 1.2), (50, 30), (180, 1.2), (400, 4.2)]
)
def test_open_road(distance, height, exact):
    expected = line_level(np.hypot(distance, height))
    assert level(scene(), (0, distance), height, exact=exact) == approx(expected, abs=0.01)


def test_each_direction_carries_half(exact):
    expected = energy_sum(open_level(7), open_level(13)) - 10 * np.log10(2)
    assert level(scene([road(offset=3)]), (0, 10), exact=exact) == approx(expected, abs=0.02)


def test_ring_road(exact):
    angles = np.linspace(0, 2 * np.pi, 181)
    ring = road(40 * np.column_stack((np.cos(angles), np.sin(angles))))
    expected = 10 * np.log10(10**-0.8 * 2 * np.pi * 40 / (40**2 + 1.2**2))
    assert level(scene([ring]), (0, 0), exact=exact) == approx(expected, abs=0.01)


def test_road_seen_end_on(exact):
    expected = 10 * np.log10(10**-0.8 * (np.arctan(900 / 1.2) - np.arctan(20 / 1.2)) / 1.2)
    assert level(scene([road(((20, 0), (900, 0)))]), (0, 0), exact=exact) == approx(expected, abs=0.02)


def test_each_piece_has_its_gain_even_beyond_the_range(exact):
    cuts = np.array([-3000, -50, 30, 500, 3000])
    pieces = [road(((cuts[k], 0), (cuts[k + 1], 0)), piece=10 + k) for k in range(4)]
    gains = ray_gains(scene(pieces), probes([(0, 20)]), Settings(exact=exact))
    slant = np.hypot(20, 1.2)
    assert list(gains.piece) == [10, 11, 12, 13]
    assert gains.gain[:, 0] == approx(10**-0.8 * np.diff(np.arctan(cuts / slant)) / slant, rel=0.002)


def test_long_wall(exact):
    walled = scene(barriers=[barrier(5, 3)])
    assert level(walled, (0, 20), exact=exact) == approx(over_edge((0, 0), (5, 3), (20, 1.2)), abs=0.1)
    # An endless line gives −15.57 dB; this one stops at 4.9 km.
    assert level(walled, (0, 20), exact=exact) - open_level(20) == approx(-15.57, abs=0.2)


@pytest.mark.parametrize("source_range", [60, 100, 500])
def test_range_hardly_matters_behind_a_long_wall(source_range):
    found = level(scene(barriers=[barrier(5, 3)]), (0, 20), source_range=source_range)
    assert found == approx(over_edge((0, 0), (5, 3), (20, 1.2)), abs=0.3)


@pytest.mark.parametrize(("structure", "wedge"), [("viaduct", 0), ("embankment", 2.5)])
def test_raised_road_is_shielded_by_its_edge(structure, wedge, exact):
    raised = scene([road(structure=structure, height=7)])
    expected = over_edge((0, 7), (5, 7), (20, 1.2), wedge)
    assert level(raised, (0, 20), exact=exact) == approx(expected, abs=0.1)


def test_barrier_on_a_viaduct(exact):
    deck = scene([road(structure="viaduct", height=7)], barriers=[barrier(5, 9, bottom=7)])
    assert level(deck, (0, 20), exact=exact) == approx(over_edge((0, 7), (5, 9), (20, 1.2)), abs=0.15)


def test_cutting(exact):
    sunk = scene([road(structure="cutting", height=-4)])
    assert level(sunk, (0, 20), exact=exact) == approx(over_edge((0, -4), (5, 0), (20, 1.2), 2.5), abs=0.15)


def test_sound_passes_under_a_deck(exact):
    deck = road(((-4900, 10), (4900, 10)), structure="viaduct", height=12, id=1)
    stacked = scene([road(), deck], barriers=[barrier(15, 14, bottom=12)])
    gains = ray_gains(stacked, probes([(0, 25)], road=0), Settings(exact=exact))
    assert 10 * np.log10(gains.gain[:, 0].sum()) == approx(open_level(25), abs=0.05)


@pytest.mark.parametrize("wall_at", [-12, 30])
@pytest.mark.parametrize("absorption", [0.0, 0.5])
def test_mirror_wall_adds_the_image_source(wall_at, absorption, exact):
    building = box(-4900, wall_at, 4900, 1.5 * wall_at)
    expected = energy_sum(open_level(15), open_level(abs(2 * wall_at - 15)) + 10 * np.log10(1 - absorption))
    found = level(scene(buildings=[(building, 10)]), (0, 15), wall_absorption=absorption, exact=exact)
    assert found == approx(expected, abs=0.03)


def test_short_mirror_reflects_its_own_angle(exact):
    # From the image at (0, 45), the wall's 10 m at 15 m away cover 2 atan(1/3).
    slant = np.hypot(45, 1.2)
    image = 10 * np.log10(10**-0.8 * 2 * np.arctan(15 / slant) / slant)
    found = level(scene(buildings=[(box(-5, 30, 5, 40), 10)]), (0, 15), wall_absorption=0, exact=exact)
    assert found == approx(energy_sum(open_level(15), image), abs=0.01)


def test_short_road_seen_end_on_in_a_mirror(exact):
    site = scene([road(((0, -3), (0, 0)))], [(box(-50, 10, 50, 20), 10)])
    expected = 10 * np.log10(
        10**-0.8 * sum(np.diff(np.arctan(np.array([d, d + 3]) / 1.2))[0] for d in (5, 15)) / 1.2
    )
    assert level(site, (0.002, 5), wall_absorption=0, exact=exact) == approx(expected, abs=0.1)


def test_far_barrier_reflects_over_the_near_one(exact):
    expected = energy_sum(over_edge((0, 0), (5, 3), (20, 1.2)), over_edge((-10, 0), (5, 3), (20, 1.2)))
    found = level(scene(barriers=[barrier(5, 3), barrier(-5, 3)]), (0, 20), wall_absorption=0, exact=exact)
    assert found == approx(expected, abs=0.15)


@pytest.mark.parametrize("gap", [0.005, 0.05, 2.0])
def test_narrow_gap_lets_its_angle_through(gap, exact):
    towers = [(box(-1000, 10, -gap / 2, 20), 500), (box(gap / 2, 10, 1000, 20), 500)]
    slant = np.hypot(30, 1.2)
    expected = 10 * np.log10(10**-0.8 * 2 * np.arctan(gap / 2 * 30 / 20 / slant) / slant)
    assert level(scene(buildings=towers), (0, 30), reflections=0, exact=exact) == approx(expected, abs=0.05)


def test_ridge_of_terrain_is_a_wedge(exact):
    z = np.interp(np.arange(-50, 51), [5, 10, 15], [0, 4, 0])[:, None].repeat(2, axis=1)
    short = scene([road(((-10, 0), (10, 0)))], terrain=Terrain(z, 0.0, -50.0, 1.0))
    expected = line_level(
        np.hypot(30, 1.2), lambda u: knife(difference((0, 0), (10, 4), (30, 1.2), u)) + 2.5, 10
    )
    assert level(short, (0, 30), exact=exact) == approx(expected, abs=0.5)


def test_even_slope_changes_only_the_distance(exact):
    slope = Terrain(np.array([[0.0, 0.0], [500.0, 500.0]]), -500.0, -500.0, 1000.0)
    assert level(scene(terrain=slope), (0, 30), exact=exact) == approx(open_level(30, 16.2), abs=0.03)
