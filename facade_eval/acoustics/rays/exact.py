"""The yardstick: dense, even samples with no estimate of what matters and nothing shared between paths."""

import math

from facade_eval.acoustics.rays.bounce import bounce
from facade_eval.acoustics.rays.listener import project
from facade_eval.acoustics.rays.path import hear
from facade_eval.acoustics.rays.records import ACROSS, FACING, HUGE, Record, Work, World, inner
from facade_eval.acoustics.rays.tracing import Ray, chord, ground_at, lane_crossing, trace

SPACING = 4e-4
"""Sources stand this share of their distance apart: 2 cm at 50 m."""
RAYS = 16384
"""Rays sent all round the receiver to find reflections."""


@inner
def _sample_lane(
    model: Record, listener: Record, world: World, work: Work, path: Record, lane: Record
) -> None:
    """Add the direct sound of sources all along one lane."""
    along, left = project(lane, listener.x, listener.y)
    half = chord(left, listener.reach)
    start, stop = max(-along, -half), min(lane.length - along, half)
    path.rules, path.mirror_at, path.weight, path.offset, path.from_left = 0, 0.0, 1.0, abs(left), left > 0
    while start < stop:
        path.start, path.stop = start, min(start + SPACING * max(math.hypot(start, left), 1.0), stop)
        start = path.stop
        middle = along + (path.start + path.stop) / 2
        path.x, path.y = lane.x + middle * lane.dx, lane.y + middle * lane.dy
        east, north = path.x - listener.x, path.y - listener.y
        path.length = max(math.hypot(east, north), 1e-9)
        ray = Ray(listener.x, listener.y, east / path.length, north / path.length)
        path.count = 0
        path.count = trace(model, listener, world, work.found, ray, 0.0, path.length, work.blocks, path.count)
        ground = ground_at(model, world.elevation, path.x, path.y) if model.terrain else 0.0
        hear(model, listener, path, lane, work.blocks, ground, work.floors, work.sums)


@inner
def sample_densely(model: Record, listener: Record, world: World, work: Work, path: Record) -> None:
    """Add all the sound that reaches the listener from within its reach."""
    for slot in range(listener.heard):
        _sample_lane(model, listener, world, work, path, work.lanes[slot])
    width = 2 * math.pi / RAYS
    ahead = math.atan2(listener.ahead_y, listener.ahead_x)
    for index in range(RAYS if model.reflections else 0):
        angle = ahead + (index + 0.5) * width
        ray = Ray(listener.x, listener.y, math.cos(angle), math.sin(angle))
        road_at = HUGE
        for slot in range(listener.heard):
            at = lane_crossing(work.lanes[slot], ray)
            road_at = min(road_at, at if at > 0 else HUGE)
        path.count = 0
        count = trace(model, listener, world, work.found, ray, 0.0, listener.reach, work.blocks, path.count)
        bounce(model, listener, world, work, path, ray, count, road_at, width, 1.0, FACING | ACROSS)
