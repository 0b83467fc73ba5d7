"""The yardstick: dense, even samples with no estimate of what matters and nothing shared between paths.

Where the paths at the two ends of a step meet different things, a corner lies between them, and the step is halved
until it is located. A gap of a millimetre is found that way.
"""

import math

from facade_eval.acoustics.rays.bounce import bounce
from facade_eval.acoustics.rays.compiling import inner
from facade_eval.acoustics.rays.listener import project
from facade_eval.acoustics.rays.path import hear
from facade_eval.acoustics.rays.records import ACROSS, FACING, HUGE, Record, Work, World
from facade_eval.acoustics.rays.tracing import Ray, chord, fingerprint, ground_at, lane_crossing, trace

SPACING = 2e-3
"""Sources stand this share of their distance apart: 10 cm at 50 m."""
RAYS = 8192
"""Rays sent all round the receiver to find reflections."""
FINEST = 1 / 512
"""The share of a step to which a corner is located."""


@inner
def _aim(
    model: Record, listener: Record, world: World, work: Work, path: Record, lane: Record, at: float
) -> int:
    """Trace the path to the source `at` m along the lane, and return its fingerprint."""
    path.x, path.y = lane.x + at * lane.dx, lane.y + at * lane.dy
    east, north = path.x - listener.x, path.y - listener.y
    path.length = max(math.hypot(east, north), 1e-9)
    ray = Ray(listener.x, listener.y, east / path.length, north / path.length)
    path.count = trace(model, listener, world, work.found, ray, 0.0, path.length, work.blocks, 0)
    return fingerprint(work.blocks, path.count)


@inner
def _sample_lane(
    model: Record, listener: Record, world: World, work: Work, path: Record, lane: Record
) -> None:
    """Add the direct sound of sources all along one lane."""
    along, left = project(lane, listener.x, listener.y)
    half = chord(left, listener.reach)
    start, end = max(-along, -half), min(lane.length - along, half)
    path.rules, path.mirror_at, path.weight, path.offset, path.from_left = 0, 0.0, 1.0, abs(left), left > 0
    before, share = -1, 1.0
    while start < end:
        stop = min(start + share * SPACING * max(math.hypot(start, left), 1.0), end)
        after = _aim(model, listener, world, work, path, lane, along + stop)
        if after != before and share > FINEST:
            share /= 2
            continue
        _aim(model, listener, world, work, path, lane, along + (start + stop) / 2)
        path.start, path.stop = start, stop
        ground = ground_at(model, world.elevation, path.x, path.y) if model.terrain else 0.0
        hear(model, listener, path, lane, work.blocks, ground, work.floors, work.sums, work.tally)
        start, before, share = stop, after, share if after == before else 1.0


@inner
def _reflect(
    model: Record, listener: Record, world: World, work: Work, path: Record, angle: float, width: float
) -> int:
    """Add what walls reflect along one ray, and return its fingerprint. With no width, nothing is added."""
    ray = Ray(listener.x, listener.y, math.cos(angle), math.sin(angle))
    road_at = HUGE
    for slot in range(listener.heard):
        at = lane_crossing(work.lanes[slot], ray)
        road_at = min(road_at, at if at > 0 else HUGE)
    count = trace(model, listener, world, work.found, ray, 0.0, listener.reach, work.blocks, 0)
    return bounce(model, listener, world, work, path, ray, count, road_at, width, 1.0, FACING | ACROSS)


@inner
def sample_densely(model: Record, listener: Record, world: World, work: Work, path: Record) -> None:
    """Add all the sound that reaches the listener from within its reach."""
    for slot in range(listener.heard):
        _sample_lane(model, listener, world, work, path, work.lanes[slot])
    angle = math.atan2(listener.ahead_y, listener.ahead_x)
    end, before, share = angle + 2 * math.pi, -1, 1.0
    while model.reflections and angle < end:
        stop = min(angle + share * 2 * math.pi / RAYS, end)
        after = _reflect(model, listener, world, work, path, stop, 0.0)
        if after != before and share > FINEST:
            share /= 2
            continue
        if after > 0:
            _reflect(model, listener, world, work, path, (angle + stop) / 2, stop - angle)
        angle, before, share = stop, after, share if after == before else 1.0
