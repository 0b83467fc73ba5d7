"""What is taken for a main road's missing attributes. docs/method.md lists the same defaults."""

import numpy as np
import pandas as pd

from facade_eval.schema import PERIODS, TRAFFIC, VEHICLES
from facade_eval.tables import flag

LANE_WIDTH = 3.25
# Both footways or shoulders together, m.
VERGES = 5.0
STRUCTURE_HEIGHT = {"ground": 0.0, "viaduct": 7.0, "embankment": 3.0, "cutting": -3.0, "tunnel": 0.0}
SPEED = {"expressway": 80.0, "national": 50.0, "prefectural": 50.0, "municipal": 40.0}

# Night ÷ day hourly volume on ordinary roads and expressways: medians of Tokyo's 24-hour counts in the
# 令和3年度 道路交通センサス (国土交通省).
NIGHT_RATIO = {"light": (0.0261 / 0.0786, 0.0196 / 0.0770), "heavy": (0.0393 / 0.0747, 0.0505 / 0.0772)}
# Vehicles per hour and lane on a measured road without counts. The measurement sets the level; these only
# give the mix for scenarios and the ratio of the periods.
NOMINAL_TRAFFIC = {"light": 340.0, "heavy": 60.0}

NEAR_WIDTH_TWO_LANES = 15.0
NEAR_WIDTH_WIDER = 20.0


def _fill(roads: pd.DataFrame, column: str, default: object, matters: object = True) -> None:
    gap = roads[column].isna()
    if gap.any():
        roads[column] = roads[column].astype(object).where(~gap, default).infer_objects()
    flag(roads, "assumed", gap & matters & roads[column].notna(), column)


def with_defaults(roads: pd.DataFrame) -> pd.DataFrame:
    """Main roads with every gap but traffic filled and named in `assumed`, and `offset`, the source lines'."""
    roads = roads.copy()
    roads["assumed"] = roads["assumed"].fillna("")
    _fill(roads, "road_class", "prefectural")
    _fill(roads, "oneway", 0.0, matters=False)
    _fill(roads, "median", 0.0, matters=False)
    _fill(roads, "gradient", 0.0, matters=False)
    _fill(roads, "lanes", 2.0)
    oneway = roads["oneway"] > 0
    _fill(
        roads, "width", roads["lanes"] * LANE_WIDTH + roads["median"] + np.where(oneway, VERGES / 2, VERGES)
    )

    height = roads["road_height"]
    by_height = pd.Series(np.select([height > 0, height < 0], ["viaduct", "cutting"], "ground"), roads.index)
    _fill(roads, "structure", by_height, matters=by_height != "ground")
    _fill(roads, "road_height", roads["structure"].map(STRUCTURE_HEIGHT), roads["structure"] != "ground")
    roads["odd_height"] = np.select(
        [roads["structure"] == "ground", roads["structure"] == "cutting", roads["structure"] == "tunnel"],
        [roads["road_height"] != 0, roads["road_height"] == 0, False],
        roads["road_height"] <= 0,
    )
    # The height of a road on the ground is most likely its elevation.
    roads["road_height"] = roads["road_height"].mask(roads["structure"] == "ground", 0.0)
    # A cutting's depth is given with either sign.
    roads["road_height"] = roads["road_height"].mask(
        roads["structure"] == "cutting", -roads["road_height"].abs()
    )

    _fill(roads, "pavement", "dense")
    _fill(roads, "pavement_age", 0.0, matters=roads["pavement"] != "dense")
    _fill(roads, "speed", roads["road_class"].map(SPEED))
    in_town = (roads["road_class"] != "expressway") & (roads["speed"] <= 60)
    _fill(roads, "flow", pd.Series(np.where(in_town, "non-steady", "steady"), roads.index))

    offset = roads["lanes"] * LANE_WIDTH / 4 + roads["median"] / 2
    roads["offset"] = offset.where(~oneway & (roads["lanes"] > 1), 0.0)
    return roads


def with_traffic(roads: pd.DataFrame, measured: pd.Series) -> pd.DataFrame:
    """Roads with partial counts completed, and `counted`, which is False where there were none.

    Traffic stays null on a road that is neither counted nor `measured`.
    """
    roads = roads.copy()
    roads["counted"] = roads[list(TRAFFIC)].notna().any(axis=1)
    expressway = roads["road_class"] == "expressway"
    for vehicle in VEHICLES:
        day, night = (f"{vehicle}_{period}" for period in PERIODS)
        ordinary_ratio, expressway_ratio = NIGHT_RATIO[vehicle]
        ratio = np.where(expressway, expressway_ratio, ordinary_ratio)
        _fill(roads, day, roads[night] / ratio)
        _fill(roads, day, (roads["lanes"] * NOMINAL_TRAFFIC[vehicle]).where(measured & ~roads["counted"]))
        _fill(roads, day, pd.Series(0.0, roads.index).where(roads["counted"]))
        _fill(roads, night, roads[day] * ratio)
    return roads


def near_width(road_class: pd.Series, lanes: pd.Series) -> pd.Series:
    """Depth of the 近接空間 in m; 0 beside a road that is not a 幹線交通を担う道路."""
    trunk = (road_class != "municipal") | (lanes >= 4)
    return pd.Series(np.where(lanes > 2, NEAR_WIDTH_WIDER, NEAR_WIDTH_TWO_LANES) * trunk, lanes.index)
