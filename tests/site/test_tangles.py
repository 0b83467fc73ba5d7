"""Roads and footprints thrown onto a coarse grid, so that they touch, overlap and double back."""

import numpy as np
import pytest

from tests.towns import NO_TRAFFIC, barrier, building, flats, road, run, street

ODDITIES = [
    {"oneway": 1},
    {"laeq_day": 70.0, "laeq_night": 66.0},
    {"road_class": "municipal"},
    {"structure": "viaduct"},
    {"structure": "cutting"},
    {"structure": "tunnel"},
    NO_TRAFFIC,
]


@pytest.mark.parametrize("seed", range(10))
def test_a_tangle_gives_a_whole_result_with_sane_levels(seed):
    rng = np.random.default_rng(seed)

    def path(count):
        return 20.0 * (np.column_stack(np.divmod(rng.choice(81, count, replace=False), 9)) - 4)

    def box():
        corner = 5.0 * rng.integers(-20, 20, 2)
        return (*corner, *corner + 5 * rng.integers(1, 9, 2))

    roads = [road(path(3), "plain"), street(path(2))]
    for section in ("a", "b", None):
        columns = {
            name: value for oddity in ODDITIES if rng.random() < 0.25 for name, value in oddity.items()
        }
        roads.append(road(path(rng.integers(2, 5)), section, width=rng.choice([8.0, 20.0, 40.0]), **columns))
    buildings = [flats(f"f{k}", box(), 3, 17) for k in range(10)] + [
        building(f"h{k}", box()) for k in range(15)
    ]

    found = run(buildings, roads, barriers=[barrier(path(3), 3.0, on_road=seed % 2)]).buildings
    assert found.loc[found["verdict"] != "not_evaluated", "laeq_day"].between(20, 95).all()
    housed = found["dwellings"] + found["dwellings_not_evaluated"] + found["dwellings_beyond"]
    assert (housed == np.where(found["use"] == "house", 1, 17)).all()
