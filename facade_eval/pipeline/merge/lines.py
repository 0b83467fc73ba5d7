"""Takes out of some lines the stretches that run along others."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import shapely
from geopandas import GeoDataFrame
from shapely.ops import substring

from facade_eval.arrays import Floats, Ints
from facade_eval.site.plane import Shapes, as_lines, cross, dot, headings, straight_bits

# Lines are compared in bits of this length, and a shorter remnant than the next is only a drawing's error. Metres.
BIT = 20.0
REMNANT = 3.0
PARALLEL = np.cos(np.radians(15))

Tolerance = Callable[[Ints, Ints], Floats]
"""For pairs of an old and a new line, the metres within which they are one; below 0 where they never are."""


def outlines(frame: GeoDataFrame) -> list[bytes]:
    """A key for each shape, whatever its direction or first vertex."""
    return list(shapely.to_wkb(shapely.normalize(frame.geometry.to_numpy())))


def uncovered(old: Shapes, new: Shapes, tolerance: Tolerance, farthest: float) -> Shapes:
    """What is left of each `old` line. One that runs along no `new` line comes back as it is."""
    ends, line = straight_bits(shapely.segmentize(old, BIT))
    other_ends, other_line = straight_bits(shapely.segmentize(new, BIT))
    if not len(ends) or not len(other_ends):
        return old
    (direction, length), other_direction = headings(ends), headings(other_ends)[0]
    station = np.cumsum(length) - length
    station -= station[np.searchsorted(line, line)]
    bit, other = shapely.STRtree(as_lines(other_ends)).query(as_lines(ends), "dwithin", farthest)

    along = [dot(end - ends[bit, :2], direction[bit]) for end in np.hsplit(other_ends[other], 2)]
    low, high = np.clip(np.sort(along, axis=0), 0, length[bit])
    middle = ends[bit, :2] + direction[bit] * (low + high)[:, None] / 2
    apart = np.abs(cross(other_direction[other], middle - other_ends[other, :2]))
    covers = (high > low + 0.01) & (apart <= tolerance(line[bit], other_line[other]))
    covers &= np.abs(dot(direction[bit], other_direction[other])) > PARALLEL

    stretches = defaultdict(list)
    for one, start, stop in zip(bit[covers], low[covers], high[covers], strict=True):
        stretches[line[one]].append((station[one] + start, station[one] + stop))
    left = old.copy()
    for number, covered in stretches.items():
        left[number] = _between(old[number], sorted(covered))
    return left


def _between(line: shapely.LineString, covered: list[tuple[float, float]]) -> shapely.Geometry:
    gaps, reached = [], 0.0
    for start, stop in [*covered, (line.length, line.length)]:
        if start > reached:
            gaps.append((reached, start))
        reached = max(reached, stop)
    # Lines that meet end to end at a bend cover a little of one another.
    if sum(stop - start for start, stop in gaps) > max(line.length - REMNANT, line.length / 2):
        return line
    return shapely.MultiLineString([substring(line, *gap) for gap in gaps if gap[1] - gap[0] >= REMNANT])


def with_lines(frame: GeoDataFrame, lines: Shapes) -> GeoDataFrame:
    """The frame with these lines, a row for each of their parts."""
    parts, row = shapely.get_parts(lines, return_index=True)
    return frame.iloc[row].set_geometry(parts, crs=frame.crs).reset_index(drop=True)
