"""The records that the ray kernels share.

A kernel takes a record as one pointer, where a tuple of arrays would be copied on every call.
"""

from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from facade_eval.arrays import Floats, Ints

Record: TypeAlias = Any
Table: TypeAlias = NDArray[Any]

# Kinds of shape. The first two reflect; BARRIER to CUTTING are single lines.
BUILDING, BARRIER, DECK, SHOULDER, CUTTING, TREES, GRASS, TERRAIN = range(8)
# The rules by which a wall reflects, as bits; see `path.hear`.
FACING, ACROSS = 1, 2
# Columns of a gain.
LIGHT, HEAVY, BORNE = range(3)

BANDS = 8
HUGE = 1e30
TOUCH = 1e-4
"""Walls within this many metres of one another are in the same place."""
LEVEL = 1e-6
"""Heights within this many metres are equal."""


def layout(floats: str = "", ints: str = "", flags: str = "", bands: str = "") -> np.dtype[Any]:
    """A record type from its fields' names."""
    kinds = ((floats, "f8"), (bands, f"({BANDS},)f8"), (ints, "i8"), (flags, "?"))
    fields = [(name, kind) for names, kind in kinds for name in names.split()]
    return cast(np.dtype[Any], np.dtype((np.record, np.dtype(fields, align=True))))


def blank(kind: np.dtype[Any]) -> Record:
    """One record of zeros."""
    return np.zeros(1, kind)[0]


# An obstacle in plan, with the walls `first:last` inside the circle x, y, radius. `height` and `bottom` are
# above the ground, whose elevation under the centre is `base`. `seen` is the last search that met it.
# A lane runs through the walls of one that is `crossed`.
SHAPE = layout("x y radius height bottom base loss", "first last kind seen", "absorptive left_out crossed")

# A straight source line from (x, y) along the unit vector (dx, dy). It carries `share` of its piece's power,
# and the paving reaches `left` and `right` of it. `borne` marks a source under a viaduct's deck.
LANE = layout("x y dx dy length height share c_spec left right leverage", "piece road", "raised borne")

# The stretch `near`…`far` of a path that lies in a shape, which it enters by `wall`. If that is a `long` edge,
# `square` is the cosine of the angle of incidence, else 1. `top` is an elevation. `edge` is `top` if the present
# source's sound must bend over it.
BLOCK = layout(
    "near far top height bottom square loss edge", "kind shape wall", "absorptive long entering overhead"
)

# A path in plan, unfolded at its mirror and measured from the receiver: first its `count` blocks, then its
# mirror (none if `rules` is 0), then one source on it. `before` is the tallest building between receiver and
# mirror, and `beyond` the tallest between the road and the mirror. The source stands for the stretch
# `start`…`stop` of a lane, measured from the foot of the perpendicular, whose length is `offset`.
# `luck` is the share of its sound that counts as chance in a floor's tally.
PATH = layout(
    "mirror_at mirror_top mirror_bottom mirror_height mirror_gain before beyond"
    " length x y offset start stop weight luck",
    "count rules",
    "from_left",
)

# A floor's `total` so far. `chancy` is what the present ray added by luck of the draw, and `last` the same of the ray
# before; the `variance` of the total is estimated from their differences. The present pass counts by `weight`.
TALLY = layout("total chancy last variance weight")

# The probe in hand. It hears `heard` lanes out to `reach`; (ahead_x, ahead_y) points at the nearest of them.
# Under a deck of height `cover`, the nearest edge is `cover_gap` away along the unit vector (cover_x, cover_y).
LISTENER = layout(
    "x y ground reach ahead_x ahead_y highest_lane cover cover_gap cover_x cover_y",
    "building floors heard search",
)

# The settings as numbers, and the two rasters' places: the shapes' grid and the terrain.
MODEL = layout(
    "source_range wall_gain absorptive_gain wedge_gain grid_x grid_y grid_cell terrain_x terrain_y terrain_cell",
    "ground columns rows pieces",
    "reflections air directivity octaves one_screen terrain extras leaky",
    "light heavy fresnel air_loss leak trees grass",
)


class World(NamedTuple):
    """A scene as the kernels read it. Grid cell k holds `cell_shapes[cell_start[k]:cell_start[k + 1]]`."""

    shapes: Table
    walls: Floats
    cell_start: Ints
    cell_shapes: Ints
    elevation: Floats


class Sources(NamedTuple):
    """The lanes. Road k has `lanes[road_start[k]:road_start[k + 1]]`; `near` are those in range of the probes."""

    lanes: Table
    road_start: Ints
    road_id: Ints
    piece_start: Ints
    near: Ints


class Work(NamedTuple):
    """Room for one probe's work."""

    lanes: Table  # those that it hears
    found: Ints  # shapes that a search returns
    blocks: Table
    turned: Table  # blocks of a reflected path
    floors: Floats  # heights above the ground
    sums: Floats  # (floors, pieces + roads, 3): each piece's gain, then each road's from the outer ring
    tally: Table  # one for each floor
