"""Scales the roads' sound power to the levels measured at their edges."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from facade_eval.arrays import Barriers, Bools, Floats, Ints
from facade_eval.assessment.verdicts import decibels
from facade_eval.pipeline.power import LEVELS, is_measured, measured_piece, traffic_power, with_emission
from facade_eval.pipeline.road_edge import edge_gains, members_of, off_ground, open_sides, walls_of
from facade_eval.schema import PERIODS, VEHICLES
from facade_eval.settings import Settings
from facade_eval.site.companions import LEVEL
from facade_eval.site.network import Network
from facade_eval.site.plane import best_of
from facade_eval.tables import flag

SCALES = [f"scale_{period}" for period in PERIODS]
RAY_FACTORS = [f"ray_factor_{vehicle}" for vehicle in VEHICLES]


class Sources(NamedTuple):
    """The roads as they sound."""

    # The pieces with the terms of their power, SCALES, RAY_FACTORS, roadside_*, basis and barrier_in_section.
    roads: GeoDataFrame
    power: Floats  # as `traffic_power`, scaled
    ray_power: Floats  # the same for the gains of rays


def _leaders(roads: pd.DataFrame, members: pd.DataFrame) -> Ints:
    """For each piece, the measured piece that scales it, or −1.

    That is the lowest one in its cross-section, else the longest one in its section.
    """
    measured, known, leader = is_measured(roads), roads["light_day"].notna().to_numpy(), measured_piece(roads)

    rows = members[measured[members["other"]]]
    piece, other = rows["piece"].to_numpy(), rows["other"].to_numpy()
    storey = np.round(rows["height"].to_numpy() / LEVEL)
    best = best_of(piece, storey, piece != other, rows["lateral"].abs().to_numpy())
    leader[piece[best]] = other[best]
    return np.where(known, leader, -1)


def _ray_factors(
    roads: pd.DataFrame, members: pd.DataFrame, walls: pd.DataFrame, scaled: Bools, settings: Settings
) -> Floats:
    """What makes rays agree with the section average at the open edge of a measured road on the ground.

    Only rays know directivity, air and ground, so under `auto` they would otherwise miss the measured level.
    """
    factors = np.ones((len(roads), 3))
    differ = (
        settings.directivity or settings.air_absorption or settings.octave_bands or settings.ground != "paved"
    )
    if settings.method != "ray" and differ:
        alone = members.iloc[: len(roads)]
        wanted = scaled & ~off_ground(alone)
        closed, traced = (
            edge_gains(roads, alone, walls.iloc[:0], rays, 1, settings) for rays in (wanted & False, wanted)
        )
        factors[:, :2] = closed[:, :2] / traced[:, :2]
    return factors


def sources_of(network: Network, pieces: GeoDataFrame, barriers: Barriers, settings: Settings) -> Sources:
    """The power of the network's `pieces`. A scale that they bring along is kept, so a change acts as a difference."""
    roads = with_emission(pieces, settings)
    power = traffic_power(roads, settings)
    members, walls = members_of(network, roads), walls_of(network, roads, barriers)
    leader, measured = _leaders(roads, members), roads[LEVELS].to_numpy(float)

    by_ray = (off_ground(members) | np.isin(members["piece"], walls["piece"])) & (settings.method == "auto")
    by_ray |= settings.method == "ray"
    factors = _ray_factors(roads, members, walls, leader >= 0, settings)
    ray_factor = np.where(by_ray[:, None], factors[members["other"]], 1.0)
    sides = [edge_gains(roads, members, walls, by_ray, side, settings) * ray_factor for side in (1, -1)]
    allowed = open_sides(roads, walls)

    def at_edge(power: Floats) -> Floats:
        """The energy at each piece's louder edge."""
        energy = np.zeros((len(sides), len(roads), len(PERIODS)))
        for total, gains in zip(energy, sides, strict=True):
            np.add.at(total, members["piece"], np.einsum("mk,mkp->mp", gains, power[members["other"]]))
        return np.asarray((energy * allowed.T[:, :, None]).max(axis=0))

    with np.errstate(divide="ignore", invalid="ignore"):
        scale = 10 ** (measured / 10) / at_edge(power)
    scale = np.where(np.isnan(measured), scale[:, ::-1], scale)[leader]
    scale = np.where((leader[:, None] >= 0) & np.isfinite(scale), scale, 1.0)
    kept = roads[SCALES].to_numpy(float)
    anew = np.isnan(kept) | ((leader[:, None] >= 0) & np.isnan(kept[leader]))
    roads[SCALES] = scale = np.where(anew, scale, kept)
    roads[RAY_FACTORS] = factors[:, :2]
    reduced = 10 ** (-roads["reduction"].fillna(0.0).to_numpy(float) / 10)
    power = power * (scale * reduced[:, None])[:, None, :]

    borrowed = (roads["basis"] == "borrowed").to_numpy(bool, na_value=False)[leader]
    known, tunnel = roads["light_day"].notna().to_numpy(), (roads["structure"] == "tunnel").to_numpy(bool)
    roads["basis"] = np.select([~known, leader < 0, borrowed], ["none", "calculated", "borrowed"], "measured")
    roadside = np.where((known & ~tunnel)[:, None], decibels(at_edge(power)), np.nan)
    roads[[f"roadside_{period}" for period in PERIODS]] = roadside
    roads["barrier_in_section"] = (
        np.isin(np.arange(len(roads)), walls["piece"][walls["shield"]]) & by_ray[: len(roads)]
    )
    roads["microphone_side"] = np.where(allowed.all(axis=1), np.nan, allowed[:, 1])
    for column, gap in zip(LEVELS, np.isnan(measured[leader]).T, strict=True):
        flag(roads, "assumed", gap & (leader >= 0), column)
    flag(roads, "notes", ~known & ~tunnel, "no_level")
    flag(roads, "notes", tunnel, "tunnel")
    return Sources(roads, power, power * factors[:, :, None])
