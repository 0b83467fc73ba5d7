"""Joins lines that continue one another, however they were cut, directed or ordered."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from facade_eval.arrays import Bools, Floats, Ints
from facade_eval.site.plane import cross, dot, headings

# Ends this close meet; ends that meet nothing are then joined over a wider gap. Metres.
MEETING = 0.001
GAP = 1.0
# Any lines continue one another up to this turn, and lines of one section, name or route beyond it. Degrees.
STRAIGHT_ON = 50.0
# One-way lines that meet more sharply are the two carriageways of one road.
U_TURN = 120.0
# A vertex this close to the line through its neighbours is only a cut. Metres.
IN_LINE = 0.0005


class Chain(NamedTuple):
    """An unbranched line. It runs from its western end; a ring runs anticlockwise."""

    xy: Floats
    kind: Ints  # of each straight bit: lines of one kind have the same attributes
    closed: bool

    @property
    def stations(self) -> Floats:
        """The distance along the chain to each vertex."""
        return np.concatenate(([0.0], np.cumsum(np.hypot(*np.diff(self.xy, axis=0).T))))

    def at(self, stations: Floats) -> Floats:
        """The points at these distances along the chain."""
        return np.column_stack([np.interp(stations, self.stations, values) for values in self.xy.T])


def kinship(kinds: pd.DataFrame, first: Ints, second: Ints) -> Ints:
    """2 for lines of one kind or section, 1 for one name or route, −1 for different names, else 0."""
    same, differ = {}, {}
    for column in ("section_id", "name", "route"):
        code = pd.factorize(kinds[column])[0]
        known = (code[first] >= 0) & (code[second] >= 0)
        same[column], differ[column] = (
            known & (code[first] == code[second]),
            known & (code[first] != code[second]),
        )
    cases = [
        (first == second) | same["section_id"],
        same["name"] | same["route"],
        differ["name"] | differ["route"],
    ]
    return np.select(cases, [2, 1, -1], 0)


def _link_ends(ends: Floats, kind: Ints, kinds: pd.DataFrame) -> list[int]:
    """For end 2k and end 2k + 1 of each bit k, the end that continues it, or −1."""
    points = ends.reshape(-1, 2)
    direction = headings(ends)[0]
    inward = np.hstack((direction, -direction)).reshape(-1, 2)
    oneway = kinds["oneway"].to_numpy() > 0
    link = [-1] * len(points)
    for tolerance in (MEETING, GAP):
        free = np.flatnonzero(np.array(link) < 0)
        first, second = free[cKDTree(points[free]).query_pairs(tolerance, output_type="ndarray")].T
        turn = np.round(np.degrees(np.arccos(np.clip(-dot(inward[first], inward[second]), -1, 1))), 2)
        kin = kinship(kinds, kind[first // 2], kind[second // 2])
        sharpest = np.where(oneway[kind[first // 2]] | oneway[kind[second // 2]], U_TURN, 175.0)
        fits = (turn <= np.where(kin > 0, sharpest, STRAIGHT_ON)) & (first // 2 != second // 2)
        # At an even fork the kinds decide, as they don't change when the town is turned.
        order = np.lexsort(
            (second, first, kind[first // 2] + kind[second // 2], turn, -kin, turn > STRAIGHT_ON)
        )
        order = order[fits[order]]
        for one, other in zip(first[order].tolist(), second[order].tolist(), strict=True):
            if link[one] < 0 and link[other] < 0:
                link[one], link[other] = other, one
    return link


def _walks(link: list[int]) -> list[tuple[Ints, bool]]:
    """The ends by which each chain enters its bits, in order, and whether it is a ring."""
    seen = [False] * (len(link) // 2)
    walks = []
    for end in sorted(range(len(link)), key=lambda end: link[end] >= 0):
        entries = []
        while end >= 0 and not seen[end // 2]:
            seen[end // 2] = True
            entries.append(end)
            end = link[end ^ 1]
        if entries:
            walks.append((np.array(entries), end >= 0))
    return walks


def _is_corner(starts: Floats, stops: Floats, kind: Ints) -> Bools:
    """Whether each bit starts at a bend, a gap or a change of kind, rather than at a mere cut."""
    before = np.roll(starts, 1, axis=0)
    chord = stops - before
    bends = np.abs(cross(chord, starts - before)) > IN_LINE * np.hypot(*chord.T)
    # Close vertices on a real curve are all nearly in line, but they turn.
    one, other = starts - before, stops - starts
    bends |= np.abs(np.arctan2(cross(one, other), dot(one, other))) > 1e-4
    gap = np.hypot(*(starts - np.roll(stops, 1, axis=0)).T) > MEETING
    return np.asarray(bends | gap | (kind != np.roll(kind, 1)))


def _chain(starts: Floats, stops: Floats, kind: Ints, closed: bool) -> Chain:
    corner = _is_corner(starts, stops, kind)
    corner[0] |= not closed
    xy = (starts + np.roll(stops, 1, axis=0)) / 2
    if not closed:
        xy[0] = starts[0]
    xy, kind = xy[corner], kind[corner]
    if closed:
        west = np.lexsort(xy.T[::-1])[0]
        xy, kind = np.roll(xy, -west, axis=0), np.roll(kind, -west)
    xy = np.vstack((xy, xy[0] if closed else stops[-1]))
    backwards = cross(xy[:-1] - xy[0], xy[1:] - xy[0]).sum() < 0 if closed else tuple(xy[-1]) < tuple(xy[0])
    return Chain(xy[::-1], kind[::-1], closed) if backwards else Chain(xy, kind, closed)


def join_bits(ends: Floats, kind: Ints, kinds: pd.DataFrame) -> list[Chain]:
    """The chains that straight bits make, from west to east. `kind` is each bit's row in `kinds`."""
    backwards = (ends[:, 2] < ends[:, 0]) | ((ends[:, 2] == ends[:, 0]) & (ends[:, 3] < ends[:, 1]))
    ends = np.where(backwards[:, None], ends[:, [2, 3, 0, 1]], ends)
    order = np.lexsort((kind, *ends.T[::-1]))
    ends, kind = ends[order], kind[order]
    points = ends.reshape(-1, 2)
    chains = [
        _chain(points[entries], points[entries ^ 1], kind[entries // 2], closed)
        for entries, closed in _walks(_link_ends(ends, kind, kinds))
    ]
    return sorted(chains, key=lambda chain: (*chain.xy[0], *chain.xy[1], chain.kind[0]))
