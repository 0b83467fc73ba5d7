"""Receivers on the façades, the groups of dwellings that they judge, and what each hears."""

from typing import NamedTuple

import numpy as np

from facade_eval.arrays import Bools, Floats, Ints, Probes, Profiles, offsets, spans
from facade_eval.settings import Settings
from facade_eval.site.bands import BAND_STEP, strips_at
from facade_eval.site.buildings import STOREY_HEIGHT
from facade_eval.site.layout import Layout
from facade_eval.site.nearest import Foot, nearest_foot
from facade_eval.site.plane import best_of, cross, dot

GROUND_FLOOR = 1.2
# A wall turned further than this from a road has its back to it.
BACK_TURNED = np.cos(np.radians(120))


class Groups(NamedTuple):
    """Dwellings judged together, at the loudest of their receivers: a house, or one floor of a part of a block."""

    building: Ints
    near: Bools
    dwellings: Ints


class Receivers(NamedTuple):
    """Façade points, in order of building, panel and floor."""

    building: Ints
    panel: Ints
    floor: Ints  # from 1
    height: Floats
    group: Ints


class Listening(NamedTuple):
    """One façade point in plan and one of its building's roads. Each has a hearing on each floor."""

    probes: Probes
    profiles: Profiles
    exposure: Ints
    in_road: Bools
    receiver: Ints  # of each hearing


def _part_panels(layout: Layout, by_ray: Bools) -> tuple[Ints, Ints]:
    """The parts and panels at which receivers stand, in order. `by_ray` marks buildings that get every face."""
    parts, panels, pairs, exposures = layout.parts, layout.panels, layout.pairs, layout.exposures
    foremost = np.flatnonzero(parts.foremost)
    # A stub that is shorter than it is wide, as junctions leave, is heard but has no façade of its own.
    pieces = layout.network.pieces
    length = np.bincount(pieces["road"], pieces["stop"] - pieces["start"])
    faced = length[exposures.road] >= pieces["width"].to_numpy()[exposures.piece]
    faced[exposures.owner] = True
    chosen = [(foremost[exposures.building[faced]], exposures.front[faced])]

    wanted = np.flatnonzero(~parts.foremost | by_ray[parts.building])
    rows = pairs.rows[parts.building[wanted]]
    panel, part = spans(np.searchsorted(panels.building, rows), np.searchsorted(panels.building, rows + 1))
    part = wanted[part]
    building = parts.building[part]
    strip, depth = strips_at(layout.network, pairs, building, panels.xy[panel])
    inside = (strip == parts.strip[part]) | (parts.strip[part] < 0)
    face = inside & panels.face[panel] & by_ray[building]
    chosen.append((part[face], panel[face]))

    # A part further back is judged on its side walls, as near to the road as they come within its band.
    rear = np.flatnonzero(~parts.foremost[part])
    part, panel, inside, depth = part[rear], panel[rear], inside[rear], depth[rear]
    front = exposures.front[exposures.owner[parts.building[part]]]
    side = np.round(cross(panels.outward[front], panels.outward[panel]), 6) > 0
    along = np.round(cross(panels.outward[front], panels.xy[panel] - panels.xy[front]), 4)
    cost = np.where(inside, depth, 1e3 + np.abs(depth - (parts.strip[part] // 2 + 0.5) * BAND_STEP))
    each_side = best_of(2 * part + side, cost, along)
    for best in (each_side[inside[each_side]], best_of(part, cost, along)):
        chosen.append((part[best], panel[best]))
    count = max(len(panels.xy), 1)
    return np.divmod(np.unique(np.concatenate([part * count + panel for part, panel in chosen])), count)


def _groups(layout: Layout) -> tuple[Groups, Ints]:
    """The groups, and the first of each part. Dwellings are dealt out floor by floor from the lowest."""
    parts, buildings = layout.parts, layout.buildings
    storeys = np.where(layout.by_floor, buildings["storeys"].to_numpy(), 1)[parts.building]
    shops = ((buildings["use"] == "mixed").to_numpy(bool)[parts.building] & (storeys > 1)).astype(np.int64)
    floor, part = spans(np.zeros_like(storeys), storeys)
    floor, lived_in = floor - shops[part], (storeys - shops)[part]

    def dealt(count: Ints) -> Ints:
        return np.asarray((count[part] - floor + lived_in - 1) // lived_in)

    dwellings = np.where(floor >= 0, dealt(parts.before + parts.dwellings) - dealt(parts.before), 0)
    return Groups(parts.building[part], parts.near[part], dwellings), offsets(storeys)


def _to_road_edge(layout: Layout, foot: Foot, xy: Floats) -> tuple[Floats, Foot]:
    """Places inside a road's width, moved out to its edge: the outer one where a second carriageway adjoins."""
    network = layout.network
    piece, half_width = network.segments.piece[foot.segment], network.segments.half_width[foot.segment]
    inside = foot.edge < 0
    cramped = network.pieces["inner_gap"].to_numpy()[piece] < 1
    across = inside & cramped & (network.pieces["inner_side"].to_numpy()[piece] == foot.right)
    away = np.where(across[:, None], -foot.away, foot.away)
    moved = np.where(
        inside[:, None], xy - foot.away * foot.distance[:, None] + away * half_width[:, None], xy
    )
    distance = np.where(inside, half_width, foot.distance)
    return moved, foot._replace(
        right=foot.right ^ across, distance=distance, edge=np.maximum(foot.edge, 0), away=away
    )


def _profiles(layout: Layout, exposure: Ints, foot: Foot, open_front: Bools) -> Profiles:
    """The cross-section from each source line to each place, through the block of its building."""
    segments, pieces = layout.network.segments, layout.network.pieces
    piece, offset = segments.piece[foot.segment], segments.offset[foot.segment]
    inner = pieces["inner_side"].to_numpy()[piece] == foot.right
    apart = pieces["partner_distance"].to_numpy()[piece]
    other = np.where(
        apart > 0, np.abs(foot.distance + np.where(inner, -apart, apart)), foot.distance + offset
    )
    distance = np.maximum(np.column_stack((foot.distance - offset, other)), 0.0)
    block = layout.parameters.iloc[layout.exposures.block[exposure]]
    return Profiles(
        chain=segments.chain[foot.segment],
        right=foot.right,
        shielded=~open_front,
        distance=distance,
        depth=foot.edge,
        road_height=segments.height[foot.segment],
        **{name: block[name].to_numpy() for name in block.columns},
    )


def place_receivers(layout: Layout, by_ray: Bools, settings: Settings) -> tuple[Receivers, Groups, Listening]:
    """Receivers for every building in the band. `by_ray` marks the exposures that rays will compute."""
    buildings, exposures, panels, pairs = layout.buildings, layout.exposures, layout.panels, layout.pairs
    part, panel = _part_panels(layout, np.bincount(exposures.building, by_ray, len(buildings)) > 0)
    building = layout.parts.building[part]
    groups, first_group = _groups(layout)

    one_height = buildings["use"].isin(("house", "mixed")).to_numpy(bool) & ~layout.by_floor
    one_height &= settings.house_height != "loudest"
    floors = np.where(one_height, 1, buildings["storeys"].to_numpy())[building]
    floor, spot = spans(np.zeros_like(floors), floors)
    group = first_group[part[spot]] + floor * layout.by_floor[building[spot]]
    height = GROUND_FLOOR + STOREY_HEIGHT * floor
    if settings.house_height != "loudest":
        height[one_height[building[spot]]] = settings.house_height
        floor[one_height[building[spot]]] = settings.house_height // STOREY_HEIGHT
    receivers = Receivers(building[spot], panel[spot], floor + 1, height, group)

    exposure, spot = spans(exposures.of_building[building], exposures.of_building[building + 1])
    start, panel = pairs.of_exposure, panel[spot]
    foot = nearest_foot(
        layout.network.segments, panels.xy[panel], pairs.segment, start[exposure], start[exposure + 1]
    )
    # At a corner, the façade on one road also stands open to the other.
    round_corner = np.isin(panel, exposures.front) & (-dot(panels.outward[panel], foot.away) > BACK_TURNED)
    open_front = exposures.first_row[exposure] & ((panel == exposures.front[exposure]) | round_corner)
    xy, edge_foot = _to_road_edge(layout, foot, panels.xy[panel])
    receiver = spans(offsets(floors)[spot], offsets(floors)[spot + 1])[0]
    probes = Probes(
        xy, exposures.road[exposure], panels.building[panel], offsets(floors[spot]), height[receiver]
    )
    profiles = _profiles(layout, exposure, edge_foot, open_front)
    return receivers, groups, Listening(probes, profiles, exposure, foot.edge < 0, receiver)
