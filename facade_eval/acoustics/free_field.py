"""The level beside a finite, bent line source with nothing in the way.

A source of power W a metre gives 10^(L/10) = 10^−0.8 W ∫ dl / r² (ASJ RTN-Model: L_WA − 8 − 20 lg r).
"""

import math

import numpy as np

from facade_eval.arrays import Floats, Ints, Probes, Segments
from facade_eval.compiled import kernel

HALF_SPACE = 10**-0.8
# A straight road past this distance adds under 0.03 dB at the back of the band. Metres.
FARTHEST = 5000.0
# Past this distance, and this many times the receiver's height, the floors and the two lines are alike.
ALIKE = 300.0
ALIKE_HEIGHTS = 12.0
# No receiver is closer to a source than this, m.
CLOSEST = 0.5


def long_road_gain(distance: Floats) -> Floats:
    """10^−0.8 π / l, for an infinite straight line at a slant distance of l m."""
    return HALF_SPACE * np.pi / np.maximum(distance, CLOSEST)


@kernel
def line_integral(x0: float, y0: float, x1: float, y1: float, rise: float) -> float:
    """∫ dl / r² in 1/m along a straight line, for a receiver `rise` m above the origin."""
    squared = (x1 - x0) ** 2 + (y1 - y0) ** 2
    slant = max((x0 * y1 - y0 * x1) ** 2 + rise * rise * squared, CLOSEST * CLOSEST * squared)
    ahead = (x0 * (x1 - x0) + y0 * (y1 - y0)) * (x1 * (x1 - x0) + y1 * (y1 - y0))
    # Both are |a||b| × the length squared, times the sine and the cosine of the angle that the line subtends.
    sine, cosine = squared * math.sqrt(slant), slant + ahead
    if squared < 1e-12:
        return 0.0
    if sine < 0.03 * cosine:
        return squared * math.sqrt(squared) / cosine * (1 - (sine / cosine) ** 2 / 3)
    return math.atan2(sine, cosine) * math.sqrt(squared / slant)


@kernel
def nearest_squared(x0: float, y0: float, x1: float, y1: float) -> float:
    """The squared distance from the origin to a straight line between two points."""
    east, north = x1 - x0, y1 - y0
    share = min(max(-(x0 * east + y0 * north) / (east * east + north * north), 0.0), 1.0)
    return (x0 + share * east) ** 2 + (y0 + share * north) ** 2


@kernel
def free_gains(
    segments: Segments,
    first: Ints,
    last: Ints,
    probes: Probes,
    chain: Ints,
    right: Ints,
    pieces: int,
    rows: int,
) -> tuple[Ints, Ints, Floats, Floats]:
    """Rows of receiver, piece and the gains of the nearer and the further source line; `rows` at the most.

    Probe k hears the segments `first[k]:last[k]`. Last comes ∫ dl / r² in plan along each probe's centrelines.
    """
    receiver, piece, gain = np.empty(rows, np.int64), np.empty(rows, np.int64), np.empty((rows, 2))
    in_plan = np.zeros(len(first))
    most = 0
    for probe in range(len(first)):
        most = max(most, probes.start[probe + 1] - probes.start[probe])
    # The last floor of `sums` holds what all floors share.
    sums, heard, seen = np.zeros((pieces, most + 1, 2)), np.empty(pieces, np.int64), np.full(pieces, -1)
    ends, mitre, row = segments.ends, segments.mitre, 0
    for probe in range(len(first)):
        lowest, floors, count = probes.start[probe], probes.start[probe + 1] - probes.start[probe], 0
        x, y = probes.xy[probe, 0], probes.xy[probe, 1]
        alike = max(ALIKE, ALIKE_HEIGHTS * probes.height[lowest + floors - 1]) ** 2
        for segment in range(first[probe], last[probe]):
            x0, y0, x1, y1 = (
                ends[segment, 0] - x,
                ends[segment, 1] - y,
                ends[segment, 2] - x,
                ends[segment, 3] - y,
            )
            nearest = nearest_squared(x0, y0, x1, y1)
            if nearest > FARTHEST**2:
                continue
            own, offset, other = (
                segments.piece[segment],
                segments.offset[segment],
                segments.chain[segment] != chain[probe],
            )
            if seen[own] != probe:
                seen[own], heard[count] = probe, own
                count += 1
            flat = line_integral(x0, y0, x1, y1, 0.0)
            in_plan[probe] += flat
            lines = 2 if offset > 0 else 1
            for line in range(lines):
                slot = 1 if other else line
                if nearest > alike:
                    sums[own, most, slot] += flat / lines
                    continue
                shift = offset if line == right[probe] else -offset
                u0, v0 = x0 + shift * mitre[segment, 0], y0 + shift * mitre[segment, 1]
                u1, v1 = x1 + shift * mitre[segment, 2], y1 + shift * mitre[segment, 3]
                for floor in range(floors):
                    rise = probes.height[lowest + floor] - segments.height[segment]
                    sums[own, floor, slot] += line_integral(u0, v0, u1, v1, rise) / lines
        for floor in range(floors):
            for own in heard[:count]:
                receiver[row], piece[row] = lowest + floor, own
                for slot in range(2):
                    gain[row, slot] = HALF_SPACE * (sums[own, floor, slot] + sums[own, most, slot])
                    sums[own, floor, slot] = 0.0
                row += 1
        for own in heard[:count]:
            sums[own, most, 0] = sums[own, most, 1] = 0.0
    return receiver[:row], piece[:row], gain[:row], in_plan
