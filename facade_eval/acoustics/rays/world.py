"""A scene turned into the kernels' tables: lanes, obstacles, and a grid to find the obstacles by."""

import numpy as np
from scipy.spatial import cKDTree

from facade_eval.acoustics.coefficients import C_SPEC_STRUCTURE
from facade_eval.acoustics.rays import records
from facade_eval.acoustics.rays.records import LANE, SHAPE, Record, Sources, Table, World
from facade_eval.arrays import Barriers, Floats, Footprints, Ints, Scene, Segments, Terrain, offsets, spans
from facade_eval.schema import BELT_KINDS, STRUCTURES

VIADUCT, EMBANKMENT, CUTTING = (STRUCTURES.index(name) for name in ("viaduct", "embankment", "cutting"))
GIRDER = 1.5
"""m from a viaduct's surface down to the source of its structure-borne noise."""
GRID_CELL = 24.0
GRID_SIDE = 256
"""The most cells along a side of the grid."""


def join_straight(segments: Segments) -> Segments:
    """Segments that go straight on as one, so that where a line was cut moves no ray."""
    step = segments.ends[:, 2:] - segments.ends[:, :2]
    length = np.hypot(step[:, 0], step[:, 1])
    if not (length > 0).all():
        return join_straight(segments.take(np.flatnonzero(length > 0)))
    heading = step / length[:, None]
    joined = (np.abs(heading[1:] - heading[:-1]) < 1e-7).all(axis=1)
    joined &= (np.abs(segments.ends[1:, :2] - segments.ends[:-1, 2:]) < 1e-6).all(axis=1)
    for column in (segments.piece, segments.half_width, segments.offset, segments.height, segments.c_spec):
        joined &= column[1:] == column[:-1]
    if not joined.any():
        return segments
    runs = segments.take(np.flatnonzero(np.append(True, ~joined)))
    last = np.append(~joined, True)
    runs.ends[:, 2:], runs.mitre[:, 2:] = segments.ends[last, 2:], segments.mitre[last, 2:]
    return runs


def join_barriers(barriers: Barriers) -> Barriers:
    """Bits of barrier that go straight on as one, in whatever order and direction they were drawn."""
    step = barriers.ends[:, 2:] - barriers.ends[:, :2]
    if len(step) < 2:
        return barriers
    # Any direction will do that a drawn line is unlikely to be square to.
    backwards = step @ (0.8191, 0.5737) < 0
    ends = np.where(backwards[:, None], barriers.ends[:, [2, 3, 0, 1]], barriers.ends)
    heading = np.arctan2(ends[:, 3] - ends[:, 1], ends[:, 2] - ends[:, 0])
    gap, after = cKDTree(ends[:, :2]).query(ends[:, 2:], distance_upper_bound=1e-6)
    own = np.arange(len(ends))
    after = np.where(np.isfinite(gap), after, own)
    alike = np.abs(heading[after] - heading) < 1e-7
    for column in barriers[1:]:
        alike &= column[after] == column
    last = np.where(alike, after, own)
    first = np.setdiff1d(own, last[last != own])
    for _ in range(len(ends).bit_length()):
        last = last[last]
    ends[:, 2:] = ends[last, 2:]
    return barriers._replace(ends=ends).take(first)


def _surface(segments: Segments) -> Floats:
    """The height of each road surface, which only a structure lifts or sinks."""
    return np.where(np.isin(segments.structure, (VIADUCT, EMBANKMENT, CUTTING)), segments.height, 0.0)


def _half_width(segments: Segments) -> Floats:
    """Half of the road's width, with room for its lanes."""
    return np.maximum(segments.half_width, segments.offset + 0.5)


def _within(ends: Floats, box: Floats) -> Ints:
    """The lines whose bounds meet the box (x0, y0, x1, y1)."""
    low, high = np.minimum(ends[:, :2], ends[:, 2:]), np.maximum(ends[:, :2], ends[:, 2:])
    return np.flatnonzero((low[:, 0] <= box[2]) & (low[:, 1] <= box[3]) & (high >= box[:2]).all(axis=1))


def build_sources(segments: Segments, box: Floats, borne: bool) -> tuple[Sources, Ints]:
    """The lanes, with their roads and pieces numbered from 0, and the scene's number of each such piece."""
    surface, half_width = _surface(segments), _half_width(segments)
    two_way = segments.offset > 0
    rows = np.concatenate((np.arange(len(surface)), np.flatnonzero(two_way)))
    shift = np.concatenate((segments.offset, -segments.offset[two_way]))
    decks = np.flatnonzero((segments.structure[rows] == VIADUCT) & borne)
    under = np.arange(len(rows) + len(decks)) >= len(rows)
    rows, shift = np.append(rows, rows[decks]), np.append(shift, shift[decks])
    ends = segments.ends[rows] + shift[:, None] * segments.mitre[rows]
    length = np.hypot(ends[:, 2] - ends[:, 0], ends[:, 3] - ends[:, 1])
    order = np.lexsort((segments.piece[rows], segments.road[rows]))
    order = order[length[order] > 1e-9]
    rows, shift, under, ends, length = rows[order], shift[order], under[order], ends[order], length[order]

    lanes = np.zeros(len(rows), LANE)
    lanes["x"], lanes["y"], lanes["length"] = ends[:, 0], ends[:, 1], length
    lanes["dx"], lanes["dy"] = (ends[:, 2] - ends[:, 0]) / length, (ends[:, 3] - ends[:, 1]) / length
    lanes["height"] = np.where(under, np.maximum(surface[rows] - GIRDER, 0), surface[rows])
    lanes["share"] = 10**-0.8 * np.where(two_way[rows], 0.5, 1.0)
    lanes["c_spec"] = np.where(under, C_SPEC_STRUCTURE, segments.c_spec[rows])
    lanes["left"], lanes["right"] = half_width[rows] - shift, half_width[rows] + shift
    lanes["raised"], lanes["borne"] = (surface[rows] > 0) & ~under, under
    road, piece = segments.road[rows], segments.piece[rows]
    new_road = np.diff(road, prepend=road[:1] - 1) != 0
    new_piece = new_road | (np.diff(piece, prepend=piece[:1]) != 0)
    lanes["road"], lanes["piece"] = np.cumsum(new_road) - 1, np.cumsum(new_piece) - 1
    road_start = np.append(np.flatnonzero(new_road), len(rows))
    piece_start = np.append(lanes["piece"][new_road], new_piece.sum())
    return Sources(lanes, road_start, road[new_road], piece_start, _within(ends, box)), piece[new_piece]


def _road_edges(segments: Segments) -> tuple[Footprints, Ints]:
    """Both edges of every road that is off the ground, with the road to their left, and their kinds."""
    raised = segments.take(np.flatnonzero(_surface(segments)))
    shift = _half_width(raised)[:, None] * raised.mitre
    ends = np.concatenate((raised.ends - shift, (raised.ends + shift)[:, [2, 3, 0, 1]]))
    kind = np.where(raised.structure == VIADUCT, records.DECK, records.SHOULDER)
    kind[raised.height < 0] = records.CUTTING
    return _lines(ends, np.tile(np.maximum(raised.height, 0), 2)), np.tile(kind, 2)


def _lines(ends: Floats, height: Floats) -> Footprints:
    return Footprints(ends, np.arange(len(ends) + 1), height, np.empty((len(ends), 3)))


def _elevations(terrain: Terrain, x: Floats, y: Floats) -> Floats:
    from scipy.ndimage import map_coordinates

    places = [(y - terrain.y0) / terrain.cell, (x - terrain.x0) / terrain.cell]
    return np.asarray(map_coordinates(terrain.z, places, order=1, mode="nearest"))


def _build_shapes(scene: Scene) -> tuple[Table, Floats]:
    """Every obstacle and its walls. The footprints come first, so they keep their numbers."""
    barriers = join_barriers(scene.barriers)
    edges, edge_kind = _road_edges(scene.segments)
    groups = (scene.footprints, _lines(barriers.ends, barriers.top), edges, scene.belts)
    walls = np.concatenate([group.walls.reshape(-1, 4) for group in groups], dtype=np.float64)
    count = np.concatenate([np.diff(group.start) for group in groups])
    start = offsets(count)
    shapes = np.zeros(len(count), SHAPE)
    shapes["first"], shapes["last"] = start[:-1], start[1:]
    shapes["height"] = np.concatenate([group.height for group in groups])
    _, of_barriers, of_edges, of_belts = np.split(shapes, np.cumsum([len(g.height) for g in groups[:-1]]))
    of_barriers["kind"], of_barriers["bottom"] = records.BARRIER, barriers.bottom
    of_barriers["absorptive"] = barriers.absorptive
    of_barriers["loss"] = np.minimum(barriers.transmission_loss, records.HUGE)
    of_edges["kind"], of_edges["bottom"] = edge_kind, np.where(edge_kind == records.DECK, edges.height, 0)
    of_belts["kind"] = np.where(scene.belt_kind == BELT_KINDS.index("trees"), records.TREES, records.GRASS)

    # The circles decide where rays go, so they must turn with the scene, as one round a bounding box doesn't.
    owner = np.repeat(np.arange(len(count)), count)
    squared = np.zeros((2, len(walls)))
    for axis, name in enumerate("xy"):
        ends = walls[:, axis::2].T
        shapes[name] = np.bincount(owner, ends[0] + ends[1], len(count)) / np.maximum(2 * count, 1)
        squared += (ends - shapes[name][owner]) ** 2
    shapes["radius"][count > 0] = np.sqrt(np.maximum.reduceat(squared.max(axis=0), start[:-1][count > 0]))
    if scene.terrain is not None:
        shapes["base"] = _elevations(scene.terrain, shapes["x"], shapes["y"])
    return shapes, walls


def _build_grid(shapes: Table, box: Floats, model: Record) -> tuple[Ints, Ints]:
    """The shapes in each cell of a grid over the box. Its outermost cells go on for ever."""
    # Shared walls tie, and the first one found wins: so shapes must come in one order, whatever the box.
    box = np.append(np.floor(box[:2] / GRID_CELL) * GRID_CELL, box[2:])
    cell = max(GRID_CELL, (box[2:] - box[:2]).max() / GRID_SIDE)
    columns, rows = ((box[2:] - box[:2]) / cell).astype(int) + 1
    model.grid_x, model.grid_y, model.grid_cell, model.columns, model.rows = *box[:2], cell, columns, rows
    reach = np.array([[-1], [1]]) * (shapes["radius"] + records.TOUCH)
    west, east = np.clip((shapes["x"] + reach - box[0]) / cell, 0, columns - 1).astype(np.int64)
    south, north = np.clip((shapes["y"] + reach - box[1]) / cell, 0, rows - 1).astype(np.int64)
    row, shape = spans(south, np.where((shapes["radius"] > 0), north + 1, south))
    column, run = spans(west[shape], east[shape] + 1)
    cells = row[run] * columns + column
    order = np.argsort(cells.astype(np.uint32), kind="stable")
    return offsets(np.bincount(cells, minlength=rows * columns)), shape[run[order]]


def build_world(scene: Scene, box: Floats, model: Record) -> World:
    """The obstacles, indexed over the box. What the scene decides of `model` is written to it."""
    shapes, walls = _build_shapes(scene)
    model.extras |= len(scene.belt_kind) > 0
    model.leaky = np.isfinite(scene.barriers.transmission_loss).any()
    elevation = np.zeros((1, 1))
    if scene.terrain is not None:
        elevation = np.require(scene.terrain.z, np.float64, ("C", "W"))
        model.terrain = True
        model.terrain_x, model.terrain_y, model.terrain_cell = scene.terrain[1:]
    return World(shapes, walls, *_build_grid(shapes, box, model), elevation)
