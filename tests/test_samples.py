"""The committed samples are what their script makes, and what their README says."""

import subprocess
import sys

import geopandas as gpd
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal

from tests.support import ROOT

SAMPLES = ROOT / "data_samples"

# Table 4-1 of the Takase paper: alpha, w1, beta, w2, length. h is 6 m throughout.
TABLE_4_1 = {
    "1": (0.38, 8, 0.56, 42, 80),
    "2": (0.38, 18, 0.47, 32, 90),
    "3": (0.38, 18, 0.56, 32, 80),
    "4": (0.40, 8, 0.45, 42, 40),
    "5": (0.40, 18, 0.45, 32, 40),
    "6": (0.24, 8, 0.56, 42, 170),
}


def read(sample, layer):
    return gpd.read_file(SAMPLES / sample / f"{layer}.gpkg")


def test_the_script_makes_the_committed_samples(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts" / "make_samples.py", tmp_path], check=True)
    layers = sorted(path.relative_to(SAMPLES) for path in SAMPLES.glob("*/*.gpkg"))
    assert layers == sorted(path.relative_to(tmp_path) for path in tmp_path.glob("*/*.gpkg"))
    for layer in layers:
        made, committed = gpd.read_file(tmp_path / layer), gpd.read_file(SAMPLES / layer)
        assert_geodataframe_equal(made, committed, check_less_precise=True)


@pytest.mark.parametrize("sample", ["town", "takase"])
def test_footprints_are_clear_of_one_another_and_of_the_roads(sample):
    buildings, roads = read(sample, "buildings"), read(sample, "roads")
    paved = roads.buffer(roads.width / 2, cap_style="flat").union_all()
    assert buildings.is_valid.all() and buildings.id.is_unique
    assert buildings.union_all().area == pytest.approx(buildings.area.sum())
    assert buildings.intersection(paved).area.max() < 1e-6


def test_the_town_has_what_the_demo_shows():
    buildings, roads, zoning = (read("town", layer) for layer in ("buildings", "roads", "zoning"))
    assert set(buildings.use.dropna()) == {"house", "apartment", "mixed", "other", "school"}
    assert buildings.isna().any(axis=1).sum() == 36
    assert set(roads.lanes.dropna()) == {2, 4}
    assert roads.section_id[roads.laeq_day.notna()].tolist() == ["103"]
    assert set(zoning.zone) == {"A", "B", "C"}
    assert buildings.centroid.within(zoning.union_all()).all()


@pytest.mark.parametrize("section_id", TABLE_4_1)
def test_takase_footprints_have_the_papers_parameters(section_id):
    buildings, roads = read("takase", "buildings"), read("takase", "roads")
    road = roads[roads.section_id == section_id].iloc[0]
    west, centre, east, _ = road.geometry.bounds
    edge = centre + road.width / 2
    houses = buildings[buildings.intersects(shapely.box(west, edge, east, edge + 50))]
    in_front = houses.bounds.miny < edge + 0.01
    first, rear = houses[in_front].bounds, houses[~in_front]

    length = east - west
    alpha = 1 - (first.maxx - first.minx).sum() / length
    w1 = (first.maxy - first.miny).mean()
    w2 = rear.bounds.maxy.max() - edge - w1
    beta = rear.area.sum() / (w2 * length)
    assert (alpha, w1, beta, w2, length) == pytest.approx(TABLE_4_1[section_id], abs=1e-3)
    assert (houses.height == 6).all()
