"""Reflections found by following a ray from the receiver on to the walls that it meets."""

import math

from facade_eval.acoustics.rays.compiling import inlined, inner
from facade_eval.acoustics.rays.path import hear
from facade_eval.acoustics.rays.records import (
    ACROSS,
    BARRIER,
    BUILDING,
    FACING,
    HUGE,
    LEVEL,
    TOUCH,
    Record,
    Work,
    World,
)
from facade_eval.acoustics.rays.tracing import (
    Ray,
    fingerprint,
    ground_at,
    lane_crossing,
    mirrored,
    trace,
    turn,
)


@inner
def bounce(
    model: Record,
    listener: Record,
    world: World,
    work: Work,
    path: Record,
    ray: Ray,
    count: int,
    road_at: float,
    width: float,
    weight: float,
    rules: int,
) -> int:
    """Add the sound that comes along a ray of `width` radians by way of a wall, under the given rules.

    The ray's blocks are `work.blocks[:count]`, and it first crosses a lane at `road_at`. A ray of no width
    adds nothing, and returns a fingerprint of its paths: 0 only if it has none.
    """
    lanes, floors, found = work.lanes, work.floors, 0
    for index in range(count):
        mirror = work.blocks[index]
        if mirror.kind > BARRIER or mirror.shape == listener.building or mirror.near <= TOUCH:
            continue
        if rules == ACROSS and mirror.near <= road_at:
            continue
        if not turn(model, work.blocks, count, mirror, road_at, work.turned, path):
            continue
        wanted = False
        for floor in range(listener.floors):
            if work.tally[floor].weight == 0:
                continue
            if path.before <= floors[floor] + LEVEL < mirror.height:
                wanted |= rules & FACING > 0
            else:
                wanted |= path.beyond <= listener.highest_lane + LEVEL
        if not wanted:
            continue
        image = mirrored(world.walls, mirror.wall, ray)
        last = 0.0
        for slot in range(listener.heard):
            at = lane_crossing(lanes[slot], image)
            last = max(last, at if at < listener.reach else 0.0)
        for slot in range(listener.heard if width == 0 else 0):
            # A lane seen end on may lie between two rays, but then it starts to the left of only one.
            east, north = lanes[slot].x - image.x, lanes[slot].y - image.y
            found += (slot + 1) * (north * image.dx > east * image.dy)
        start = mirror.near + TOUCH
        if last <= start:
            continue
        path.count = trace(model, listener, world, work.found, image, start, last, work.turned, path.count)
        path.rules, path.weight, path.luck = rules, weight, 1.0
        for slot in range(listener.heard):
            lane = lanes[slot]
            at = lane_crossing(lane, image)
            if start < at <= last + TOUCH and at < HUGE:
                if width == 0:
                    found += (slot + 1) * (mirror.wall + fingerprint(work.turned, path.count))
                    continue
                sine = image.dx * lane.dy - image.dy * lane.dx
                cosine = math.sqrt(max(1 - sine * sine, 0.0))
                # A ray that grazes the lane would stand for an endless stretch of it.
                half = at * min(width / (2 * abs(sine)), 0.25)
                path.length, path.offset, path.from_left = at, at * abs(sine), sine > 0
                path.start, path.stop = at * cosine - half, at * cosine + half
                path.x, path.y = image.x + at * image.dx, image.y + at * image.dy
                ground = ground_at(model, world.elevation, path.x, path.y) if model.terrain else 0.0
                hear(model, listener, path, lane, work.turned, ground, floors, work.sums, work.tally)
    return found


@inlined
def bounce_across(
    model: Record,
    listener: Record,
    world: World,
    work: Work,
    path: Record,
    ray: Ray,
    road_at: float,
    width: float,
    weight: float,
) -> None:
    """Follow a direct ray, whose blocks the path holds, on across the road, and add what is reflected there."""
    blocks, kept = work.blocks, 0
    for index in range(path.count):
        if blocks[index].near < road_at:
            blocks[kept] = blocks[index]
            blocks[kept].far = min(blocks[kept].far, road_at)
            kept += 1
    # No wall counts behind a building that is higher than every source, so look a short way first.
    stop, screen, count = road_at, HUGE, kept
    while screen == HUGE and stop < listener.reach:
        stop = min(3 * stop - 2 * road_at + 30, listener.reach)
        count = trace(model, listener, world, work.found, ray, road_at, stop, blocks, kept)
        for index in range(kept, count):
            if blocks[index].kind == BUILDING and blocks[index].height > listener.highest_lane + LEVEL:
                screen = min(screen, blocks[index].near)
    stop, count, kept = screen + TOUCH, kept, count
    for index in range(count, kept):
        if blocks[index].near < stop:
            blocks[count] = blocks[index]
            count += 1
    bounce(model, listener, world, work, path, ray, count, road_at, width, weight, ACROSS)
