"""The terms of one path, each a formula. Lengths are metres, and a result in dB is added to the level."""

import math

from facade_eval.acoustics.rays.compiling import entry

HARD, GRASS, SOFT = 1, 2, 3
MAEKAWA_LIMIT = 25.0
"""dB; the most that one edge takes off a band."""


@entry
def energy(decibels: float) -> float:
    """10^(dB / 10)."""
    return math.exp(decibels * (math.log(10) / 10))


@entry
def detour(run_in: float, rise_in: float, run_out: float, rise_out: float, square: float) -> float:
    """Path difference δ over an edge, from the two legs' runs and rises; below 0 if the edge is under the line.

    `square` is the cosine of the angle in plan between the path and the edge's normal. The path over a long
    edge slides along it to its shortest; at 1 it stays in the vertical plane.
    """
    run, rise = run_in + run_out, rise_in + rise_out
    across = square * square
    bent = math.sqrt(run_in * run_in * across + rise_in * rise_in)
    bent += math.sqrt(run_out * run_out * across + rise_out * rise_out)
    if square < 1:
        bent = math.sqrt(bent * bent + run * run * (1 - across))
    difference = max(bent - math.sqrt(run * run + rise * rise), 0.0)
    return difference if rise_in * run_out > rise_out * run_in else -difference


@entry
def absorptive_barrier(difference: float) -> float:
    """dB more behind an absorptive barrier: −0.5 lg(1 + 20 δ) (ASJ, unconfirmed)."""
    return -0.5 * math.log10(1 + 20 * max(difference, 0.0))


@entry
def maekawa(fresnel: float) -> float:
    """dB behind a thin screen at the Fresnel number N = 2 δ / λ (Sueoka, eq. 17).

    In the lit zone the paper prints 5 − 20 lg(x / tanh x), which would jump by 2 dB at N = −0.2. The curve's
    own continuation, 5 + 20 lg(x / tan x), reaches 0 there.
    """
    if fresnel <= -0.2:
        return 0.0
    x = max(math.sqrt(2 * math.pi * abs(fresnel)), 1e-9)
    ratio = x / (math.tanh(x) if fresnel > 0 else math.tan(x))
    return -min(max(5 + 20 * math.log10(ratio), 0.0), MAEKAWA_LIMIT)


@entry
def air_absorption(distance: float) -> float:
    """dB for road noise at 20 °C and 60 % (ASJ, unconfirmed). Past 2 km the cubic gives way to its tangent."""
    kilometres = distance / 1000
    k = min(kilometres, 2.0)
    return k * (-6.84 + k * (2.01 - 0.345 * k)) - 2.94 * (kilometres - k)


@entry
def directivity(cos_travel: float, cos_elevation: float) -> tuple[float, float]:
    """dB for light and heavy vehicles: (a + b cos φ + c cos 2φ) cos θ for φ < 75° (ASJ, unconfirmed).

    φ is the angle from the line of travel, and θ the elevation, of at most 80°.
    """
    if cos_travel <= math.cos(math.radians(75)):
        return 0.0, 0.0
    double = 2 * cos_travel * cos_travel - 1
    tilt = max(cos_elevation, math.cos(math.radians(80)))
    return (-1.8 - 0.9 * cos_travel - 2.3 * double) * tilt, (-2.6 - 1.1 * cos_travel - 3.4 * double) * tilt


@entry
def ground_coefficients(surface: int, first: float, second: float) -> tuple[float, float]:
    """K and r_c of the ASJ ground effect, from the ray's heights at the two ends of one surface."""
    mean = max((first + second) / 2, 0.6)
    skew = min(abs(first - second) / (2 * mean), 1.0)
    if surface == SOFT:
        slope = 3.9339 * math.sqrt(mean + 0.0810) + 15.0534 if mean < 1.5 else 20.0
        if skew < 0.8:
            z = max(skew - 0.4, 0.0)
            power = 2.09 + z * (-0.1243 + z * (0.7114 - 2.4719 * z))
        else:
            z = skew - 0.8
            power = 1.9959 + z * (-1.7238 + z * (21.5839 - 189.3597 * z))
        scale = 35.0858 + skew * (3.2582 + skew * (-61.2349 + 30.3173 * skew))
    elif surface == GRASS:
        if mean < 1.5:
            slope = 6.9772 * math.sqrt(mean - 0.5374) + 9.8545
        else:
            slope = min(2.4819 * math.sqrt(mean - 1.4242) + 16.0167, 20.0)
        z = max(skew - 0.4, 0.0)
        power = 2.3 + z * (-0.3871 + z * (0.9196 - 5.4740 * z))
        scale = 23.8182 + skew * (1.6933 + skew * (-38.1740 + 23.2773 * skew))
    else:
        slope = 4.9917 + mean * (4.975 - 0.4722 * mean)
        if mean >= 3:
            slope = 1.5282 * math.sqrt(mean - 2.9404) + 15.3269
        z = max(skew - 0.2, 0.0)
        power = 2.3 + z * (0.1697 + z * (-1.3819 - 0.6479 * z))
        scale = 18.6355 + skew * (0.9456 + skew * (-32.5215 + 32.2235 * skew))
        if mean < 1.1:
            scale *= energy(
                10 * (mean - 1.1) * (0.5166 + skew * (-0.0592 + skew * (-1.2961 + 1.1852 * skew)))
            )
            mean = 1.1
    return slope, scale * math.pow(mean, power)


@entry
def ground_effect(surface: int, first: float, second: float, distance: float) -> float:
    """dB over one surface: −K lg(r / r_c) from r_c on (ASJ RTN-Model 2003)."""
    slope, onset = ground_coefficients(surface, first, second)
    return -slope * math.log10(distance / onset) if distance > onset else 0.0


@entry
def line_integral(offset_squared: float, start: float, stop: float) -> float:
    """∫ du / (offset² + u²) from `start` to `stop`, in 1/m."""
    inner = offset_squared + start * stop
    ratio = (stop - start) / inner
    tangent = ratio * ratio * offset_squared
    if inner > 0 and tangent < 0.1:
        return ratio * (1 - tangent * (1 / 3 - tangent * (1 / 5 - tangent / 7)))
    offset = math.sqrt(offset_squared)
    return math.atan2((stop - start) * offset, inner) / offset
