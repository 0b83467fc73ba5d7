"""What goes into a page: its shapes, and the receivers that the slider needs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import GeoSeries

from facade_eval.outputs.map.energies import energies
from facade_eval.outputs.map.shapes import flattened, near_space_line
from tests.outputs.handmade import handmade


def test_holes_and_parts_stay_with_their_shape():
    yard = shapely.box(0, 0, 9, 9).difference(shapely.box(3, 3, 6, 6))
    pair = shapely.MultiPolygon([shapely.Polygon([(20, 0), (21, 0), (20, 1)]), shapely.box(30, 0, 31, 1)])
    flat = flattened(GeoSeries([yard, pair, shapely.Polygon(), shapely.box(-5, -5, -4, -4)]))
    assert flat["paths"][[0, 1, 3]].tolist() == [2, 2, 1]
    assert flat["points"][flat["points"] > 0].tolist() == [5, 5, 4, 5, 5]


def test_the_near_space_line_is_the_far_edge_of_each_near_unit():
    lines = near_space_line(handmade().units).translate(15000, 33000)
    assert sorted(lines.bounds.to_numpy().tolist()) == [
        [0, 28, 100, 28],
        [0, 228, 100, 228],
        [100, 28, 193, 28],
        [222, 0, 222, 150],
    ]


@pytest.mark.parametrize("preset", [-3.0, 4.0])
def test_leaving_out_quiet_receivers_changes_no_floors_level(preset, monkeypatch):
    """Against the maximum over all receivers, for random shares of three sections. Energies keep 12 bits."""
    monkeypatch.setattr("facade_eval.outputs.map.energies._BATCH", 50)
    random = np.random.default_rng(4)
    result, count, sections = handmade(), 600, ["S1", "S2", "S10"]
    receivers = result.receivers.iloc[random.integers(0, 5, count)].reset_index(drop=True)
    receivers["floor"] = random.integers(1, 9, count)
    energy = 10 ** random.uniform(4, 7, (count, 3, 2)) * (random.random((count, 3, 1)) < 0.6)
    receiver, section = np.nonzero(energy[:, :, 0])
    shares = pd.DataFrame({"receiver": receiver, "section_id": np.array(sections)[section]})
    shares[["energy_day", "energy_night"]] = energy[receiver, section]
    presets = result.presets.assign(change_day=preset)
    kept = energies(
        replace(result, receivers=receivers, shares=shares, presets=presets), result.buildings["id"]
    )
    assert count - len(kept.receivers) > len(kept.floors)  # else the comparison below would prove little

    owner = np.repeat(np.arange(len(kept.receivers)), kept.receivers["size"])
    floor = np.repeat(np.arange(len(kept.floors)), kept.floors["size"])
    for place, section_id in enumerate(sections):
        for change in (-20, -9, -2.5, 0, preset):
            factors = np.where(np.arange(3) == place, 10 ** (change / 10), 1)
            scale = np.where(kept.shares["section_id"] == section_id, 10 ** (change / 10), 1)
            for index, period in enumerate(("day", "night")):
                every = pd.Series(energy[:, :, index] @ factors).groupby(
                    [receivers["group"], receivers["floor"]]
                )
                found = np.bincount(owner, kept.shares[f"energy_{period}"] * scale, len(floor))
                np.testing.assert_allclose(pd.Series(found).groupby(floor).max(), every.max(), rtol=2**-13)


def test_rounding_the_energies_turns_no_verdict():
    """Each receiver is a hair from 70.5 dB, the house's limit by day, at one setting of S1's slider or preset."""
    random = np.random.default_rng(5)
    result, count, preset = handmade(), 2000, 1.234
    factor = 10 ** (random.choice([*np.arange(-200, 1) / 10, *[preset] * 20], count) / 10)
    over = random.random(count) < 0.5
    residual = 10**6.0
    total = 10 ** ((70.5 + np.where(over, 1e-7, -1e-7)) / 10) - residual
    part = random.uniform(0.001, 0.999, count)
    energy = np.column_stack([total * part / factor, total * (1 - part)]).ravel()
    shares = {"receiver": np.repeat(np.arange(count), 2), "section_id": ["S1", "S2"] * count}
    result = replace(
        result,
        receivers=result.receivers.iloc[[0] * count].assign(floor=np.arange(count)),
        shares=pd.DataFrame(shares).assign(energy_day=energy, energy_night=energy),
        groups=result.groups.assign(residual_day=residual),
        presets=result.presets.assign(change_day=preset),
    )
    kept = energies(result, result.buildings["id"]).shares
    s1, s2 = kept["energy_day"].to_numpy().reshape(count, 2).T
    assert ((10 * np.log10(s1 * factor + s2 + residual) >= 70.5) == over).all()
    # By night few are near the limit, so most are rounded.
    assert (kept["energy_night"] != energy).mean() > 0.9
