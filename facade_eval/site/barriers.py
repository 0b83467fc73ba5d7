"""Barriers as flat arrays, and the roads that they stand beside."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from facade_eval.arrays import Barriers, Bools, Floats, spans
from facade_eval.schema import BAND, STRUCTURES
from facade_eval.site.layout import Layout
from facade_eval.site.nearest import foot_on
from facade_eval.site.network import Network
from facade_eval.site.plane import as_lines, best_of, headings, left_of, straight_bits

# A barrier on a road follows its height in bits of this length, and is at most this far outside it. Metres.
STEP = 10.0
OVERHANG = 2.0
# A barrier concerns a building up to this much further from it than the road is. Metres.
SIDEWAYS = 30.0
# An added barrier stands this far inside the edge, so that the edge is behind it. Metres.
INSET = 0.25


def as_barriers(frame: GeoDataFrame | None, network: Network) -> Barriers:
    """Straight bits of barrier. One that is `on_road` stands on the highest road beneath it, else the nearest."""
    if frame is None or frame.empty:
        return Barriers(np.empty((0, 4)), np.empty(0), np.empty(0), np.empty(0, bool), np.empty(0))
    segments = network.segments
    on_road = (frame["on_road"] > 0).to_numpy(bool) & (len(segments.road) > 0)
    lines = frame.geometry.to_numpy()
    ends, line = straight_bits(np.where(on_road, shapely.segmentize(lines, STEP), lines))
    bottom = np.zeros(len(ends))
    raised = np.flatnonzero(on_road[line])
    if len(raised):
        middle = (ends[raised, :2] + ends[raised, 2:]) / 2
        bit, segment = network.tree.query(shapely.points(middle), "dwithin", segments.half_width.max() + BAND)
        outside = np.maximum(foot_on(segments, segment, middle[bit]).edge - OVERHANG, 0.0)
        best = best_of(bit, outside, -segments.height[segment])
        bottom[raised[bit[best]]] = segments.height[segment[best]]
    return Barriers(
        ends=ends,
        top=bottom + frame["height"].to_numpy(float)[line],
        bottom=bottom,
        absorptive=(frame["absorptive"] > 0).to_numpy(bool)[line],
        transmission_loss=frame["transmission_loss"].fillna(np.inf).to_numpy(float)[line],
    )


def off_ground(layout: Layout) -> Bools:
    """The exposures whose road leaves the ground within 50 m of the building."""
    segments, pairs = layout.network.segments, layout.pairs
    off = (segments.height != 0) | (segments.structure != STRUCTURES.index("ground"))
    return np.bincount(pairs.exposure, off[pairs.segment], len(layout.exposures.road)) > 0


def behind_barrier(layout: Layout, barriers: Barriers) -> Bools:
    """The exposures with a barrier that is both in the road's band and close to the building."""
    network, exposures = layout.network, layout.exposures
    found = np.zeros(len(exposures.road), bool)
    if len(barriers.top) and len(found):
        lines, half_width = as_lines(barriers.ends), network.segments.half_width.max()
        bit, segment = network.tree.query(lines, "dwithin", half_width + BAND)
        beside = (
            shapely.distance(lines[bit], network.lines[segment])
            <= network.segments.half_width[segment] + BAND
        )
        road = network.segments.road[segment[beside]]
        concerned = np.flatnonzero(np.isin(exposures.road, road))
        shapes = layout.obstacles.tree.geometries[layout.pairs.rows[exposures.building[concerned]]]
        within = np.maximum(exposures.edge[concerned], 0) + SIDEWAYS
        row, close = shapely.STRtree(lines).query(shapes, "dwithin", within)
        same_road = np.isin(
            exposures.road[concerned[row]] * len(lines) + close, road * len(lines) + bit[beside]
        )
        found[concerned[row[same_road]]] = True
    return found


def roadside_barriers(network: Network, barriers: Barriers) -> pd.DataFrame:
    """For each piece and side (`right`), the barrier inside its width that runs along half its section or more.

    Its columns are `inset` from the edge, `height`, `on_road`, `absorptive` and `transmission_loss`.
    """
    segments, pieces = network.segments, network.pieces
    direction, length = headings(segments.ends)
    count = np.ceil(length / STEP).astype(np.int64) * (len(barriers.top) > 0)
    step, segment = spans(np.zeros_like(count), count)
    weight = length[segment] / count[segment]
    xy = segments.ends[segment, :2] + direction[segment] * ((step + 0.5) * weight)[:, None]
    run = pieces.groupby(["section_id", "chain"]).ngroup().to_numpy()
    own_run, half_width = run[segments.piece[segment]], segments.half_width[segment]
    lines = as_lines(barriers.ends)
    tree, sides = shapely.STRtree(lines), []
    for right in (0, 1):
        reach: Floats = left_of(direction[segment]) * ((1 - 2 * right) * (half_width + 0.01))[:, None]
        place, bit = tree.query(as_lines(np.hstack((xy, xy + reach))), "intersects")
        # A viaduct's parapets are not the road's below it.
        own = (barriers.bottom[bit] == 0) | (
            np.abs(barriers.bottom[bit] - segments.height[segment[place]]) < 1
        )
        place, bit = place[own], bit[own]
        tallest = best_of(place, -barriers.top[bit])
        place, bit = place[tallest], bit[tallest]
        found = pd.DataFrame(
            {
                "run": own_run[place],
                "inset": np.round(
                    half_width[place] - shapely.distance(shapely.points(xy[place]), lines[bit]), 2
                ),
                "height": np.round(barriers.top[bit] - barriers.bottom[bit], 2),
                "on_road": barriers.bottom[bit] != 0,
                "absorptive": barriers.absorptive[bit],
                "transmission_loss": barriers.transmission_loss[bit],
            }
        ).sort_values(["run", "height", "inset"])
        covered = (
            np.bincount(own_run[place], weight[place], len(run)) >= np.bincount(own_run, weight, len(run)) / 2
        )
        by_run = found.groupby("run")
        typical = found[(by_run.cumcount() == by_run["run"].transform("size") // 2) & covered[found["run"]]]
        sides.append(
            pd.DataFrame({"piece": np.arange(len(run)), "run": run, "right": right}).merge(typical, on="run")
        )
    return pd.concat(sides, ignore_index=True).drop(columns="run")


def edge_barriers(network: Network, chosen: Bools, height: float) -> GeoDataFrame:
    """Unbroken barriers along the outer edges of the chosen pieces; on the road, or at the top of a cutting."""
    segments, inner_side = network.segments, network.pieces["inner_side"].to_numpy()
    right, segment = np.nonzero(chosen[segments.piece] & (inner_side[segments.piece] != np.array([[0], [1]])))
    shift = (1 - 2 * right) * (segments.half_width[segment] - INSET)
    lines = as_lines(segments.ends[segment] + segments.mitre[segment] * shift[:, None])
    columns = {"height": height, "on_road": (segments.height[segment] > 0) * 1.0, "absorptive": 0.0}
    return GeoDataFrame(columns | {"transmission_loss": np.nan}, geometry=lines, crs=network.pieces.crs)
