"""All that follows from the plan of roads and footprints, whatever the traffic and the method."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from facade_eval.arrays import Bools, Floats, Footprints
from facade_eval.settings import Settings
from facade_eval.site.bands import Parts, find_parts, strip_weights
from facade_eval.site.blocks import Blocks, cut_blocks, merge_like
from facade_eval.site.buildings import with_estimates, with_zones
from facade_eval.site.exposures import Exposures, Pairs, find_exposures, find_pairs, pairs_of
from facade_eval.site.nearest import foot_on
from facade_eval.site.network import Network
from facade_eval.site.panels import Panels, find_panels
from facade_eval.site.parameters import measure_blocks
from facade_eval.site.plane import as_footprints, best_of


@dataclass(frozen=True)
class Obstacles:
    """Every footprint that can shield, in order of id, so that nothing depends on the order of the input."""

    frame: GeoDataFrame
    footprints: Footprints
    tree: shapely.STRtree


@dataclass(frozen=True)
class Layout:
    """The buildings in the band, with their roads, blocks and walls."""

    network: Network
    obstacles: Obstacles
    buildings: GeoDataFrame  # with every attribute filled in
    by_floor: Bools  # its dwellings are shared among its floors
    pairs: Pairs
    blocks: Blocks
    parameters: pd.DataFrame  # a row for each block
    panels: Panels
    exposures: Exposures
    parts: Parts


def find_obstacles(buildings: GeoDataFrame, settings: Settings) -> Obstacles:
    """Footprints as flat arrays, with estimated heights where there are none."""
    frame = buildings.sort_values("id", ignore_index=True)
    shapes = frame.geometry.to_numpy()
    height = with_estimates(frame, settings)["height"].to_numpy()
    return Obstacles(frame, as_footprints(shapes, height), shapely.STRtree(shapes))


def _landmarks(network: Network, pairs: Pairs, obstacles: Obstacles) -> Floats:
    """On each ring, the station of the largest footprint beside it."""
    landmark = np.zeros(len(network.chains))
    closed = np.array([chain.closed for chain in network.chains])
    beside = np.flatnonzero(closed[network.segments.chain[pairs.segment]])
    rows, segment = pairs.rows[pairs.building[beside]], pairs.segment[beside]
    foot = foot_on(network.segments, segment, obstacles.footprints.circle[rows, :2])
    chain = network.segments.chain[segment]
    best = best_of(chain, -np.round(shapely.area(obstacles.tree.geometries[rows]), 2), rows, foot.distance)
    landmark[chain[best]] = (network.station[segment] + foot.along)[best]
    return landmark


def lay_out(
    network: Network, obstacles: Obstacles, zoning: GeoDataFrame | None, settings: Settings
) -> Layout:
    """Find the band's buildings, cut and measure the blocks, and place the buildings in them."""
    footprints, tree = obstacles.footprints, obstacles.tree
    pairs = find_pairs(network, tree)
    blocks = cut_blocks(network, _landmarks(network, pairs, obstacles))
    parameters, legs = measure_blocks(network, blocks, footprints, pairs.rows[pairs.building], pairs.segment)
    if settings.merge_blocks:
        blocks = merge_like(blocks, parameters)
        parameters, legs = measure_blocks(
            network, blocks, footprints, pairs.rows[pairs.building], pairs.segment
        )

    def with_buildings(pairs: Pairs) -> Layout:
        buildings = with_estimates(
            with_zones(obstacles.frame.iloc[pairs.rows].reset_index(drop=True), zoning), settings
        )
        dwellings, use = buildings["dwellings"].to_numpy(), buildings["use"]
        by_floor = ((use == "apartment") | (use.isin(("mixed", "other")) & (dwellings > 1))).to_numpy(bool)
        split, areas = strip_weights(network, pairs, footprints, by_floor & (dwellings > 0))
        panels = find_panels(footprints, tree, pairs.rows, np.isin(np.arange(len(buildings)), split))
        exposures = find_exposures(network, blocks, legs, pairs, panels, footprints, tree)
        parts = find_parts(exposures, dwellings, split, areas)
        return Layout(
            network, obstacles, buildings, by_floor, pairs, blocks, parameters, panels, exposures, parts
        )

    layout = with_buildings(pairs)
    if settings.sections is None:
        return layout
    counted = network.pieces["section_id"].isin(settings.sections).to_numpy(bool)
    return with_buildings(pairs_of(pairs, counted[layout.exposures.piece[layout.exposures.owner]]))
