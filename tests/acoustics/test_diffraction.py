"""Diffraction against values worked out separately from the ASJ curve."""

import numpy as np
import pytest

from facade_eval.acoustics.diffraction import edge_line_energy, knife_edge, knife_edge_energy, thick_energy
from tests.acoustics import reference
from tests.acoustics.reference import decibels

DIFFERENCES = [-0.05, 0.0, 0.01, 0.1, 0.5, 1.0, 2.0, 5.0, 10.0]


@pytest.mark.parametrize(
    ("c_spec", "expected"),
    [
        (1.0, [-0.15, -5, -7.52, -11.40, -16.79, -20.00, -23.01, -26.99, -30.00]),
        (0.85, [-0.46, -5, -7.35, -11.00, -16.12, -19.19, -22.30, -26.28, -29.29]),
    ],
)
def test_a_point_source_over_a_knife_edge(c_spec, expected):
    assert [knife_edge(c_spec * difference) for difference in DIFFERENCES] == pytest.approx(
        expected, abs=0.01
    )


def test_the_table_follows_the_curve():
    x = np.concatenate((np.linspace(-0.1, 1.1, 2401), np.geomspace(1e-9, 100, 300)))
    np.testing.assert_allclose(
        decibels([knife_edge_energy(value) for value in x]), reference.knife_edge(x), atol=0.02
    )


def test_an_infinite_line_30_m_away_over_a_knife_edge():
    found = [
        decibels(edge_line_energy(30 + abs(difference), 30.0, difference >= 0)) for difference in DIFFERENCES
    ]
    assert found == pytest.approx([-1.03, -5, -6.96, -9.87, -13.71, -15.90, -18.28, -21.64, -24.37], abs=0.05)


@pytest.mark.parametrize(
    ("corners", "point", "line"),
    [((5.0, 5.0, 3.0, 20.0, 1.2), -19.48, -15.57), ((10.0, 18.0, 6.0, 28.0, 1.2), -35.02, -23.95)],
    ids=["wall", "block"],
)
def test_a_wall_and_a_block(corners, point, line):
    assert decibels(thick_energy(*corners, False)) == pytest.approx(point, abs=0.05)
    assert decibels(thick_energy(*corners, True)) == pytest.approx(line, abs=0.05)


def test_nothing_jumps_as_the_receiver_rises_over_the_roof():
    below, above = (decibels(thick_energy(10.0, 18.0, 6.0, 28.0, 6 + step, True)) for step in (-1e-6, 1e-6))
    assert below == pytest.approx(above, abs=0.01)
