"""Removes road that is drawn twice, as where map sheets or tiles overlap. Its traffic would count double."""

import numpy as np
import pandas as pd
import shapely

from facade_eval.arrays import Floats, Ints
from facade_eval.site.chains import MEETING
from facade_eval.site.plane import as_lines, cross, dot, headings, settled

# A bit is a copy where it stays this close to another of the same attributes, for at least this long
# unless it lies exactly on it. Metres.
ASIDE = 0.5
SHORTEST = 1.0
PARALLEL = np.cos(np.radians(5))


def _same_road(kinds: pd.DataFrame) -> Ints:
    """Kinds that differ at most by the name of one section."""
    named = kinds.assign(name=kinds["name"].where(kinds["section_id"].isna()))
    return np.asarray(named.groupby(list(named.columns), dropna=False).ngroup())


def without_copies(ends: Floats, kind: Ints, kinds: pd.DataFrame) -> tuple[Floats, Ints, Floats]:
    """Straight bits less what a longer one covers, their kinds, and the metres removed of each kind."""
    direction, length = headings(ends)
    lines = as_lines(ends)
    bit, other = shapely.STRtree(lines).query(lines, "dwithin", ASIDE)
    middle = ends[:, :2] + ends[:, 2:]
    rank = np.argsort(np.lexsort((*settled(middle).T, kind, -settled(length))))
    road, oneway = _same_road(kinds)[kind], kinds["oneway"].to_numpy()[kind] > 0
    along = dot(direction[bit], direction[other])
    # Two one-way lines in opposite directions are two carriageways, even on one centreline.
    copy = (
        (rank[other] < rank[bit])
        & (road[bit] == road[other])
        & (np.where(oneway[bit], along, np.abs(along)) > PARALLEL)
    )
    bit, other = bit[copy], other[copy]
    covered = np.sort(dot(ends[other].reshape(-1, 2, 2) - ends[bit, None, :2], direction[bit, None]), axis=1)
    covered = np.clip(covered, 0, length[bit, None])
    places = ends[bit, None, :2] + direction[bit, None] * covered[..., None]
    aside = np.abs(cross(direction[other, None], places - ends[other, None, :2])).max(axis=1)
    overlap, exact = covered[:, 1] - covered[:, 0], aside <= MEETING
    least = np.where(exact, MEETING, np.minimum(SHORTEST, length[bit] * 0.9))
    copy = (aside <= ASIDE) & (settled(overlap - least) >= 0)
    # What is left of a redrawn bit must be long enough to have a direction of its own.
    least_rest = np.full(len(ends), MEETING)
    least_rest[bit[copy & ~exact]] = ASIDE
    bit, covered = bit[copy], covered[copy]

    rests = []
    for number, rows in pd.Series(bit).groupby(bit).indices.items():
        low, high = covered[rows][np.argsort(covered[rows, 0])].T
        gaps = zip([0.0, *np.maximum.accumulate(high)], [*low, length[number]], strict=True)
        rests += [(number, start, stop) for start, stop in gaps if stop - start > least_rest[number]]
    table = np.array(rests).reshape(-1, 3)
    trimmed, whole = table[:, 0].astype(np.int64), np.setdiff1d(np.arange(len(ends)), bit)
    rest = (ends[trimmed, None, :2] + direction[trimmed, None] * table[:, 1:, None]).reshape(-1, 4)
    removed = np.bincount(kind[np.unique(bit)], length[np.unique(bit)], len(kinds))
    removed = removed - np.bincount(kind[trimmed], table[:, 2] - table[:, 1], len(kinds))
    return np.vstack((ends[whole], rest)), np.concatenate((kind[whole], kind[trimmed])), removed.astype(float)
