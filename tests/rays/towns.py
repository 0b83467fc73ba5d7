"""Seeded towns for the ray method."""

import numpy as np
import shapely
from shapely import affinity, box

from tests.rays.scenes import probes, road, scene

BENT = np.array([(-900, -40), (-60, 0), (40, 0), (120, 25), (900, 60)], float)


def houses(seed, half_length=150):
    """Rows of turned houses, some L-shaped and some tall, as (polygon, height)."""
    random, street, found = np.random.default_rng(seed), shapely.LineString(BENT), []
    for x in np.arange(-half_length, half_length, 13.0):
        for y in np.arange(-65, 90, 13.0):
            width, depth = random.uniform(8, 12, 2)
            shape = box(x, y, x + width, y + depth)
            if random.random() < 0.3:
                shape -= box(x, y, x + width / 2, y + depth / 2)
            if shape.distance(street) > 7 and random.random() < 0.9:
                height = random.choice([4, 7, 10, 25], p=[0.2, 0.5, 0.22, 0.08]) + random.random()
                found.append((affinity.rotate(shape, random.normal(0, 3)), height))
    return found


def yards(buildings, count, seed=0):
    """Places outside the buildings."""
    xy = np.random.default_rng(seed).uniform((-80, -50), (80, 60), (10 * count, 2))
    built = shapely.union_all([shape for shape, _ in buildings])
    return xy[~shapely.intersects_xy(built, *xy.T)][:count]


def town(seed=0, count=20, **road_options):
    """A scene and probes of three floors in it."""
    buildings = houses(seed)
    return scene([road(BENT, 6, 2, **road_options)], buildings), probes(
        yards(buildings, count), (1.2, 4.2, 10.2)
    )
