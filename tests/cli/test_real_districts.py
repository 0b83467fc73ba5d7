"""Two districts of Tokyo, against counts made separately from their footprints and centrelines."""

import geopandas
import numpy as np
import pandas as pd
import pytest

from tests.cli.terminal import command, written
from tests.support import SHARED, needs_shared
from tests.towns import assert_same_layers, chopped, levels, placed, run


@needs_shared
@pytest.mark.parametrize(
    ("district", "in_band", "near"), [("umezato", 3984, 1634), ("tokyo-west", 36_874, 15_133)]
)
def test_the_band_and_the_near_space(district, in_band, near, tmp_path):
    files = [
        part
        for name in ("buildings", "roads", "zoning")
        for part in (f"--{name}", next((SHARED / district).glob(f"{name}.*")))
    ]
    result = written(command("run", *files, "-o", tmp_path / "out"), tmp_path / "out")
    buildings = result.buildings
    assert len(buildings) == pytest.approx(in_band, rel=0.005)
    assert (buildings["space"] == "near").sum() == pytest.approx(near, rel=0.01)
    # Without residual noise the back of a dense block can be very quiet, but every building has a level.
    assert buildings["laeq_day"].between(10, 90).all()
    assert buildings.groupby("row")["laeq_day"].median().diff()["rear"] < -5
    assert result.units["alpha"].between(0, 1).all() and result.units["beta"].between(0, 0.9).all()


@needs_shared
def test_a_real_district_may_be_turned_and_its_roads_cut():
    buildings, roads = (
        geopandas.read_file(SHARED / "umezato" / f"{name}.gpkg") for name in ("buildings", "roads")
    )
    buildings["id"] = buildings.index.astype(str)
    roads = roads.explode()
    main, streets = (
        roads[(roads["road_class"] == "street") == street].to_dict("records") for street in (False, True)
    )
    cut = chopped(main, np.random.default_rng(1)) + streets
    turned = run(placed(buildings.to_dict("records"), 143), placed(cut, 143))
    pd.testing.assert_series_equal(levels(turned), levels(run(buildings, roads)), rtol=0, atol=0.1)


@needs_shared
def test_rays_among_shared_walls_do_not_depend_on_the_tiles():
    buildings, roads = (
        geopandas.read_file(SHARED / "umezato" / f"{name}.gpkg") for name in ("buildings", "roads")
    )
    assert_same_layers(*(run(buildings, roads, method="ray", tile_size=size) for size in (1000, 170)))
