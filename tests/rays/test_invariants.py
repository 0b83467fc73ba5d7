"""What must not change a level, and the fast mode against the exact one."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from shapely import affinity, box

from facade_eval.acoustics.rays import engine, ray_gains
from facade_eval.arrays import Terrain
from facade_eval.settings import Settings
from tests.rays.scenes import barrier, level, levels, probes, road, scene
from tests.rays.towns import BENT, houses, town, yards

approx = pytest.approx
HOUSES = houses(0)
TOWN, PROBES = town()
HILLS = Terrain(3 * np.outer(*np.sin(np.arange(200).reshape(2, 100) / 5)), -250.0, -250.0, 5.0)


@pytest.fixture(scope="module")
def plain():
    return levels(TOWN, PROBES)


@pytest.mark.parametrize("elevation", [0.0, -12.5, 1834.7])
def test_flat_terrain_changes_nothing(elevation):
    site = scene([road(BENT, 6, 2, "viaduct", 6)], HOUSES, [barrier(-9, 3, (-50, 30))])
    flat = site._replace(terrain=Terrain(np.full((40, 40), elevation), -100.0, -100.0, 5.0))
    assert levels(flat, PROBES, ground="grass") == approx(levels(site, PROBES, ground="grass"), abs=1e-3)


def test_order_of_footprints(plain):
    order = np.random.default_rng(1).permutation(len(HOUSES))
    assert levels(TOWN._replace(footprints=TOWN.footprints.take(order)), PROBES) == approx(plain, abs=1e-6)


def test_cut_and_reversed_lines(plain):
    stations = np.sort(np.append(np.arange(5), np.random.default_rng(2).uniform(0, 4, 30)))
    cut = np.column_stack([np.interp(stations, np.arange(5), axis) for axis in BENT.T])
    for line in (cut, cut[::-1]):
        assert levels(scene([road(line, 6, 2)], HOUSES), PROBES) == approx(plain, abs=1e-3)


def test_cut_and_reversed_barrier():
    whole = scene([road(BENT, 6, 2)], HOUSES, [barrier(-9, 3, (-50, 30))])
    bits = scene([road(BENT, 6, 2)], HOUSES, [barrier(-9, 3, x) for x in ((30, 10), (-50, 0), (0, 10))])
    assert levels(bits, PROBES) == approx(levels(whole, PROBES), abs=1e-6)


def test_barrier_beyond_the_range_changes_nothing():
    roads = [road(), road(((150, -900), (150, 900)), id=1)]
    near, far = (scene(roads, HOUSES, [barrier(-9, 3, (-end, end))]) for end in (300, 2000))
    assert levels(near, PROBES) == approx(levels(far, PROBES), abs=1e-6)


def test_town_turned_and_moved(plain):
    cos, sin, shift = np.cos(1.0), np.sin(1.0), (-16000, 130000)
    turn = np.array([[cos, sin], [-sin, cos]])
    moved = [(affinity.affine_transform(shape, (cos, -sin, sin, cos, *shift)), top) for shape, top in HOUSES]
    site = scene([road(BENT @ turn + shift, 6, 2)], moved)
    assert levels(site, PROBES._replace(xy=PROBES.xy @ turn + shift)) == approx(plain, abs=0.01)


def test_buildings_beyond_the_range_change_nothing():
    buildings = houses(0, 260)
    for place in yards(buildings, 8):
        near = [house for house in buildings if house[0].distance(box(*place, *place).centroid) < 120.001]
        found, expected = (
            level(scene([road(BENT)], some), place, source_range=120) for some in (near, buildings)
        )
        assert found == approx(expected, abs=1e-6)


def test_other_probes_threads_and_batches_change_nothing(plain, monkeypatch):
    monkeypatch.setattr(engine, "BATCH_ROWS", 4)
    assert levels(TOWN, PROBES) == approx(plain, abs=1e-9)
    with ThreadPoolExecutor(4) as pool:
        alone = list(pool.map(lambda place: levels(TOWN, probes([place], PROBES.height[:3])), PROBES.xy))
    assert np.concatenate(alone) == approx(plain, abs=1e-6)


def test_twin_footprints_reflect_once():
    wall = (box(-50, 30, 50, 40), 10)
    assert level(scene(buildings=[wall, wall]), (0, 15)) == approx(
        level(scene(buildings=[wall]), (0, 15)), abs=1e-3
    )


@pytest.mark.parametrize(
    ("road_options", "things", "settings"),
    [
        ({}, {}, {"reflections": 0}),
        ({}, {}, {}),
        ({"structure": "viaduct", "height": 8}, {}, {}),
        ({"structure": "cutting", "height": -4}, {}, {"ground": "grass", "directivity": True}),
        ({}, {"barriers": [barrier(7, 3, (-60, 20), loss=15), barrier(-7, 4, (-60, 40))]}, {}),
        ({}, {"belts": [(box(-40, 5, 40, 30), 8, "trees")]}, {"octave_bands": True}),
        ({}, {"terrain": HILLS}, {}),
    ],
    ids=["direct", "reflected", "viaduct", "cutting", "barriers", "octaves", "terrain"],
)
def test_fast_mode_is_near_the_exact_one(road_options, things, settings):
    site = scene([road(BENT, 6, 2, **road_options)], HOUSES, **things)
    error = np.abs(levels(site, PROBES, **settings) - levels(site, PROBES, exact=True, **settings))
    assert np.percentile(error, 95) < 0.3
    assert error.max() < 1


def test_under_a_deck_whose_parapets_are_not_quite_straight():
    bits = [
        (x, y + 0.001 * (x % 20), x + 10, y + 0.001 * ((x + 10) % 20), 10, 8, False, np.inf)
        for y in (-4.5, 4.5)
        for x in range(-400, 400, 10)
    ]
    deck, places = (
        scene([road(offset=1.6, structure="viaduct", height=8)], barriers=bits),
        probes([(0, 5), (3, 8)]),
    )
    assert levels(deck, places) == approx(levels(deck, places, exact=True), abs=0.3)


def test_tall_column_over_the_lanes():
    site = scene([road(BENT, 6, 2)], HOUSES)
    column = probes([(0, y) for y in np.arange(-3.1, 3, 0.5)], np.arange(0.5, 40, 3))
    assert levels(site, column, reflections=0) == approx(
        levels(site, column, reflections=0, exact=True), abs=0.3
    )


def test_nothing_to_hear():
    no_roads = TOWN._replace(segments=TOWN.segments.take(np.arange(0)))
    for site, places in ((TOWN, probes([])), (no_roads, PROBES), (TOWN, probes([(0, 5000)]))):
        assert [column.shape for column in ray_gains(site, places, Settings())] == [(0,), (0,), (0, 3)]
