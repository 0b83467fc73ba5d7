import pytest

from facade_eval import Scenario, Settings, evaluate, read_buildings, read_roads, read_zoning
from tests.outputs.handmade import AWKWARD
from tests.support import ROOT

TOWN = ROOT / "data_samples" / "town"


@pytest.fixture(scope="session")
def town_result():
    """The sample town with every optional output, and an awkward name for a road and a scenario."""
    buildings, roads = read_buildings(TOWN / "buildings.gpkg"), read_roads(TOWN / "roads.gpkg")
    roads.loc[roads["section_id"] == "102", "name"] = AWKWARD
    buildings.loc[buildings.index[::7], "insulation"] = 25.0
    main_road = roads[roads["section_id"] == "102"].head(1)
    result = evaluate(
        buildings,
        roads,
        read_zoning(TOWN / "zoning.gpkg"),
        points=main_road.centroid.translate(0, 12).to_frame("geometry"),
        settings=Settings(grid_spacing=20, cross_sections=True, compare_methods=True, reflections=0),
        scenarios=[Scenario(name=AWKWARD, heavy_factor=0.5)],
    )
    del result.cross_sections[2:]  # each picture takes a while
    return result


@pytest.fixture(scope="session")
def town(town_result, tmp_path_factory):
    folder = tmp_path_factory.mktemp("town") / "結果"
    town_result.write(folder)
    return folder
