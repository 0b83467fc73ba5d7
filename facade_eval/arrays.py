"""The flat arrays that `site` hands to `acoustics`. Metres in the working CRS; float64, int64, C order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def spans(start: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """The indices `start[k] … stop[k] − 1` of every k in turn, and the k of each."""
    count = stop - start
    owner = np.repeat(np.arange(len(count)), count)
    return np.arange(len(owner)) + (start - offsets(count)[:-1])[owner], owner


def offsets(count: Ints) -> Ints:
    """Where each run starts, and where the last ends, for runs of these lengths."""
    return np.concatenate(([0], np.cumsum(count))).astype(np.int64)


class Footprints(NamedTuple):
    """Polygons as walls. Polygon k has the walls `start[k]:start[k + 1]`, with its inside to their left.

    Holes and further parts are among the walls, ring after ring. Footprints may touch and overlap.
    """

    walls: Floats  # (walls, 4): x0, y0, x1, y1
    start: Ints
    height: Floats  # above the ground
    circle: Floats  # (polygons, 3): x, y and radius of a circle around it

    def take(self, rows: Ints) -> "Footprints":
        """These polygons alone."""
        start, stop = self.start[rows], self.start[rows + 1]
        return Footprints(
            self.walls[spans(start, stop)[0]], offsets(stop - start), self.height[rows], self.circle[rows]
        )


class Segments(NamedTuple):
    """Straight bits of centreline, sorted by road, then chain, then along the chain. Tunnels are left out.

    Half of the traffic runs from `ends[:2] + offset × mitre[:2]` to `ends[2:] + offset × mitre[2:]`, and half
    on the other side, at −offset. The road's edges are likewise at ±half_width.
    """

    ends: Floats  # (n, 4): x0, y0, x1, y1
    mitre: Floats  # (n, 4): the shift of each end for 1 m to the left
    road: Ints
    chain: Ints  # an unbranched line; a dual carriageway is one road of two chains
    piece: Ints  # the run of equal attributes, which has one sound power
    half_width: Floats
    offset: Floats  # 0 on a one-lane or one-way line
    height: Floats  # of the surface above the ground; below 0 in a cutting
    structure: Ints  # index into schema.STRUCTURES
    c_spec: Floats  # the pavement's factor on path differences

    def take(self, rows: Ints) -> "Segments":
        """These segments alone."""
        return Segments._make(column[rows] for column in self)


class Barriers(NamedTuple):
    """Straight bits of thin wall."""

    ends: Floats  # (n, 4)
    top: Floats  # above the ground; for a barrier on a road, the road's height is already added
    bottom: Floats  # 0, or the height of the road that it stands on
    absorptive: Bools
    transmission_loss: Floats  # dB; inf lets nothing through

    def take(self, rows: Ints) -> "Barriers":
        """These barriers alone."""
        return Barriers._make(column[rows] for column in self)


class Terrain(NamedTuple):
    """Elevations without gaps: `z[row, column]` is at (x0 + column × cell, y0 + row × cell)."""

    z: Floats
    x0: float
    y0: float
    cell: float


class Scene(NamedTuple):
    """All that sound meets."""

    segments: Segments
    footprints: Footprints
    barriers: Barriers
    belts: Footprints  # trees and grass
    belt_kind: Ints  # index into schema.BELT_KINDS
    terrain: Terrain | None  # None is flat


class Probes(NamedTuple):
    """Places in plan. Probe k has a receiver at each of `height[start[k]:start[k + 1]]` above the ground."""

    xy: Floats  # (n, 2)
    road: Ints  # the one road that it listens to, or −1 for every road in range
    building: Ints  # the footprint whose façade this is, which reflects nothing to it, or −1
    start: Ints
    height: Floats

    def take(self, rows: Ints) -> tuple["Probes", Ints]:
        """These probes alone, and the rows of `height` that they had."""
        start, stop = self.start[rows], self.start[rows + 1]
        floors = spans(start, stop)[0]
        own = Probes(
            self.xy[rows], self.road[rows], self.building[rows], offsets(stop - start), self.height[floors]
        )
        return own, floors


class Profiles(NamedTuple):
    """For each probe, the cross-section from its road through its block, as the section average takes it."""

    chain: Ints  # the nearest one; on a dual carriageway the second source line is the other chain
    right: Ints  # 1 where the probe is to its right
    shielded: Bools  # False on a first-row façade
    distance: Floats  # (n, 2): in plan, from the nearer and the further source line
    depth: Floats  # from the road edge
    road_height: Floats
    setback: Floats
    h: Floats
    alpha: Floats
    w1: Floats
    beta: Floats
    w2: Floats
    density: Floats

    def take(self, rows: Ints) -> "Profiles":
        """These probes' alone."""
        return Profiles._make(column[rows] for column in self)


class Gains(NamedTuple):
    """What each piece of road adds at each receiver: `10^(L/10) = Σ gain × power`, one row for a pair.

    Power is that of a metre of the piece, both directions together: `10^(L_WA/10) × N / (1000 V)`. With no
    correction the gain is `10^−0.8 ∫ dl / r²`, averaged over the two source lines.
    """

    receiver: Ints  # index into Probes.height
    piece: Ints
    gain: Floats  # (n, 3): light vehicles, heavy vehicles, a viaduct's structure-borne noise
