"""The ASJ formulas written plainly, with brute-force integrals: the yardstick for the kernels."""

import numpy as np

# Equal steps of the angle along an infinite line.
TANGENTS = np.tan((np.arange(20_000) + 0.5) / 20_000 * np.pi / 2)


def decibels(energy):
    return 10 * np.log10(energy)


def together(*levels):
    return decibels(sum(10 ** (np.asarray(level) / 10) for level in levels))


def lane_level(distance, light=800, heavy=200, speed=60):
    """L_Aeq beside one infinite lane: the 2018 edition, dense asphalt, steady flow."""
    power = together(45.8 + decibels(light), 53.2 + decibels(heavy)) + 30 * np.log10(speed)
    return power - decibels(speed) - decibels(distance) - 33.03


def road_level(across, height=1.2, offset=1.625, **traffic):
    """L_Aeq `across` m from the centreline of a road with half of the traffic on each of two lines."""
    lanes = (lane_level(np.hypot(across + shift, height), **traffic) for shift in (-offset, offset))
    return together(*lanes) - decibels(2)


def knife_edge(x):
    term = 17 * np.arcsinh(np.abs(x) ** 0.414)
    return np.where(
        x >= 1, -20 - decibels(np.maximum(x, 1)), np.where(x >= 0, -5 - term, np.minimum(0, term - 5))
    )


def _lengths(start, edge, end):
    start, edge, end = (np.array(place, float) for place in (start, edge, end))
    return np.hypot(*(edge - start)) + np.hypot(*(end - edge)), np.hypot(*(end - start))


def _over(start, edge, end, along):
    """The knife-edge term with the source moved `along` the line; the edge may lie below the line of sight."""
    bent, direct = _lengths(start, edge, end)
    above = (edge[1] - start[1]) * (end[0] - start[0]) >= (end[1] - start[1]) * (edge[0] - start[0])
    return knife_edge((np.hypot(bent, along) - np.hypot(direct, along)) * (1 if above else -1))


def over_block(x, y, top, distance, height):
    """The share of an infinite line's energy that passes over a block from `x` to `y`."""
    s, first, second, p = (0, 0), (x, top), (y, top), (distance, height)
    along = np.hypot(*p) * TANGENTS
    whole = np.hypot(*first) + y - x + np.hypot(distance - y, height - top)
    if height >= top:
        level = _over(s, first, p, along)
    elif top <= 0:
        level = _over(s, second, p, along)
    elif _lengths(s, first, p)[0] >= _lengths(s, second, p)[0]:
        share = _lengths(first, second, p)[0] / whole
        level = _over(s, first, p, along) + _over(first, second, p, along * share) + 5
    else:
        share = _lengths(s, first, second)[0] / whole
        level = _over(s, second, p, along) + _over(s, first, second, along * share) + 5
    return np.mean(10 ** (level / 10))


def rear_group(beta, depth):
    return -0.775 * (beta / (1 - beta)) ** 0.630 * depth**0.859


def building_correction(distance, height, front, top, alpha, w1, beta, w2):
    """ΔL_bldgs by the three paths, each corner being at least 1 m before the receiver."""
    x, y, z = np.minimum(np.cumsum([front, w1, w2]), distance - 1)
    t1, t2 = (over_block(x, back, top, distance, height) for back in (y, z))
    between = y + (z - y) * (np.arange(4000) + 0.5) / 4000
    d1 = (z - y) * np.mean(between / distance * height < top)
    d2 = (z - y) * (height < top)
    through_gaps = alpha * (1 - t1) * 10 ** (rear_group(beta, d1) / 10)
    over_first_row = (1 - beta) * max(t1 - t2, 0) * 10 ** (rear_group(beta, d2) / 10)
    return decibels(through_gaps + over_first_row + t2)
