"""The level at the edge of a long straight road of each piece's cross-section, and scaling to a measured one."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from facade_eval.acoustics.free_field import FARTHEST, long_road_gain
from facade_eval.acoustics.rays import ray_gains
from facade_eval.arrays import Barriers, Floats, Ints, Probes, Scene, Segments
from facade_eval.assessment.verdicts import decibels
from facade_eval.pipeline.power import LEVELS, traffic_power, with_emission
from facade_eval.schema import PERIODS, STRUCTURES
from facade_eval.settings import Settings
from facade_eval.site.barriers import roadside_barriers
from facade_eval.site.network import Network
from facade_eval.site.plane import as_footprints, best_of
from facade_eval.site.receivers import GROUND_FLOOR
from facade_eval.tables import flag

# A microphone at a barrier on the edge is this far behind it, m.
BEHIND = 0.25
SCALES = [f"scale_{period}" for period in PERIODS]
_MEMBER = ["lateral", "half_width", "offset", "height", "structure", "c_spec"]
_WALL = ["lateral", "top", "bottom", "absorptive", "transmission_loss"]

Rows = tuple[tuple[float, ...], ...]


class Sources(NamedTuple):
    """The roads as they sound."""

    # The pieces with the terms of their power, scale_*, roadside_*, basis and barrier_in_section.
    roads: GeoDataFrame
    power: Floats  # as `traffic_power`, scaled


@cache
def _traced(members: Rows, walls: Rows, microphone: float, settings_json: str) -> Floats:
    """Each member's gains at the microphone, by rays. The roads run along x."""

    def along_x(lateral: Floats) -> Floats:
        return np.column_stack(
            (np.full_like(lateral, -FARTHEST), lateral, np.full_like(lateral, FARTHEST), lateral)
        )

    lateral, half_width, offset, height, structure, c_spec = np.array(members).T.copy()
    number, mitre = np.arange(len(members)), np.tile([0.0, 1.0], (len(members), 2))
    segments = Segments(
        along_x(lateral),
        mitre,
        number,
        number,
        number,
        half_width,
        offset,
        height,
        structure.astype(np.int64),
        c_spec,
    )
    place, top, bottom, absorptive, loss = np.array(walls, float).reshape(-1, len(_WALL)).T.copy()
    nothing = as_footprints(np.empty(0, object), np.empty(0))
    scene = Scene(
        segments,
        nothing,
        Barriers(along_x(place), top, bottom, absorptive > 0, loss),
        nothing,
        number[:0],
        None,
    )
    probe = Probes(
        np.array([[0.0, microphone]]), np.array([-1]), np.array([-1]), np.arange(2), np.array([GROUND_FLOOR])
    )
    found = ray_gains(scene, probe, Settings.model_validate_json(settings_json))
    gains = np.zeros((len(members), 3))
    np.add.at(gains, found.piece, found.gain)
    return gains


def _members(network: Network, roads: pd.DataFrame) -> pd.DataFrame:
    """Each piece itself, then its companions: the lines of its cross-section."""
    every = np.arange(len(roads))
    own = pd.DataFrame({"piece": every, "other": every, "lateral": 0.0})
    members = pd.concat([own, network.companions[list(own.columns)]], ignore_index=True).astype(own.dtypes)
    other = roads.iloc[members["other"]]
    return members.assign(
        lateral=members["lateral"].round(2),
        half_width=other["width"].to_numpy() / 2,
        offset=other["offset"].to_numpy(),
        height=other["road_height"].to_numpy(),
        structure=pd.Index(STRUCTURES).get_indexer(other["structure"]),
        c_spec=other["c_spec"].to_numpy(),
    )


def _walls(network: Network, roads: pd.DataFrame, barriers: Barriers) -> pd.DataFrame:
    walls = roadside_barriers(network, barriers)
    road = roads.iloc[walls["piece"]]
    bottom = road["road_height"].to_numpy() * walls["on_road"]
    lateral = (1 - 2 * walls["right"]) * (road["width"].to_numpy() / 2 - walls["inset"])
    return walls.assign(lateral=lateral, bottom=bottom, top=bottom + walls["height"])


def _microphones(roads: pd.DataFrame, members: pd.DataFrame, walls: pd.DataFrame) -> Floats:
    """Metres to the left of each piece: on a pair's outer side, else behind a barrier, and clear of a road below."""
    side = np.ones(len(roads))
    side[walls["piece"][walls["right"] == 1]] = -1.0
    inner = roads["inner_side"].to_numpy()
    side = np.where(inner >= 0, 2.0 * inner - 1, side)
    piece, edge = members["piece"].to_numpy(), np.zeros(len(roads))
    below = members["height"] <= roads["road_height"].to_numpy()[piece]
    np.maximum.at(edge, piece[below], (side[piece] * members["lateral"] + members["half_width"])[below])
    np.maximum.at(edge, walls["piece"], side[walls["piece"]] * walls["lateral"].to_numpy(float) + BEHIND)
    return np.asarray(side * edge)


def _edge_gains(
    roads: pd.DataFrame, members: pd.DataFrame, walls: pd.DataFrame, settings: Settings
) -> Floats:
    """Each member's gains at its piece's microphone, by the method that its buildings will get."""
    microphone, piece = _microphones(roads, members, walls), members["piece"].to_numpy()
    across, rise = (
        microphone[piece] - members["lateral"].to_numpy(),
        GROUND_FLOOR - members["height"].to_numpy(),
    )
    lines = [long_road_gain(np.hypot(across + sign * members["offset"].to_numpy(), rise)) for sign in (-1, 1)]
    gains = np.mean(lines, axis=0)[:, None] * np.array([1.0, 1.0, 0.0])

    by_ray = (
        (members["height"] != 0)
        | (members["structure"] != STRUCTURES.index("ground"))
        | np.isin(piece, walls["piece"])
    )
    by_ray = (by_ray & (settings.method == "auto")) | (settings.method == "ray")
    by_ray = (by_ray & (members["structure"] != STRUCTURES.index("tunnel"))).to_numpy()
    member_rows, wall_rows = members.groupby("piece").indices, walls.groupby("piece").indices
    member_values, wall_values = members[_MEMBER].to_numpy(float), walls[_WALL].to_numpy(float)
    settings_json = settings.model_dump_json()
    for number in np.unique(piece[by_ray]):
        rows = member_rows[number]
        section = [
            tuple(map(tuple, part.tolist()))
            for part in (member_values[rows], wall_values[wall_rows.get(number, [])])
        ]
        traced = _traced(section[0], section[1], float(microphone[number]), settings_json)
        gains[rows] = np.where(by_ray[rows, None], traced, gains[rows])
    return np.asarray(gains)


def _leaders(roads: pd.DataFrame, members: pd.DataFrame) -> Ints:
    """For each piece, the measured piece that scales it, or −1: the lowest in its cross-section."""
    measured = roads[LEVELS].notna().any(axis=1).to_numpy()
    rows = members[measured[members["other"]] & roads["light_day"].notna().to_numpy()[members["piece"]]]
    piece, other = rows["piece"].to_numpy(), rows["other"].to_numpy()
    best = best_of(
        piece, np.round(rows["height"].to_numpy() / 3), piece != other, rows["lateral"].abs().to_numpy()
    )
    leader = np.full(len(roads), -1)
    leader[piece[best]] = other[best]
    return leader


def sources_of(network: Network, pieces: GeoDataFrame, barriers: Barriers, settings: Settings) -> Sources:
    """The power of the network's `pieces`. A scale that they bring along is kept, so a change acts as a difference."""
    roads = with_emission(pieces, settings)
    power = traffic_power(roads, settings)
    members, walls = _members(network, roads), _walls(network, roads, barriers)
    gains = _edge_gains(roads, members, walls, settings)

    def at_edge(power: Floats) -> Floats:
        energy = np.zeros((len(roads), len(PERIODS)))
        np.add.at(energy, members["piece"], np.einsum("mk,mkp->mp", gains, power[members["other"]]))
        return energy

    leader, measured = _leaders(roads, members), roads[LEVELS].to_numpy(float)
    with np.errstate(divide="ignore", invalid="ignore"):
        scale = 10 ** (measured / 10) / at_edge(power)
    scale = np.where(np.isnan(measured), scale[:, ::-1], scale)[leader]
    scale = np.where((leader[:, None] >= 0) & np.isfinite(scale), scale, 1.0)
    kept = roads[SCALES].to_numpy(float)
    anew = np.isnan(kept) | ((leader[:, None] >= 0) & np.isnan(kept[leader]))
    roads[SCALES] = scale = np.where(anew, scale, kept)
    power = (
        power * (scale * 10 ** (-roads["reduction"].fillna(0.0).to_numpy(float)[:, None] / 10))[:, None, :]
    )

    borrowed = (roads["basis"] == "borrowed").to_numpy(bool, na_value=False)[leader]
    known, tunnel = roads["light_day"].notna().to_numpy(), (roads["structure"] == "tunnel").to_numpy(bool)
    roads["basis"] = np.select([~known, leader < 0, borrowed], ["none", "calculated", "borrowed"], "measured")
    roads[[f"roadside_{period}" for period in PERIODS]] = np.where(
        (known & ~tunnel)[:, None], decibels(at_edge(power)), np.nan
    )
    roads["barrier_in_section"] = np.isin(np.arange(len(roads)), walls["piece"]) & (
        settings.method in ("auto", "ray")
    )
    for column, gap in zip(LEVELS, np.isnan(measured[leader]).T, strict=True):
        flag(roads, "assumed", gap & (leader >= 0), column)
    flag(roads, "notes", ~known & ~tunnel, "no_level")
    flag(roads, "notes", tunnel, "tunnel")
    return Sources(roads, power)
