"""Where places lie in relation to a few candidate segments each."""

import math
from typing import NamedTuple

import numpy as np

from facade_eval.arrays import Floats, Ints, Segments
from facade_eval.compiled import kernel
from facade_eval.site.plane import cross, dot, headings, left_of, settled


class Foot(NamedTuple):
    """The nearest point of the centreline, by distance to the road's edge."""

    segment: Ints
    along: Floats  # m from the segment's start
    right: Ints  # 1 where the place is to the right of the segment
    distance: Floats  # to the centreline
    edge: Floats  # to the edge; below 0 inside the road
    away: Floats  # unit vector from the foot to the place

    def take(self, rows: Ints) -> "Foot":
        """These places alone."""
        return Foot._make(column[rows] for column in self)


@kernel(inline="always")
def to_segment(ends: Floats, segment: int, x: float, y: float) -> float:
    """Metres from a point to a segment."""
    east, north = ends[segment, 2] - ends[segment, 0], ends[segment, 3] - ends[segment, 1]
    x, y = x - ends[segment, 0], y - ends[segment, 1]
    share = min(max((x * east + y * north) / (east * east + north * north), 0.0), 1.0)
    return math.sqrt((x - share * east) ** 2 + (y - share * north) ** 2)


@kernel
def _nearest(xy: Floats, first: Ints, last: Ints, candidates: Ints, ends: Floats, half_width: Floats) -> Ints:
    found = np.empty(len(xy), np.int64)
    for place in range(len(xy)):
        x, y, best, squarest = xy[place, 0], xy[place, 1], np.inf, 0.0
        for segment in candidates[first[place] : last[place]]:
            edge = to_segment(ends, segment, x, y) - half_width[segment]
            east, north = ends[segment, 2] - ends[segment, 0], ends[segment, 3] - ends[segment, 1]
            left = (east * (y - ends[segment, 1]) - north * (x - ends[segment, 0])) / math.hypot(east, north)
            # At a vertex two segments tie. The one that faces the place wins, else the next on its side's walk.
            faces = abs(left) > squarest + math.copysign(1e-6, -left)
            if edge < best - 1e-7 or (edge < best + 1e-7 and faces):
                best, squarest, found[place] = edge, abs(left), segment
    return found


def foot_on(segments: Segments, segment: Ints, xy: Floats) -> Foot:
    """The foot of each place on its own segment."""
    ends = segments.ends[segment]
    direction, length = headings(ends)
    along = np.clip(dot(xy - ends[:, :2], direction), 0.0, length)
    vector = xy - ends[:, :2] - direction * along[:, None]
    distance = np.sqrt(dot(vector, vector))
    away = np.where(
        distance[:, None] > 1e-6, vector / np.maximum(distance, 1e-6)[:, None], left_of(direction)
    )
    right = (cross(direction, away) < -1e-9).astype(np.int64)
    return Foot(segment, along, right, distance, settled(distance - segments.half_width[segment]), away)


def nearest_foot(segments: Segments, xy: Floats, candidates: Ints, first: Ints, last: Ints) -> Foot:
    """For place k, the foot on the nearest of `candidates[first[k]:last[k]]`, of which there is at least one."""
    return foot_on(segments, _nearest(xy, first, last, candidates, segments.ends, segments.half_width), xy)
