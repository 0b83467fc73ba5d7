"""The sound power of each piece of road, from its traffic."""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from facade_eval.acoustics import emission
from facade_eval.arrays import Bools, Floats, Ints
from facade_eval.schema import PERIODS, TRAFFIC, VEHICLES
from facade_eval.settings import Settings
from facade_eval.site.plane import best_of
from facade_eval.site.road_defaults import with_traffic
from facade_eval.tables import flag

LEVELS = [f"laeq_{period}" for period in PERIODS]


def is_measured(roads: pd.DataFrame) -> Bools:
    """The pieces with a roadside level. A tunnel has no roadside."""
    return np.asarray(roads[LEVELS].notna().any(axis=1) & (roads["structure"] != "tunnel"))


def measured_piece(roads: pd.DataFrame) -> Ints:
    """For each piece, the longest measured piece of its section, or −1."""
    section, own = pd.factorize(roads["section_id"])[0], np.flatnonzero(is_measured(roads))
    longest = own[best_of(section[own], np.round(roads["start"] - roads["stop"], 3).to_numpy()[own])]
    of_section = np.full(len(roads), -1)
    of_section[section[longest]] = longest
    return np.asarray(of_section[section])


def with_emission(pieces: GeoDataFrame, settings: Settings) -> GeoDataFrame:
    """Pieces with their traffic completed, and the terms of one vehicle's power.

    These are `lwa_light` and `lwa_heavy` (dB, on the level), `dl_gradient`, `speed_used` and `c_spec`.
    """
    roads = pieces.copy()
    # A piece with nothing of its own has its section's measured level.
    lender = measured_piece(roads)
    bare = roads[[*LEVELS, *TRAFFIC]].isna().all(axis=1).to_numpy() & (lender >= 0)
    for column in (*LEVELS, "basis") if bare.any() else ():
        roads.loc[bare, column] = roads[column].to_numpy()[lender[bare]]
    measured = roads[LEVELS].notna().any(axis=1)
    for period in PERIODS:
        # A measured level can't be reached by scaling no vehicles. A scenario's zero, with its scale kept, is meant.
        columns = [f"{vehicle}_{period}" for vehicle in VEHICLES]
        roads.loc[measured & (roads[columns].sum(axis=1) == 0) & roads[f"scale_{period}"].isna(), columns] = (
            np.nan
        )
    roads = with_traffic(roads, measured)
    speed, age = roads["speed"].to_numpy(float), roads["pavement_age"].to_numpy(float)
    flow, pavement = roads["flow"].to_numpy(str), roads["pavement"].to_numpy(str)
    expressway = (roads["road_class"] == "expressway").to_numpy(bool)
    for vehicle in VEHICLES:
        power = emission.vehicle_power(settings.model, vehicle, speed, flow, pavement, age, expressway)
        roads[f"lwa_{vehicle}"] = power.level
    roads["speed_used"], roads["pavement_known"] = power.speed, power.pavement_known
    gradient, oneway = roads["gradient"].to_numpy(float), roads["oneway"].to_numpy(float) > 0
    roads["dl_gradient"] = emission.road_gradient_correction(
        settings.model, gradient, power.speed, pavement, oneway
    )
    roads["c_spec"] = emission.spectrum_factor(settings.model, pavement, age)
    flag(roads, "notes", (power.speed != speed) & roads["light_day"].notna(), "speed_clamped")
    return roads


def traffic_power(roads: pd.DataFrame, settings: Settings) -> Floats:
    """`power[piece, kind, period]` of a metre of road, for light, heavy and structure-borne sound, as in `Gains`."""
    speed = roads["speed_used"].to_numpy(float)
    levels = [roads["lwa_light"], roads["lwa_heavy"] + roads["dl_gradient"], np.full(len(roads), -np.inf)]
    if settings.structure_noise != "none":
        deck = emission.structure_power(settings.structure_noise, speed)
        levels[2] = np.where(roads["structure"] == "viaduct", deck, -np.inf)
    power = [
        [emission.line_power(level, roads[f"{vehicle}_{period}"].fillna(0.0), speed) for period in PERIODS]
        for level, vehicle in zip(levels, (*VEHICLES, "heavy"), strict=True)
    ]
    audible = (roads["structure"] != "tunnel").to_numpy(bool)
    return np.ascontiguousarray((np.array(power) * audible).transpose(2, 0, 1))
