"""What a ray meets in plan: a search of the grid, and the blocks that make a path's vertical profile."""

import math
from typing import NamedTuple

from facade_eval.acoustics.rays.compiling import inlined, inner
from facade_eval.acoustics.rays.records import (
    BARRIER,
    BUILDING,
    CUTTING,
    DECK,
    HUGE,
    TERRAIN,
    TOUCH,
    Record,
    Table,
    World,
)
from facade_eval.arrays import Floats, Ints

LONG_WALL = 99.5
"""m from which a building's wall is a long edge, as barriers and the edges of roads always are."""
TERRAIN_SAMPLES = 400
"""The most samples of the ground out to the reach; they are otherwise half a cell, or 1 m, apart."""


class Ray(NamedTuple):
    """A line from (x, y) along the unit vector (dx, dy). After a reflection it starts at the receiver's image."""

    x: float
    y: float
    dx: float
    dy: float


@inner
def ground_at(model: Record, elevation: Floats, x: float, y: float) -> float:
    """The terrain's elevation, bilinear between its nodes and level beyond its rim."""
    rows, columns = elevation.shape
    across = min(max((x - model.terrain_x) / model.terrain_cell, 0.0), columns - 1.0)
    up = min(max((y - model.terrain_y) / model.terrain_cell, 0.0), rows - 1.0)
    west, south = int(across), int(up)
    east, north = min(west + 1, columns - 1), min(south + 1, rows - 1)
    low = elevation[south, west] + (across - west) * (elevation[south, east] - elevation[south, west])
    high = elevation[north, west] + (across - west) * (elevation[north, east] - elevation[north, west])
    return float(low + (up - south) * (high - low))


@inner
def search(
    model: Record,
    listener: Record,
    world: World,
    ray: Ray,
    box: tuple[float, float, float, float],
    found: Ints,
) -> int:
    """Fill `found` with the shapes whose circles meet a box: (from, to) along the ray, (from, to) to its left."""
    listener.search += 1
    stamp, shapes = listener.search, world.shapes
    along, aside = (box[0] + box[1]) / 2, (box[2] + box[3]) / 2
    half_length, half_width = box[1] - along + TOUCH, box[3] - aside + TOUCH
    x, y = ray.x + along * ray.dx - aside * ray.dy, ray.y + along * ray.dy + aside * ray.dx
    scale = 1 / model.grid_cell
    column, row = (x - model.grid_x) * scale, (y - model.grid_y) * scale
    wide = (half_length * abs(ray.dx) + half_width * abs(ray.dy)) * scale
    tall = (half_length * abs(ray.dy) + half_width * abs(ray.dx)) * scale
    last_column, last_row = model.columns - 1.0, model.rows - 1.0
    # In each row of cells, the box lies within a slanting strip.
    slant = ray.dx / ray.dy if abs(ray.dy) > 1e-6 else 0.0
    strip = half_width * scale / abs(ray.dy) + abs(slant) / 2 if abs(ray.dy) > 1e-6 else HUGE
    south, north = int(min(max(row - tall, 0.0), last_row)), int(min(max(row + tall, 0.0), last_row))
    count = 0
    for line in range(south, north + 1):
        west, east = column - wide, column + wide
        if 0 < line < last_row:
            middle = column + (line + 0.5 - row) * slant
            west, east = max(west, middle - strip), min(east, middle + strip)
        first = line * model.columns + int(min(max(west, 0.0), last_column))
        last = line * model.columns + int(min(max(east, 0.0), last_column))
        for slot in range(world.cell_start[first], world.cell_start[last + 1]):
            index = world.cell_shapes[slot]
            shape = shapes[index]
            east_of, north_of = shape.x - x, shape.y - y
            past = max(abs(east_of * ray.dx + north_of * ray.dy) - half_length, 0.0)
            beside = max(abs(north_of * ray.dx - east_of * ray.dy) - half_width, 0.0)
            # No branch here: it would be mispredicted half of the time.
            found[count] = index
            count += (past * past + beside * beside <= shape.radius * shape.radius) & (shape.seen != stamp)
            shape.seen = stamp
    return count


@inner
def _next_stretch(walls: Floats, first: int, last: int, ray: Ray, after: float) -> tuple[float, float, int]:
    """Where the ray next enters a polygon after `after`, where it then leaves, and the wall that it enters by."""
    near, far, entered = HUGE, HUGE, -1
    for leaving in range(2):
        for wall in range(first, last):
            x0, y0 = walls[wall, 0] - ray.x, walls[wall, 1] - ray.y
            x1, y1 = walls[wall, 2] - ray.x, walls[wall, 3] - ray.y
            side0, side1 = ray.dx * y0 - ray.dy * x0, ray.dx * y1 - ray.dy * x1
            if (side0 > 0) != (side1 > 0) and (side1 > 0) == leaving:
                at = (x0 * y1 - y0 * x1) / (side1 - side0)
                if leaving and near - 1e-9 <= at < far:
                    far = at
                elif not leaving and after < at < near:
                    near, entered = at, wall
    return near, far, entered


@inner
def cut_shapes(
    model: Record,
    shapes: Table,
    walls: Floats,
    chosen: Ints,
    ray: Ray,
    start: float,
    stop: float,
    blocks: Table,
    count: int,
) -> int:
    """Append a block for each stretch of the ray in the chosen shapes that lies between `start` and `stop`."""
    for index in chosen:
        shape = shapes[index]
        crossings, near, far, entered, swing = 0, HUGE, -HUGE, 0, 0.0
        for wall in range(shape.first, shape.last):
            x0, y0 = walls[wall, 0] - ray.x, walls[wall, 1] - ray.y
            x1, y1 = walls[wall, 2] - ray.x, walls[wall, 3] - ray.y
            side0, side1 = ray.dx * y0 - ray.dy * x0, ray.dx * y1 - ray.dy * x1
            crossed = (side0 > 0) != (side1 > 0)
            swing = side1 - side0
            at = (x0 * y1 - y0 * x1) / swing
            crossings += crossed
            far = max(far, at if crossed else -HUGE)
            at = at if crossed else HUGE
            entered = wall if at < near else entered
            near = min(near, at)
        if far <= start or near > stop or shape.left_out:
            continue
        # Only the road's own edges are known past the range, which the reach of a distant probe exceeds.
        limit = stop if DECK <= shape.kind <= CUTTING else min(stop, model.source_range)
        if crossings > 2:
            near, far, entered = _next_stretch(walls, shape.first, shape.last, ray, -HUGE)
        while near <= limit:
            if start < far < HUGE:
                block = blocks[count]
                count += 1
                block.near, block.far, block.shape, block.wall = max(near, start), far, index, entered
                block.top, block.height, block.bottom = shape.base + shape.height, shape.height, shape.bottom
                block.kind, block.loss, block.absorptive = shape.kind, shape.loss, shape.absorptive
                block.entering, block.long, block.square = swing < 0, False, 1.0
                if crossings == 1 or 2 * shape.radius >= LONG_WALL:
                    run, rise = walls[entered, 2] - walls[entered, 0], walls[entered, 3] - walls[entered, 1]
                    length = math.sqrt(run * run + rise * rise)
                    if crossings == 1 or length >= LONG_WALL:
                        block.long, block.square = True, min(abs(ray.dx * rise - ray.dy * run) / length, 1.0)
            if crossings <= 2:
                break
            near, far, entered = _next_stretch(walls, shape.first, shape.last, ray, near)
    return count


@inner
def cut_terrain(
    model: Record,
    listener: Record,
    elevation: Floats,
    ray: Ray,
    start: float,
    stop: float,
    blocks: Table,
    first: int,
    count: int,
) -> int:
    """Stand the lines among `blocks[first:count]` on the ground, and append a block for each crest."""
    for index in range(first, count):
        block = blocks[index]
        if BARRIER <= block.kind <= CUTTING:
            at = block.near
            block.top = block.height + ground_at(model, elevation, ray.x + at * ray.dx, ray.y + at * ray.dy)
    step = max(model.terrain_cell / 2, 1.0, listener.reach / TERRAIN_SAMPLES)
    before = here = 0.0
    begin = int(start / step)
    for sample in range(begin, int(stop / step) + 2):
        at = sample * step
        after = ground_at(model, elevation, ray.x + at * ray.dx, ray.y + at * ray.dy)
        if sample >= begin + 2 and 2 * here - before - after > 1e-6:
            block = blocks[count]
            count += 1
            block.near = block.far = at - step
            block.top, block.height, block.bottom, block.square = here, 0.0, 0.0, 1.0
            block.kind, block.absorptive, block.long, block.shape = TERRAIN, False, False, -1
        before, here = here, after
    return count


@inlined
def trace(
    model: Record,
    listener: Record,
    world: World,
    found: Ints,
    ray: Ray,
    start: float,
    stop: float,
    blocks: Table,
    first: int,
) -> int:
    """Append all that the ray meets between `start` and `stop` to `blocks[:first]`, and return their number."""
    chosen = found[: search(model, listener, world, ray, (start, stop, 0.0, 0.0), found)]
    count = cut_shapes(model, world.shapes, world.walls, chosen, ray, start, stop, blocks, first)
    if model.terrain:
        count = cut_terrain(model, listener, world.elevation, ray, start, stop, blocks, first, count)
    return count


@inlined
def turn(
    model: Record, blocks: Table, count: int, mirror: Record, road_at: float, turned: Table, path: Record
) -> bool:
    """Start a path that is reflected where the block `mirror` begins: copy the blocks before it to `turned`.

    `road_at` is where the ray first crossed a lane. Of two walls in the same place only one may reflect, so
    this is False for the lower.
    """
    at = mirror.near
    path.mirror_at, path.mirror_top, path.mirror_height = at, mirror.top, mirror.height
    path.mirror_bottom = mirror.top - mirror.height + mirror.bottom if mirror.bottom != 0 else -HUGE
    path.mirror_gain = model.absorptive_gain if mirror.absorptive else model.wall_gain
    before, beyond, kept = 0.0, 0.0 if road_at < at else HUGE, 0
    for index in range(count):
        block = blocks[index]
        if block.near < at - TOUCH:
            turned[kept] = block
            turned[kept].far = min(block.far, at)
            kept += 1
            if block.kind == BUILDING:
                before = max(before, block.height)
                beyond = max(beyond, block.height if block.far > road_at else 0.0)
        elif block.near < at + TOUCH and block.kind <= BARRIER and block.bottom <= mirror.bottom:
            twin = block.height == mirror.height and block.shape < mirror.shape
            if twin or block.height > mirror.height:
                return False
    path.before, path.beyond, path.count = before, beyond, kept
    return True


@inner
def mirrored(walls: Floats, wall: int, ray: Ray) -> Ray:
    """The ray's image in a wall."""
    normal_x, normal_y = walls[wall, 3] - walls[wall, 1], walls[wall, 0] - walls[wall, 2]
    scale = 2 / (normal_x * normal_x + normal_y * normal_y)
    shift = ((walls[wall, 0] - ray.x) * normal_x + (walls[wall, 1] - ray.y) * normal_y) * scale
    swing = (ray.dx * normal_x + ray.dy * normal_y) * scale
    return Ray(
        ray.x + shift * normal_x,
        ray.y + shift * normal_y,
        ray.dx - swing * normal_x,
        ray.dy - swing * normal_y,
    )


@inner
def lane_crossing(lane: Record, ray: Ray) -> float:
    """How far along the ray it crosses the lane, or HUGE."""
    east, north = lane.x - ray.x, lane.y - ray.y
    sine = ray.dx * lane.dy - ray.dy * lane.dx
    along = (east * ray.dy - north * ray.dx) / sine
    return float((east * lane.dy - north * lane.dx) / sine) if 0 <= along < lane.length else HUGE


@inner
def chord(offset: float, radius: float) -> float:
    """Half of the chord that a circle cuts from a line at this offset from its centre."""
    return math.sqrt(max(radius * radius - offset * offset, 0.0))


@inner
def nearest_wall(shape: Record, walls: Floats, x: float, y: float) -> float:
    """The distance from a point to the nearest of a shape's walls."""
    least = HUGE
    for wall in range(shape.first, shape.last):
        run, rise = walls[wall, 2] - walls[wall, 0], walls[wall, 3] - walls[wall, 1]
        east, north = x - walls[wall, 0], y - walls[wall, 1]
        share = min(max((east * run + north * rise) / (run * run + rise * rise + 1e-30), 0.0), 1.0)
        east, north = east - share * run, north - share * rise
        least = min(least, east * east + north * north)
    return math.sqrt(least)


@inner
def fingerprint(blocks: Table, count: int) -> int:
    """A number above 0 that tells one set of shapes from another, in any order."""
    total = 1
    for index in range(count):
        total += (blocks[index].shape + 1) * (blocks[index].shape + 1)
    return total
