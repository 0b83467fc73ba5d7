"""The places on a building's walls where a receiver can stand."""

from typing import NamedTuple

import numpy as np
import shapely

from facade_eval.arrays import Bools, Floats, Footprints, Ints, offsets, spans
from facade_eval.compiled import kernel, map_ranges
from facade_eval.site.plane import headings, left_of, settled

STANDOFF = 1.0
# A wall with less room before it is shared with a neighbour. Metres.
LEAST_GAP = 0.2
# Longer walls are divided, into an odd number of panels so that one is in the middle. Metres.
LONGEST_PANEL = 15.0
# Shorter walls are mere jogs, and only one in this much of the outline counts as a face. Metres.
SHORTEST_FACE = 2.5
JOG_SPACING = 12.0


class Panels(NamedTuple):
    """Parts of walls with room before them, in order of building. Each building has at least one."""

    building: Ints
    wall_xy: Floats  # the panel's middle
    xy: Floats  # where its receiver stands
    outward: Floats
    free: Bools  # the receiver is outside every footprint
    face: Bools  # it is one of the building's faces for the ray method
    enclosed: Bools  # it had to move out past other buildings


@kernel
def _standoffs(
    walls: Floats, start: Ints, others: Ints, first: Ints, last: Ints, xy: Floats, outward: Floats
) -> Floats:
    """How far off each panel its receiver stands: 1 m, the middle of a narrower gap, or 0 where there's no room.

    The footprints that can be in panel k's way, its own among them, are `others[first[k]:last[k]]`.
    """
    standoff = np.zeros(len(xy))
    for panel in range(len(xy)):
        east, north = outward[panel, 0], outward[panel, 1]
        x, y = xy[panel, 0] + 0.01 * east, xy[panel, 1] + 0.01 * north
        room, inside = np.inf, False
        for other in range(first[panel], last[panel]):
            crossings = 0
            for wall in range(start[others[other]], start[others[other] + 1]):
                x0, y0, x1, y1 = (
                    walls[wall, 0] - x,
                    walls[wall, 1] - y,
                    walls[wall, 2] - x,
                    walls[wall, 3] - y,
                )
                left0, left1 = east * y0 - north * x0, east * y1 - north * x1
                if (left0 < 1e-6) != (left1 < 1e-6):
                    ahead0, ahead1 = east * x0 + north * y0, east * x1 + north * y1
                    ahead = ahead0 + (ahead1 - ahead0) * min(max(left0 / (left0 - left1), 0.0), 1.0)
                    if ahead > 0:
                        crossings += 1
                        room = min(room, ahead + 0.01)
            inside |= crossings % 2 == 1
        if not inside and room > LEAST_GAP + 1e-4:
            standoff[panel] = STANDOFF if room > STANDOFF + 0.0501 else room / 2
    return standoff


def _free_enclosed(panels: Panels, tree: shapely.STRtree) -> None:
    """Give each building without a free wall the nearest place straight out from a wall, in place."""
    has_room = np.zeros(len(tree.geometries), bool)
    has_room[panels.building[panels.free]] = True
    stuck = np.flatnonzero(~has_room[panels.building])
    distance = STANDOFF
    while len(stuck):
        xy = panels.wall_xy[stuck] + panels.outward[stuck] * distance
        blocked = np.zeros(len(stuck), bool)
        blocked[tree.query(shapely.points(xy), "dwithin", LEAST_GAP)[0]] = True
        out = stuck[~blocked]
        panels.xy[out], panels.free[out], panels.enclosed[out] = xy[~blocked], True, True
        stuck = stuck[~np.isin(panels.building[stuck], panels.building[out])]
        distance += STANDOFF


def find_panels(footprints: Footprints, tree: shapely.STRtree, rows: Ints, fine: Bools) -> Panels:
    """The panels of the footprints `rows`. Those marked `fine` get three times as many, to find each band."""
    wall, owner = spans(footprints.start[rows], footprints.start[rows + 1])
    ends = footprints.walls[wall]
    direction, length = headings(ends)
    length = settled(length)
    around = np.cumsum(length)
    around = settled(around - (around - length)[np.searchsorted(owner, owner)])
    face = (length >= SHORTEST_FACE) | (around // JOG_SPACING > settled(around - length) // JOG_SPACING)

    thirds = np.where(fine[owner] & (length > SHORTEST_FACE), 3, 1)
    count = (np.ceil(length / LONGEST_PANEL).astype(np.int64) | 1) * thirds
    number, wall = spans(np.zeros_like(count), count)
    wall_xy = ends[wall, :2] + (ends[wall, 2:] - ends[wall, :2]) * ((number + 0.5) / count[wall])[:, None]
    outward, owner = -left_of(direction)[wall], owner[wall]

    bounds = shapely.bounds(tree.geometries[rows]) + np.array([-1, -1, 1, 1]) * (STANDOFF + 0.1)
    asking, others = tree.query(shapely.box(*bounds.T))
    near = offsets(np.bincount(asking, minlength=len(rows)))
    first, last = near[owner], near[owner + 1]

    def stand(low: int, high: int) -> Floats:
        part = slice(low, high)
        return _standoffs(
            footprints.walls, footprints.start, others, first[part], last[part], wall_xy[part], outward[part]
        )

    standoff = np.concatenate(map_ranges(stand, len(owner), 50_000))
    panels = Panels(
        building=rows[owner],
        wall_xy=wall_xy,
        xy=wall_xy + outward * standoff[:, None],
        outward=outward,
        free=standoff > 0,
        face=face[wall] & (number % thirds[wall] == thirds[wall] // 2) & (standoff == STANDOFF),
        enclosed=np.zeros(len(owner), bool),
    )
    _free_enclosed(panels, tree)
    return Panels._make(column[panels.free] for column in panels)
