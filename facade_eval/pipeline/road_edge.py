"""The gains at the edge of a long straight road of each piece's cross-section."""

from functools import cache

import numpy as np
import pandas as pd

from facade_eval.acoustics.free_field import FARTHEST, long_road_gain
from facade_eval.acoustics.rays import ray_gains
from facade_eval.arrays import Barriers, Bools, Floats, Probes, Scene, Segments
from facade_eval.schema import STRUCTURES
from facade_eval.settings import Settings
from facade_eval.site.barriers import roadside_barriers
from facade_eval.site.network import Network
from facade_eval.site.plane import as_footprints
from facade_eval.site.receivers import GROUND_FLOOR

# A microphone at a barrier on the edge is this far behind it, m.
BEHIND = 0.25
_MEMBER = ["lateral", "half_width", "offset", "height", "structure", "c_spec"]
_WALL = ["lateral", "top", "bottom", "absorptive", "transmission_loss"]

Rows = tuple[tuple[float, ...], ...]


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


def members_of(network: Network, roads: pd.DataFrame) -> pd.DataFrame:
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


def walls_of(network: Network, roads: pd.DataFrame, barriers: Barriers) -> pd.DataFrame:
    """The barriers in each piece's cross-section. Those on another road's deck don't `shield` its microphone."""
    walls = roadside_barriers(network, barriers)
    road = roads.iloc[walls["piece"]]
    bottom = road["road_height"].to_numpy() * walls["on_road"]
    lateral = (1 - 2 * walls["right"]) * (road["width"].to_numpy() / 2 - walls["inset"])
    walls = walls.assign(lateral=lateral, bottom=bottom, top=bottom + walls["height"], shield=True)
    if walls.empty:
        return walls
    others = network.companions.merge(
        walls.rename(columns={"piece": "other", "lateral": "aside"}), on="other"
    )
    lateral = (others["lateral"] + np.where(others["same_way"], 1, -1) * others["aside"]).round(2)
    others = others.assign(
        lateral=lateral, right=(lateral < 0).astype(np.int64), shield=others["bottom"] == 0
    )
    # A barrier on the ground can lie within both roads' widths.
    return pd.concat([walls, others[walls.columns]], ignore_index=True).drop_duplicates(
        ["piece", "right", "bottom"]
    )


def open_sides(roads: pd.DataFrame, walls: pd.DataFrame) -> Bools:
    """Whether each piece can be measured on its left and its right: a pair outside, else behind any barrier."""
    walled, shields = np.zeros((len(roads), 2), bool), walls[walls["shield"]]
    walled[shields["piece"], shields["right"]] = True
    inner, kept = roads["inner_side"].to_numpy()[:, None], roads["microphone_side"].to_numpy(float)[:, None]
    sides = np.where(inner >= 0, inner != np.arange(2), walled | ~walled.any(axis=1, keepdims=True))
    return np.where(np.isnan(kept), sides, kept == np.arange(2))


def _microphones(roads: pd.DataFrame, members: pd.DataFrame, walls: pd.DataFrame, side: int) -> Floats:
    """Metres to the left of each piece: at its edge, but clear of a road below and of a barrier."""
    piece, edge = members["piece"].to_numpy(), np.zeros(len(roads))
    below = members["height"] <= roads["road_height"].to_numpy()[piece]
    np.maximum.at(edge, piece[below], (side * members["lateral"] + members["half_width"])[below])
    shields = walls[walls["shield"]]
    np.maximum.at(edge, shields["piece"], side * shields["lateral"].to_numpy(float) + BEHIND)
    return np.asarray(side * edge)


def off_ground(members: pd.DataFrame) -> Bools:
    """The members that the closed form doesn't describe."""
    return np.asarray((members["height"] != 0) | (members["structure"] != STRUCTURES.index("ground")))


def edge_gains(
    roads: pd.DataFrame,
    members: pd.DataFrame,
    walls: pd.DataFrame,
    by_ray: Bools,
    side: int,
    settings: Settings,
) -> Floats:
    """Each member's gains at its piece's microphone on the left (1) or right (−1), by rays or in closed form."""
    microphone, piece = _microphones(roads, members, walls, side), members["piece"].to_numpy()
    across = microphone[piece] - members["lateral"].to_numpy()
    rise, offset = GROUND_FLOOR - members["height"].to_numpy(), members["offset"].to_numpy()
    lines = [long_road_gain(np.hypot(across + sign * offset, rise)) for sign in (-1, 1)]
    gains = np.mean(lines, axis=0)[:, None] * np.array([1.0, 1.0, 0.0])

    by_ray = by_ray & (members["structure"] != STRUCTURES.index("tunnel")).to_numpy()
    member_rows, wall_rows = members.groupby("piece").indices, walls.groupby("piece").indices
    member_values, wall_values = members[_MEMBER].to_numpy(float), walls[_WALL].to_numpy(float)
    settings_json = settings.model_dump_json()
    for number in np.unique(piece[by_ray]):
        rows = member_rows[number]
        own = tuple(map(tuple, member_values[rows].tolist()))
        beside = tuple(map(tuple, wall_values[wall_rows.get(number, [])].tolist()))
        traced = _traced(own, beside, float(microphone[number]), settings_json)
        gains[rows] = np.where(by_ray[rows, None], traced, gains[rows])
    return np.asarray(gains)
