"""The section average: the free field of the real road, times the correction for the block's buildings."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from facade_eval.acoustics.building_groups import density_correction, simple_correction, three_paths
from facade_eval.acoustics.free_field import free_gains
from facade_eval.acoustics.view import open_view
from facade_eval.arrays import Bools, Floats, Footprints, Ints, Probes, Profiles, Segments
from facade_eval.settings import Settings

TERMS = ("x", "y", "z", "d1", "d2", "t1", "t2", "c1", "c2", "c3")


class Averages(NamedTuple):
    """Rows of free-field gains as in `Gains`, but for the two source lines, and the correction of each line."""

    receiver: Ints
    piece: Ints
    free: Floats  # (rows, 2)
    factor: Floats  # (receivers, 2): 10^(ΔL_bldgs / 10)
    terms: NDArray[np.float32]  # (receivers, 2, TERMS); 0 on a first-row façade
    view_angle: Floats  # for each probe, degrees
    view_share: Floats  # for each probe, the least factor that its view allows


def corrections(
    profiles: Profiles, probe: Ints, height: Floats, settings: Settings
) -> tuple[Floats, NDArray[np.float32]]:
    """The factor and the TERMS for each source line, at receivers `height` m above these probes."""
    factor, terms = np.ones((len(probe), 2)), np.zeros((len(probe), 2, len(TERMS)), np.float32)
    rows = np.flatnonzero(profiles.shielded[probe])
    own = profiles.take(probe[rows])
    for line, distance in enumerate(own.distance.T):
        front = distance - own.depth + own.setback
        paths = three_paths(
            distance.copy(),
            height[rows] - own.road_height,
            front,
            own.h - own.road_height,
            own.alpha,
            own.w1,
            own.beta,
            own.w2,
        )
        if settings.method != "simple":
            energy = paths.c1 + paths.c2 + paths.c3
        else:
            depth, none = paths.z - paths.y, np.zeros(len(rows))
            by_gaps = settings.simple_form == "gaps"
            decibels = (
                simple_correction(own.alpha, own.beta, depth)
                if by_gaps
                else density_correction(own.density, own.depth)
            )
            energy = 10 ** (decibels / 10)
            paths = paths._replace(d1=depth, d2=none, t1=none, t2=none, c1=energy, c2=none, c3=none)
        factor[rows, line], terms[rows, line] = np.minimum(energy, 1.0), np.column_stack(paths)
    return factor, terms


def section_averages(
    segments: Segments,
    footprints: Footprints,
    probes: Probes,
    profiles: Profiles,
    looking: Bools,
    settings: Settings,
) -> Averages:
    """What each probe hears of its road. Only those that are `looking` get a view angle."""
    first, last = (np.searchsorted(segments.road, probes.road, side) for side in ("left", "right"))
    floors, pieces = np.diff(probes.start), int(segments.piece.max()) + 1
    on_road = np.bincount(np.unique(segments.road * pieces + segments.piece) // pieces)
    most = int(on_road[probes.road] @ floors)
    receiver, piece, free, in_plan = free_gains(
        segments, first, last, probes, profiles.chain, profiles.right, pieces, most
    )

    probe = np.repeat(np.arange(len(floors)), floors)
    factor, terms = corrections(profiles, probe, probes.height, settings)
    angle, share = np.full(len(floors), np.nan), np.zeros(len(floors))
    angle[looking], in_view = open_view(
        probes.xy[looking], first[looking], last[looking], segments.ends, footprints
    )
    # θ / 180° is the share of an endless straight road. Beside a short or bent one, the true share can be more.
    share[looking] = np.minimum(np.maximum(angle[looking] / 180, in_view / in_plan[looking]), 1.0)
    if settings.view_floor:
        factor = np.maximum(factor, share[probe, None])
    return Averages(receiver.copy(), piece.copy(), free.copy(), factor, terms, angle, share)
