"""Every edition, method, setting and road column moves the result the way that it should."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import rasterio

from tests.acoustics.reference import road_level, together
from tests.towns import (
    COUNTS,
    CRS,
    LEVELS,
    barrier,
    building,
    by_id,
    house,
    levels,
    point,
    regular_town,
    road,
    run,
    town,
)

HOUSE = [house("a", 0, 16)]
lg = np.log10


def level(settings=None, **columns):
    return levels(run(HOUSE, [road(**columns)], house_height=1.2, **settings or {})).item()


@pytest.mark.parametrize(
    ("model", "flow", "at_10_m"),
    [
        ("1998", "steady", 71.52),
        ("2003", "steady", 71.52),
        ("2008", "steady", 71.52),
        ("2013", "steady", 71.52),
        ("2018", "steady", 71.12),
        ("2018", "non-steady", 71.56),
        ("2023", "non-steady", 71.16),
    ],
)
def test_editions(model, flow, at_10_m):
    assert level({"model": model}, flow=flow, lanes=1) == pytest.approx(
        at_10_m - 10 * lg(np.hypot(15, 1.2) / 10), abs=0.03
    )


@pytest.mark.parametrize(
    ("columns", "change"),
    [
        ({"speed": 80.0}, 20 * lg(80 / 60)),
        ({"flow": None}, 71.56 - 71.12),
        ({"flow": None, "speed": 61.0}, 20 * lg(61 / 60)),
        ({"flow": None, "road_class": "expressway"}, 0),
        ({"flow": "non-steady", "pavement": "porous", "pavement_age": 0.0}, 66.90 - 71.12),
        ({"gradient": 5.0}, road_level(15, heavy=100 + 100 * 10**0.195) - road_level(15)),
        ({"heavy_day": 0.0}, 10 * lg(800 / (800 + 200 * 10**0.74))),
    ],
)
def test_road_columns(columns, change):
    assert level(**columns) == pytest.approx(road_level(15) + change, abs=0.03)


def test_a_speed_outside_the_formula_is_clamped_with_a_note():
    result = run(HOUSE, [road(speed=20.0)], house_height=1.2)
    assert levels(result).item() == pytest.approx(road_level(15, speed=40), abs=0.03)
    assert "speed_clamped" in result.sections["notes"].item()


def test_a_roads_defaults_are_named():
    bare = {"light_day": 500.0, "geometry": road()["geometry"]}
    result = run(HOUSE, [bare])
    expected = {
        "road_class",
        "lanes",
        "width",
        "speed",
        "flow",
        "pavement",
        "heavy_day",
        "light_night",
        "heavy_night",
    }
    assert set(result.sections["assumed"].item().split(";")) == expected
    assert {f"road_{name}" for name in expected} <= set(result.buildings["assumed"].item().split(";"))


def test_rays_give_the_free_field_on_an_open_road():
    assert level({"method": "ray"}) == pytest.approx(road_level(15), abs=0.1)


@cache
def by_rays(**settings):
    buildings = [
        house("front", 0, 9),
        house("back", 0, 45),
        building("opposite", (-60, -20, 60, -8), use="other", height=15.0),
    ]
    return levels(run(buildings, [road()], method="ray", **settings))


@pytest.mark.parametrize(
    "setting",
    [
        {"reflections": 0},
        {"wall_absorption": 0.8},
        {"ground": "hard"},
        {"ground": "grass"},
        {"ground": "soft"},
        {"air_absorption": True},
        {"directivity": True},
    ],
    ids=str,
)
def test_settings_that_make_rays_quieter(setting):
    assert by_rays(**setting, house_height=1.2)["back"] < by_rays(house_height=1.2)["back"] - 0.05


def test_the_road_past_source_range_is_estimated_and_not_dropped():
    assert level({"method": "ray", "source_range": 60}) == pytest.approx(road_level(15), abs=0.1)


@pytest.mark.parametrize("structure", ["viaduct", "embankment", "cutting"])
def test_auto_takes_rays_for_a_road_off_the_ground_only(structure):
    roads = [road([(-900, 0), (0, 0)]), road([(0, 0), (900, 0)], "raised", structure=structure)]
    houses = [house("at grade", -400, 12), house("off the ground", 400, 12)]
    auto, averaged = (
        run(houses, roads, method=method, house_height=1.2) for method in ("auto", "section-average")
    )
    assert auto.receivers.groupby("building_id")["method"].first().tolist() == ["section-average", "ray"]
    assert levels(auto)["off the ground"] < levels(averaged)["off the ground"] - 2
    assert by_id(averaged)["notes"].tolist() == ["", "off_ground"]


def test_auto_takes_rays_behind_a_barrier_only():
    houses, walls = [house("behind", 0, 12), house("clear", 600, 12)], [barrier([(-150, 5), (150, 5)], 3.0)]
    auto, averaged = (
        run(houses, [road()], barriers=walls, method=method, house_height=1.2)
        for method in ("auto", "section-average")
    )
    assert auto.receivers.groupby("building_id")["method"].first().tolist() == ["ray", "section-average"]
    assert levels(auto)["behind"] < levels(averaged)["behind"] - 8
    assert by_id(averaged)["notes"].tolist() == ["barrier_ignored", ""]


def test_a_road_under_a_viaduct_is_heard_with_it():
    lower = road(width=24.0)
    upper = road(
        section_id="above", road_class="expressway", structure="viaduct", road_height=8.0, light_day=8000.0
    )
    tall = [house("a", 0, 30, storeys=5, height=15.0)]
    both, below, above = (
        run(tall, roads, house_height=13.2, reflections=0) for roads in ([lower, upper], [lower], [upper])
    )
    assert levels(both).item() == pytest.approx(together(levels(below).item(), levels(above).item()), abs=0.1)
    assert both.buildings["section_id"].item() == "main"


@pytest.mark.parametrize("method", ["auto", "simple", "ray"])
def test_compare_methods_gives_what_the_other_method_would(method):
    buildings, roads = regular_town(100)
    result = by_id(run(buildings, roads, method=method, compare_methods=True, default_zone="A"))
    other = by_id(
        run(buildings, roads, method="section-average" if method == "ray" else "ray", default_zone="A")
    )
    np.testing.assert_allclose(result[["other_day", "other_night"]], other[LEVELS])
    assert (result["other_verdict"] == other["verdict"]).all()
    differ = result["verdict"] != other["verdict"]
    assert differ.any() and (result["dwellings_differ"] == differ).all()
    assert (result["notes"].str.contains("methods_differ") == differ).all()


def write_dem(path, elevation):
    """A GeoTIFF of 10 m cells around the origin, from a function of x and y."""
    centres = np.arange(-595, 600, 10.0)
    z = np.broadcast_to(elevation(*np.meshgrid(centres, centres[::-1])), (120, 120)).astype("float32")
    transform = rasterio.Affine(10, 0, -600, 0, -10, 600)
    with rasterio.open(path, "w", "GTiff", 120, 120, 1, CRS, transform, "float32") as file:
        file.write(z, 1)
    return path


def test_a_flat_dem_changes_nothing_and_a_ridge_shields(tmp_path):
    def on(dem):
        town = [house("a", 0, 45), house("b", 5, -12)], [road([(-300, 0), (300, 0)])]
        return levels(run(*town, dem=dem, method="ray", ground="grass"))

    level_ground = on(None)
    np.testing.assert_allclose(
        on(write_dem(tmp_path / "flat.tif", lambda x, y: 812.0)), level_ground, atol=0.01
    )
    assert on(write_dem(tmp_path / "ridge.tif", lambda x, y: 6.0 * (y == 25)))["a"] < level_ground["a"] - 5


def test_sections_evaluated_apart_add_up_to_the_whole():
    whole = run(*town("cross"))
    parts = [run(*town("cross"), sections=[section]) for section in ("main", "side")]
    together = pd.concat([by_id(part) for part in parts]).sort_index()
    pd.testing.assert_frame_equal(together, by_id(whole), atol=1e-9)
    assert (
        pd.concat([part.sections for part in parts])[COUNTS].to_numpy().tolist()
        == whole.sections[COUNTS].to_numpy().tolist()
    )


def test_points():
    points = [
        point("high", 0, 30, 10.2),
        point("low", 0, 30),
        point("no height", 50, -20, None),
        point("remote", 0, 9000),
    ]
    found = run([house("a", 2000, 16)], [road()], points=points).points.set_index("id")
    expected = [road_level(30, 10.2), road_level(30), road_level(20), np.nan]
    np.testing.assert_allclose(found.loc[[row["id"] for row in points], "laeq_day"], expected, atol=0.1)
    assert (found["notes"]["remote"], found["assumed"]["no height"]) == ("no_road", "height")
