"""Which one-way lines are the two carriageways of one road."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from facade_eval.arrays import Floats

FARTHEST_APART = 50.0  # m
_LEAST_APART = 2.5  # nearer than this, a line is the same carriageway going on
_STEP = 4.0
_OPPOSED = -np.cos(np.radians(40))


class Stations(NamedTuple):
    """Points along lines, each with its line's position, the unit vector of travel and the length it stands for."""

    points: Floats
    line: Any
    direction: Floats
    length: Floats


def stations(lines: Any, step: float) -> Stations:
    corners, owner = shapely.get_coordinates(shapely.segmentize(lines, step), return_index=True)
    steps = np.diff(corners, axis=0)
    length = np.hypot(*steps.T)
    real = (owner[1:] == owner[:-1]) & (length > 0)
    return Stations(
        (corners[:-1] + steps / 2)[real], owner[1:][real], steps[real] / length[real, None], length[real]
    )


def separations(lines: Any, roads: Sequence[Any] | Any, opposed: bool = True) -> Floats:
    """Metres from each one-way line to its opposite carriageway; NaN if over half of it has none.

    Only lines with equal values in `roads` can be a pair. Unless `opposed`, they may be drawn the same way.
    """
    found = np.full(len(lines), np.nan)
    at = stations(lines, _STEP)
    if not len(at.line):
        return found
    # Different roads are set far apart in a third dimension.
    apart = np.unique(np.asarray(roads), return_inverse=True)[1][at.line] * 10 * FARTHEST_APART
    pairs = cKDTree(np.column_stack([at.points, apart])).query_pairs(FARTHEST_APART, output_type="ndarray")
    alignment = (at.direction[pairs[:, 0]] * at.direction[pairs[:, 1]]).sum(axis=1)
    pairs = pairs[(alignment if opposed else -np.abs(alignment)) < _OPPOSED]
    here, there = np.concatenate([pairs, pairs[:, ::-1]]).T
    between, heading = at.points[there] - at.points[here], at.direction[here]
    across = np.abs(heading[:, 0] * between[:, 1] - heading[:, 1] * between[:, 0])
    abreast = np.abs((between * heading).sum(axis=1)) <= _STEP
    abreast &= across >= _LEAST_APART
    nearest = np.full(len(at.line), np.inf)
    np.minimum.at(nearest, here[abreast], across[abreast])
    paired = np.isfinite(nearest)
    whole = np.bincount(at.line, at.length, len(lines))
    beside = np.bincount(at.line[paired], at.length[paired], len(lines))
    total = np.bincount(at.line[paired], (at.length * nearest)[paired], len(lines))
    np.divide(total, beside, out=found, where=beside > whole / 2)
    return found
