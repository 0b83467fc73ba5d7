"""What must not change a level, and what must, on towns with every kind of junction and bend."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import shapely

from tests import towns
from tests.towns import (
    LEVELS,
    NETWORKS,
    TRAFFIC,
    assert_same_layers,
    by_id,
    chopped,
    placed,
    run,
    shuffled,
    town,
)

each_town = pytest.mark.parametrize("name", NETWORKS)


@cache
def present(name):
    return run(*town(name))


def assert_same_levels(one, other, tolerance):
    one, other = by_id(one), by_id(other)
    assert list(one.index) == list(other.index)
    change = (one[LEVELS] - other[LEVELS]).abs().max(axis=1)
    assert change[~(change <= tolerance)].to_dict() == {}
    for column in ("space", "row", "section_id", "dwellings", "dwellings_beyond"):
        pd.testing.assert_series_equal(one[column], other[column])


@each_town
def test_moving_and_turning_changes_no_level(name):
    rng = np.random.default_rng(len(name))
    place = (rng.uniform(100, 260), *rng.uniform(-40_000, 40_000, 2))
    assert_same_levels(present(name), run(*(placed(rows, *place) for rows in town(name))), 0.1)


@each_town
def test_cutting_and_reversing_lines_changes_no_level(name):
    buildings, roads = town(name)
    rng = np.random.default_rng(2)
    assert_same_levels(present(name), run(buildings, shuffled(chopped(roads, rng), rng)), 0.1)


@pytest.mark.parametrize("name", ["dual", "ring with streets", "cross", "viaduct"])
def test_the_order_of_rows_changes_nothing(name):
    rng = np.random.default_rng(3)
    assert_same_layers(present(name), run(*(shuffled(rows, rng) for rows in town(name))))


@pytest.mark.parametrize("name", ["curve", "viaduct"])
def test_threads_and_tiles_change_nothing(name, monkeypatch):
    expected = present(name)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert_same_layers(expected, run(*town(name), tile_size=70))


@pytest.mark.parametrize("name", ["dual", "cross", "viaduct"])
def test_twice_the_traffic_is_3_db_more(name):
    buildings, roads = town(name)
    doubled = run(buildings, [row | {key: 2 * row[key] for key in TRAFFIC} for row in roads])
    change = doubled.receivers[LEVELS] - present(name).receivers[LEVELS]
    np.testing.assert_allclose(change, 3.0103, atol=1e-3)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857"])
def test_the_crs_changes_no_level(crs):
    reprojected = (towns.frame(rows).to_crs(crs) for rows in town("curve"))
    assert_same_levels(present("curve"), run(*reprojected), 0.1)


@each_town
def test_every_dwelling_in_the_band_is_counted_once(name):
    buildings, roads = (towns.frame(rows) for rows in town(name))
    main = roads[roads["road_class"] != "street"]
    edge = shapely.distance(buildings.geometry.to_numpy()[:, None], main.geometry.to_numpy())
    edge -= main["width"].to_numpy() / 2
    lanes = main["lanes"] * (2 if name == "dual" else 1)
    near_width = np.where(main["road_class"] == "municipal", -1, np.where(lanes > 2, 20, 15))
    expected = buildings.assign(near=(edge <= near_width).any(axis=1))[edge.min(axis=1) <= 50].set_index("id")

    found = by_id(present(name))
    assert list(found.index) == list(expected.index)
    assert ((found["space"] == "near") == expected["near"]).all()
    dwellings = expected["dwellings"].fillna((expected["use"] == "house") * 1.0)
    assert (found["dwellings"] + found["dwellings_beyond"] == dwellings).all()


@each_town
def test_no_receiver_is_inside_a_building_or_louder_than_the_open_road(name):
    receivers = present(name).receivers
    footprints = shapely.STRtree([row["geometry"] for row in town(name)[0]])
    assert footprints.query(receivers.geometry.to_numpy(), "within").size == 0
    averaged = receivers[receivers["method"] != "ray"]
    assert (averaged["laeq_day"] <= averaged["free_day"] + 1e-6).all()
    np.testing.assert_allclose(
        receivers["free_day"] + receivers["dl_buildings"], receivers["laeq_day"], atol=1e-6
    )


@each_town
def test_units_fill_the_band(name):
    main = [row for row in town(name)[1] if row["road_class"] != "street"]
    band, paved = (
        shapely.union_all([row["geometry"].buffer(row["width"] / 2 + depth) for row in main])
        for depth in (50, 0)
    )
    assert present(name).units.area.sum() == pytest.approx(band.area - paved.area, rel=0.02)


def test_the_frames_given_are_not_changed():
    frames = [towns.frame(rows) for rows in town("tee")]
    copies = [frame.copy() for frame in frames]
    run(*frames)
    for frame, copy in zip(frames, copies, strict=True):
        pd.testing.assert_frame_equal(frame, copy)
