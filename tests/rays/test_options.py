"""Every option moves the level the right way, and awkward geometry gives finite levels."""

import numpy as np
import pytest
from shapely import Polygon, box

from facade_eval.acoustics.rays import ray_gains
from facade_eval.arrays import Terrain
from facade_eval.settings import Settings
from tests.rays.scenes import barrier, level, levels, open_level, probes, road, scene

approx = pytest.approx
STREET = scene(buildings=[(box(-200, -25, 200, -12), 12), (box(-60, 10, 60, 20), 5)])
PLACE = (0, 45)
OCTAVES = {"octave_bands": True}


@pytest.mark.parametrize(
    ("louder", "quieter"),
    [
        ({}, {"reflections": 0}),
        ({}, {"wall_absorption": 0.6}),
        ({}, {"ground": "hard"}),
        ({"ground": "hard"}, {"ground": "grass"}),
        ({}, {"ground": "soft"}),
        ({}, {"air_absorption": True}),
        ({}, {"directivity": True}),
        ({}, {"model": "2013"}),
        (OCTAVES, OCTAVES | {"humidity": 10}),
        (OCTAVES | {"temperature": 10}, OCTAVES | {"temperature": -10}),
        (OCTAVES, OCTAVES | {"spectrum_light": (0, 0, 0, 0, 0, 10, 20, 20)}),
        (OCTAVES | {"thick_barrier": "one-screen"}, OCTAVES),
    ],
    ids=str,
)
def test_setting(louder, quieter):
    place = (0, 25) if "model" in quieter or "thick_barrier" in louder else PLACE
    site = scene(buildings=[(box(-900, 10, 900, 20), 5)]) if place != PLACE else STREET
    assert level(site, place, **louder) > level(site, place, **quieter) + 0.1


def test_heavy_spectrum_is_for_heavy_vehicles_alone():
    shrill = OCTAVES | {"spectrum_heavy": (0, 0, 0, 0, 0, 10, 20, 20)}
    assert level(STREET, PLACE, column=1, **shrill) < level(STREET, PLACE, column=1, **OCTAVES) - 1
    assert level(STREET, PLACE, **shrill) == approx(level(STREET, PLACE, **OCTAVES), abs=1e-9)


def test_absorptive_barrier_reflects_less():
    lined = scene(barriers=[barrier(-6, 5, absorptive=True)])
    gain = 10 ** (open_level(20) / 10) + 0.25 * 10 ** (open_level(32) / 10)
    assert level(lined, (0, 20)) == approx(10 * np.log10(gain), abs=0.03)
    assert level(lined, (0, 20), barrier_absorption=1) == approx(open_level(20), abs=0.03)


def test_own_facade_reflects_nothing():
    house = scene(buildings=[(box(-20, 21, 20, 30), 7)])
    assert levels(house, probes([(0, 20)], building=0)) == approx(open_level(20), abs=0.02)
    assert levels(house, probes([(0, 20)])) > open_level(20) + 2


def test_wall_below_the_path_reflects_nothing():
    assert level(scene(buildings=[(box(-900, 21, 900, 30), 3)]), (0, 20), 10) == approx(
        open_level(20, 10), abs=0.02
    )


@pytest.mark.parametrize("footprint", [box(-5, 15, 5, 25), box(-4950, -2, 4950, 2)], ids=["probe", "source"])
def test_footprint_that_holds_an_end_is_left_out(footprint):
    assert level(scene(buildings=[(footprint, 10)]), (0, 20)) == approx(open_level(20), abs=0.02)


def test_probe_hears_its_own_road_alone():
    two = scene([road(), road(((-4900, 50), (4900, 50)), id=7)])
    assert levels(two, probes([(0, 20)], road=7)) == approx(open_level(30), abs=0.03)
    assert set(ray_gains(two, probes([(0, 20)]), Settings()).piece) == {0, 7}


def test_structure_noise_comes_from_under_a_viaduct():
    deck = scene([road(structure="viaduct", height=7)])
    assert level(deck, (0, 20), column=2, structure_noise="concrete") == approx(open_level(20, 4.3), abs=0.3)
    assert level(deck, (0, 20), column=2) == -np.inf
    assert level(scene(), (0, 20), column=2, structure_noise="concrete") == -np.inf


def test_deck_shields_a_receiver_beneath_it():
    deck = scene([road(structure="viaduct", height=7)])
    assert open_level(2, 5.8) - 35 < level(deck, (0, 2)) < open_level(2, 5.8) - 10


@pytest.mark.parametrize("seed", range(24))
def test_degenerate_geometry(seed):
    """On a 5 m lattice, receivers fall on walls, corners and lanes, in line with them, and under decks."""
    random = np.random.default_rng(seed)

    def lattice(*shape):
        return 5.0 * random.integers(-5, 6, shape)

    def rectangle():
        corner = lattice(2)
        return box(*corner, *(corner + 5 * random.integers(1, 4, 2)))

    structure, height = [("ground", 0), ("viaduct", 5), ("embankment", 5), ("cutting", -5)][seed % 4]
    roads = [road(((-25, 0), (0, 0), (25, 25 * (seed % 2))), 5, 5 * (seed % 3 == 0), structure, height)]
    roads.append(road(((5, -300), (5, 300)), id=1))
    buildings = [(rectangle(), random.choice([0, 5, 10])) for _ in range(12)]
    buildings += [
        (box(10, 10, 25, 25) - box(15, 15, 20, 20), 10),
        (Polygon([(0, 5), (20, 5), (10, 5 + 1e-9)]), 5),
    ]
    barriers = [(*lattice(4), 5, 0, k % 2, [np.inf, 0, 10][k % 3]) for k in range(4)] + [
        (5, 5, 5, 5, 3, 0, 0, 10)
    ]
    terrain = (
        Terrain(random.integers(0, 3, (5, 5)).astype(float), -10.0, -10.0, 5.0) if seed % 5 == 0 else None
    )
    site = scene(roads, buildings, barriers, [(rectangle(), 5, "trees")], terrain)
    settings = {
        "octave_bands": seed % 6 == 1,
        "ground": ["paved", "soft"][seed % 7 == 2],
        "directivity": seed % 8 == 3,
    }
    for count, exact in ((120, False), (1, True)):
        found = levels(site, probes(lattice(count, 2), (0.0, 1.2, 5.0, 10.0)), exact=exact, **settings)
        assert ((found > -130) & (found < 12)).all()
