"""The building-group corrections, term by term and against a brute-force integral."""

import numpy as np
import pytest

from facade_eval.acoustics.building_groups import (
    density_correction,
    rear_group,
    simple_correction,
    three_paths,
)
from tests.acoustics import reference
from tests.acoustics.reference import decibels


def paths(*values):
    return three_paths(*(np.array(column, float, ndmin=1) for column in values))


def correction(*values):
    found = paths(*values)
    return decibels(found.c1 + found.c2 + found.c3)


@pytest.mark.parametrize(
    ("w2", "sxyp", "sxzp", "rear", "whole", "simple"),
    [
        (0, -23.75, -23.75, 0, -6.14, -6.20),
        (10, -19.89, -24.14, -6.52, -12.41, -12.72),
        (20, -19.06, -24.24, -11.83, -17.08, -18.02),
        (30, -18.69, -24.30, -16.75, -20.55, -22.95),
        (42, -18.45, -24.34, -22.37, -22.94, -28.57),
    ],
)
def test_the_takase_block_term_by_term(w2, sxyp, sxzp, rear, whole, simple):
    block = (10 + 8 + w2 + 1, 4.2, 10, 6, 0.24, 8, 0.56, w2)
    found = paths(*block)
    assert (found.d1.item(), found.d2.item()) == (w2, w2)
    assert decibels([found.t1.item(), found.t2.item()]) == pytest.approx([sxyp, sxzp], abs=0.05)
    assert rear_group(np.float64(0.56), np.float64(w2)) == pytest.approx(rear, abs=0.05)
    assert correction(*block).item() == pytest.approx(whole, abs=0.05)
    assert simple_correction(*np.array([0.24, 0.56, w2])) == pytest.approx(simple, abs=0.05)
    assert reference.building_correction(*block) == pytest.approx(whole, abs=0.02)


@pytest.mark.parametrize(
    ("density", "expected"),
    [
        (0.2, [-2.57, -3.86, -5.89, -7.71, -9.43]),
        (0.3, [-3.45, -5.26, -8.10, -10.66, -13.08]),
        (0.4, [-4.35, -6.74, -10.49, -13.88, -17.07]),
        (0.5, [-5.33, -8.42, -13.27, -17.64, -21.76]),
    ],
)
def test_the_one_parameter_form(density, expected):
    found = density_correction(np.full(5, density), np.array([15.0, 20, 30, 40, 50]))
    np.testing.assert_allclose(found, expected, atol=0.05)


def random_blocks(count):
    rng = np.random.default_rng(7)
    front = rng.uniform(2, 25, count)
    return [
        front + rng.uniform(2, 50, count),
        1.2 + 3 * rng.choice([0, 0, 1, 1, 2, 3, 6, 14], count),
        front,
        rng.uniform(3, 30, count),
        rng.choice([0, 0.1, 0.5, 0.9], count),
        rng.uniform(3, 25, count),
        rng.uniform(0, 0.9, count),
        rng.uniform(0, 40, count),
    ]


def test_three_paths_are_within_0_05_db_of_the_exact_integral():
    blocks = random_blocks(400)
    exact = [reference.building_correction(*block) for block in zip(*blocks, strict=True)]
    np.testing.assert_allclose(correction(*blocks), exact, atol=0.05)


def test_no_first_row_and_no_rear_group_is_0_db():
    blocks = random_blocks(400)
    blocks[4], blocks[6] = np.ones(400), np.zeros(400)
    np.testing.assert_allclose(correction(*blocks), 0, atol=1e-9)


def test_a_receiver_that_looks_over_the_first_row_has_no_path_in_the_rear_group():
    found = paths(40, 30, 10, 6, 0.24, 8, 0.56, 20)
    assert (found.d1.item(), found.d2.item()) == (0, 0)


def test_degenerate_cross_sections_are_finite():
    values = np.meshgrid(
        [0.0, 0.5, 1, 20], [-6, 0, 1.2, 6], [0, 10], [-2, 0, 6], [0, 1], [0, 8], [0, 0.9], [0, 30]
    )
    assert np.isfinite(correction(*(column.ravel() for column in values))).all()
