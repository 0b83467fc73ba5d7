"""Each term of a path. A road 2 cm long is a point source, so these run through the whole engine."""

import numpy as np
import pytest
from scipy.optimize import brentq
from shapely import box

from facade_eval.acoustics.rays import terms
from facade_eval.acoustics.rays.model import air_attenuation
from tests.rays.reference import difference, energy_sum, knife
from tests.rays.scenes import barrier, level, road, scene

approx = pytest.approx
BANDS = 1000 * 10 ** (0.3 * np.arange(-4, 4))


def correction(receiver, c_spec=1.0, column=0, things=None, x=0.0, **settings):
    """dB against the free field, for a receiver at (y, z)."""
    point = road(((-0.01, 0), (0.01, 0)), half_width=0.5, c_spec=c_spec)
    found = level(
        scene([point], **(things or {})), (x, receiver[0]), receiver[1], column, reflections=0, **settings
    )
    return found - 10 * np.log10(10**-0.8 * 0.02 / (x**2 + receiver[0] ** 2 + receiver[1] ** 2))


def wall(y=5, top=3, **more):
    return {"barriers": [barrier(y, top, **more)]}


def block(near=10, far=18, top=6):
    return {"buildings": [(box(-30, near, 30, far), top)]}


def one_band(index):
    return tuple(np.where(np.arange(8) == index, 0.0, -200.0))


def in_band(index, receiver, things, **settings):
    """What the things take off one octave; the air's part is the same without them."""
    settings |= {"octave_bands": True, "spectrum_light": one_band(index)}
    return correction(receiver, things=things, **settings) - correction(receiver, **settings)


def maekawa(fresnel):
    x = np.sqrt(2 * np.pi * fresnel)
    return -min(5 + 20 * np.log10(x / np.tanh(x)), 25)


DIFFERENCES = (-0.05, 0, 0.01, 0.1, 0.5, 1, 2, 5, 10)


@pytest.mark.parametrize(
    ("c_spec", "expected"),
    [
        (1.0, (-0.15, -5, -7.52, -11.40, -16.79, -20.00, -23.01, -26.99, -30.00)),
        (0.85, (-0.46, -5, -7.35, -11.00, -16.12, -19.19, -22.30, -26.28, -29.29)),
    ],
)
def test_knife_edge_by_path_difference(c_spec, expected):
    for delta, decibels in zip(DIFFERENCES, expected, strict=True):
        top = brentq(lambda z, delta: difference((0, 0), (15, z), (30, 10)) - delta, 0, 50, (delta,))
        assert correction((30, 10), c_spec, things=wall(15, top)) == approx(decibels, abs=0.03)


def test_thin_wall():
    assert correction((20, 1.2), things=wall()) == approx(-19.48, abs=0.01)


@pytest.mark.parametrize(("model", "expected"), [("2013", -35.02), ("2018", -32.52), ("2023", -32.52)])
def test_thick_block_is_a_wedge_from_2018(model, expected):
    assert correction((28, 1.2), things=block(), model=model) == approx(expected, abs=0.01)


def test_receiver_above_the_roof_has_one_edge():
    expected = knife(difference((0, 0), (10, 6), (28, 10)))
    assert correction((28, 10), things=block(), model="2013") == approx(expected, abs=0.01)


@pytest.mark.parametrize(("second", "back"), [(12, 0), (8, 5)])
def test_two_barriers_count_in_full_from_5_m_apart(second, back):
    s, x, y, p = (0, 0), (5, 4), (second, 4), (30, 1.2)
    expected = knife(difference(s, x, p)) + knife(difference(x, y, p)) + back
    assert correction(p, things={"barriers": [barrier(*x), barrier(*y)]}) == approx(expected, abs=0.01)


def test_absorptive_barrier():
    expected = -19.48 - 0.5 * np.log10(1 + 20 * 0.9026)
    assert correction((20, 1.2), things=wall(absorptive=True)) == approx(expected, abs=0.01)


def test_sound_through_a_barrier():
    assert correction((20, 1.2), things=wall(loss=18)) == approx(energy_sum(-19.48, -18), abs=0.01)


@pytest.mark.parametrize(
    ("heights", "distance", "expected"),
    [
        ((0.5, 1.2), 50, [(18.85, 20.06, -7.48), (13.76, 13.54, -7.80), (8.88, 15.95, -4.41)]),
        ((1.2, 1.2), 100, [(19.51, 51.36, -5.64), (15.53, 36.23, -6.85), (10.28, 28.34, -5.63)]),
        ((0.0, 4.2), 100, [(20.00, 15.59, -16.14), (18.06, 26.17, -10.51), (13.36, 47.66, -4.30)]),
    ],
)
def test_ground_effect(heights, distance, expected):
    for surface, row in zip((terms.SOFT, terms.GRASS, terms.HARD), expected, strict=True):
        found = (
            *terms.ground_coefficients(surface, *heights),
            terms.ground_effect(surface, *heights, distance),
        )
        assert found == approx(row, abs=0.006)


@pytest.mark.parametrize(
    ("ground", "expected"), [("soft", -5.64), ("grass", -6.85), ("hard", -5.63), ("paved", 0)]
)
def test_ground_begins_at_the_road_edge(ground, expected):
    deck = scene([road(((-0.01, 0), (0.01, 0)), 0.5, structure="viaduct", height=1.2)])
    found, bare = (level(deck, (0, 100.5), ground=kind, source_range=400) for kind in (ground, "paved"))
    assert found - bare == approx(expected, abs=0.02)


@pytest.mark.parametrize(("distance", "expected"), [(50, -0.34), (100, -0.66), (200, -1.29), (500, -2.96)])
def test_air_absorption(distance, expected):
    assert correction((distance, 1.2), air_absorption=True) == approx(expected, abs=0.01)


@pytest.mark.parametrize(("column", "factors"), [(0, (-1.8, -0.9, -2.3)), (1, (-2.6, -1.1, -3.4))])
def test_directivity(column, factors):
    expected = np.dot(factors, np.cos(np.radians([0, 30, 60])))
    found = correction((20, 0.01), column=column, x=20 * np.sqrt(3), directivity=True)
    assert found == approx(expected, abs=0.01)
    assert correction((20, 0.01), column=column, directivity=True) == approx(0, abs=0.001)


def test_air_attenuation_is_that_of_iso_9613():
    # ISO 9613-2, table 2, in dB/km.
    assert 1000 * air_attenuation(BANDS, 20, 70) == approx(
        [0.1, 0.3, 1.1, 2.8, 5.0, 9.0, 22.9, 76.6], abs=0.06
    )
    assert 1000 * air_attenuation(BANDS, 10, 70) == approx([0.1, 0.4, 1.0, 1.9, 3.7, 9.7, 32.8, 117], abs=0.2)


def test_maekawa_curve_has_no_jump():
    curve = np.array([terms.maekawa(fresnel) for fresnel in np.linspace(-0.3, 30, 30301)])
    assert (curve[0], curve[300], curve[-1]) == approx((0, -5, -25), abs=0.001)
    assert -0.1 < np.diff(curve).min() <= np.diff(curve).max() <= 0


@pytest.mark.parametrize("band", [0, 3, 7])
def test_thin_wall_in_one_octave(band):
    assert in_band(band, (20, 1.2), wall()) == approx(maekawa(2 * 0.9026 * BANDS[band] / 343.2), abs=0.01)


def test_thick_block_as_one_screen():
    # The lines S–X and P–Y cross at (15, 9).
    expected = maekawa(2 * difference((0, 0), (15, 9), (28, 1.2)) * BANDS[1] / 343.2)
    assert in_band(1, (28, 1.2), block(10, 20, 6), thick_barrier="one-screen") == approx(expected, abs=0.01)


def test_thick_block_as_two_edges():
    up, down = np.hypot(10, 6), np.hypot(10, 4.8)
    at_x, at_y = difference((0, 0), (10, 6), (18 + down, 6)), difference((10 - up, 6), (18, 6), (28, 1.2))
    expected = sum(maekawa(2 * delta * BANDS[1] / 343.2) for delta in (at_x, at_y))
    expected += 5 - 20 * np.log10((up + 8 + down) / np.hypot(28, 1.2))
    assert in_band(1, (28, 1.2), block()) == approx(expected, abs=0.01)


def test_transmission_loss_by_band():
    expected = energy_sum(maekawa(2 * 0.9026 * BANDS[4] / 343.2), -(10 + 8))
    found = in_band(4, (20, 1.2), wall(loss=10), transmission_bands=(0, 2, 4, 6, 8, 10, 12, 14))
    assert found == approx(expected, abs=0.01)


@pytest.mark.parametrize(("kind", "per_metre"), [("trees", 0.1), ("grass", 0.23)])
def test_belts_at_1_khz(kind, per_metre):
    assert in_band(4, (50, 1.2), {"belts": [(box(-30, 10, 30, 40), 5, kind)]}) == approx(
        -30 * per_metre, abs=0.01
    )


def test_sound_passes_over_a_low_belt():
    assert in_band(4, (50, 20), {"belts": [(box(-30, 10, 30, 40), 2, "trees")]}) == approx(0, abs=1e-6)
