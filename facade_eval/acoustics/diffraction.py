"""Diffraction over an edge and over a thick obstacle, after the ASJ RTN-Model (coefficients unconfirmed).

S is the source, P the receiver, X and Y the top corners. Lengths are metres in the cross-section.
"""

import math

import numpy as np

from facade_eval.compiled import kernel

# Where the source is this far clear of the edge, the curve reaches 0 dB.
CLEAR = -(math.sinh(5 / 17) ** (1 / 0.414))
# The second edge's −5 dB at grazing is taken back, as an energy ratio.
SECOND_EDGE = 10**0.5

# The curve as energy against |x|^¼, in which it is smooth enough to interpolate to 0.001 dB.
_STEPS = 256
_TERM = 17 * np.arcsinh(np.linspace(0, 1 + 1 / _STEPS, _STEPS + 2) ** (4 * 0.414))
_SHADOW = 10 ** ((-5 - _TERM) / 10)
_LIT = 10 ** ((-5 + _TERM) / 10)

# Gauss–Legendre nodes for a mean over the angle ψ along the line. ψ = (1 − t³) π/2 crowds them towards the
# line's far ends, where the path difference vanishes and most of the energy gets through.
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(14)
_T = (_NODES + 1) / 2
_TAN_SQUARED = np.tan((1 - _T**3) * np.pi / 2) ** 2
_WEIGHTS = 1.5 * _T**2 * _NODE_WEIGHTS


@kernel
def knife_edge(x: float) -> float:
    """ΔL in dB for x = c_spec × path difference, which is negative when the source is in view."""
    if x >= 1:
        return -20 - 10 * math.log10(x)
    term = 17 * math.asinh(abs(x) ** 0.414)
    return -5 - term if x >= 0 else min(0.0, -5 + term)


@kernel
def knife_edge_energy(x: float) -> float:
    """10^(knife_edge(x) / 10), from a table."""
    if x >= 1:
        return 0.01 / x
    if not x > CLEAR:
        return 1.0
    position = math.sqrt(math.sqrt(abs(x))) * _STEPS
    step = int(position)
    if x >= 0:
        return float(_SHADOW[step] + (position - step) * (_SHADOW[step + 1] - _SHADOW[step]))
    return min(1.0, float(_LIT[step] + (position - step) * (_LIT[step + 1] - _LIT[step])))


@kernel
def length(across: float, up: float) -> float:
    """`hypot` without its costly care for overflow."""
    return math.sqrt(across * across + up * up)


@kernel
def _oblique(bent: float, direct: float, along_squared: float) -> float:
    """The path difference when the source is moved along the line."""
    return math.sqrt(bent * bent + along_squared) - math.sqrt(direct * direct + along_squared)


@kernel
def edge_line_energy(bent: float, direct: float, shadowed: bool) -> float:
    """Share of an infinite line's energy that passes one edge; `bent` is S–edge–P and `direct` S–P."""
    sign = 1.0 if shadowed else -1.0
    total = 0.0
    for node in range(len(_WEIGHTS)):
        difference = _oblique(bent, direct, direct * direct * _TAN_SQUARED[node])
        total += _WEIGHTS[node] * knife_edge_energy(sign * difference)
    return total


@kernel
def thick_energy(x: float, y: float, top: float, distance: float, height: float, line: bool) -> float:
    """10^(ΔL_SXYP / 10) for S (0, 0), X (x, top), Y (y, top) and P (distance, height), at c_spec = 1.

    The edge with the larger path difference counts in full. The other adds its own term, seen from the first
    edge, plus 5 dB. With `line`, this is averaged over an infinite line source, and the second edge's sub-path
    takes its share of the source's offset along the line.
    """
    direct = length(distance, height)
    s_x, s_y = length(x, top), length(y, top)
    x_p, y_p = length(distance - x, height - top), length(distance - y, height - top)
    if height >= top or top <= 0:
        # One end looks over the roof, so only the corner nearer to the lower end diffracts.
        edge, bent = (x, s_x + x_p) if height >= 0 else (y, s_y + y_p)
        shadowed = top * distance > height * edge
        if line:
            return edge_line_energy(bent, direct, shadowed)
        return knife_edge_energy(bent - direct if shadowed else direct - bent)
    if s_x + x_p >= s_y + y_p:
        bent, second_bent, second_direct = s_x + x_p, y - x + y_p, x_p
    else:
        bent, second_bent, second_direct = s_y + y_p, s_x + y - x, s_y
    if not line:
        return knife_edge_energy(bent - direct) * knife_edge_energy(second_bent - second_direct) * SECOND_EDGE
    share = second_bent / (s_x + y - x + y_p)
    total = 0.0
    for node in range(len(_WEIGHTS)):
        along_squared = direct * direct * _TAN_SQUARED[node]
        first = knife_edge_energy(_oblique(bent, direct, along_squared))
        second = knife_edge_energy(_oblique(second_bent, second_direct, along_squared * share * share))
        total += _WEIGHTS[node] * first * second
    return total * SECOND_EDGE
