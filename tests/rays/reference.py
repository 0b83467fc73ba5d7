"""The ASJ formulas written out plainly, for expected values. Nothing here calls the product."""

import numpy as np
from scipy.integrate import quad


def knife(x):
    if x >= 1:
        return -20 - 10 * np.log10(x)
    term = 17 * np.arcsinh(abs(x) ** 0.414)
    return -5 - term if x >= 0 else min(0.0, -5 + term)


def difference(source, edge, receiver, along=0.0):
    """δ over a long edge, from (y, z) in the cross-section and the source's offset along the road."""
    s, e, p = (np.array(point, float) for point in (source, edge, receiver))
    bent = np.hypot(np.hypot(*(e - s)) + np.hypot(*(p - e)), along)
    shadowed = e[1] > s[1] + (p[1] - s[1]) * (e[0] - s[0]) / (p[0] - s[0])
    return (bent - np.hypot(np.hypot(*(p - s)), along)) * (1 if shadowed else -1)


def line_level(distance, correction=lambda along: 0.0, half_length=4900.0):
    """10 lg of 10^−0.8 ∫ 10^(correction / 10) / r² along a straight lane at this slant distance."""

    def energy(angle):
        return 10 ** (correction(distance * np.tan(angle)) / 10)

    integral = quad(energy, 0, np.arctan(half_length / distance), limit=200, epsrel=1e-5)[0]
    return 10 * np.log10(10**-0.8 * 2 * integral / distance)


def energy_sum(*levels):
    return 10 * np.log10(sum(10 ** (level / 10) for level in levels))
