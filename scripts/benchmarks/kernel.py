"""The three-path kernel against the same formulas in plain numpy, for speed and for accuracy."""

import time

import numpy as np

from facade_eval.acoustics.section_average import corrections
from facade_eval.arrays import Profiles
from facade_eval.compiled import map_ranges
from facade_eval.settings import Settings


def knife_edge(x):
    term = 17 * np.arcsinh(np.abs(x) ** 0.414)
    level = np.where(x >= 1, -20 - 10 * np.log10(np.maximum(x, 1)), np.minimum(-5 - np.sign(x) * term, 0))
    return 10 ** (level / 10)


def over_roofs(x, y, top, distance, height, angles, weights):
    direct = np.hypot(distance, height)
    s_x, s_y, x_p, y_p = (
        np.hypot(*side)
        for side in ((x, top), (y, top), (distance - x, height - top), (distance - y, height - top))
    )
    along = direct[:, None] * np.tan(angles)

    def difference(bent, straight, share=1.0):
        return np.hypot(bent[:, None], along * share) - np.hypot(straight[:, None], along * share)

    above, by_x = height >= top, s_x + x_p >= s_y + y_p
    sign = np.where(above & (top * distance <= height * x), -1.0, 1.0)[:, None]
    first = knife_edge(sign * difference(np.where(above | by_x, s_x + x_p, s_y + y_p), direct))
    bent = np.where(by_x, y - x + y_p, s_x + y - x)
    second = knife_edge(difference(bent, np.where(by_x, x_p, s_y), (bent / (s_x + y - x + y_p))[:, None]))
    return (first * np.where(above[:, None], 1.0, second * 10**0.5)) @ weights


def in_numpy(own, height, nodes):
    """ΔL_bldgs of both source lines, with `nodes` Gauss points along them."""
    points, weights = np.polynomial.legendre.leggauss(nodes)
    rule = ((1 - ((points + 1) / 2) ** 3) * np.pi / 2, 1.5 * ((points + 1) / 2) ** 2 * weights)
    levels = []
    for distance in own.distance.T:
        front = distance - own.depth + own.setback
        x, y, z = (
            np.minimum(corner, distance - 1) for corner in (front, front + own.w1, front + own.w1 + own.w2)
        )
        t1, t2 = (over_roofs(x, back, own.h, distance, height, *rule) for back in (y, z))
        d1, d2 = np.clip(distance * own.h / height, y, z) - y, (z - y) * (height < own.h)
        rear = [10 ** (-0.0775 * (own.beta / (1 - own.beta)) ** 0.63 * depth**0.859) for depth in (d1, d2)]
        energy = own.alpha * (1 - t1) * rear[0] + (1 - own.beta) * np.maximum(t1 - t2, 0) * rear[1] + t2
        levels.append(10 * np.log10(np.minimum(energy, 1)))
    return np.column_stack(levels)


def rear_receivers(count):
    random = np.random.default_rng(1)
    ranges = {
        "depth": (5, 50),
        "setback": (0, 8),
        "h": (4, 20),
        "alpha": (0, 0.7),
        "w1": (5, 20),
        "beta": (0, 0.8),
        "w2": (0, 40),
    }
    values = {name: random.uniform(*bounds, count) for name, bounds in ranges.items()}
    none, distance = np.zeros(count, np.int64), values["depth"][:, None] + np.array([6.0, 12.0])
    own = Profiles(none, none, none == 0, distance, road_height=none * 0.0, density=values["beta"], **values)
    return own, 1.2 + 3.0 * random.choice([0, 0, 0, 1, 1, 1, 2, 3, 5], count)


def measure_kernel(count: int = 1_000_000) -> dict[str, float]:
    """Receivers a second, each with two source lines, and the worst error against 400 points along the line."""
    own, height = rear_receivers(count)
    settings = Settings()

    def in_numba(start, stop):
        return corrections(own, np.arange(start, stop), height[start:stop], settings)[0]

    def plain(start, stop, nodes=14):
        return in_numpy(own.take(np.arange(start, stop)), height[start:stop], nodes)

    def speed(function, count):
        start = time.perf_counter()
        map_ranges(function, count, 10_000)
        return round(count / (time.perf_counter() - start))

    error = np.abs(10 * np.log10(in_numba(0, 20_000)) - plain(0, 20_000, 400)).max()
    return {
        "numba": speed(in_numba, count),
        "numpy": speed(plain, count // 5),
        "worst_error_db": round(float(error), 4),
    }
