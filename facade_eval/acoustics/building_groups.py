"""The section-average correction for building groups, ΔL_bldgs.

Uesaka's three paths, as in Takase, 騒音環境基準の評価区間マップ作成. That paper's figure is lost, so the
cross-section is inferred; docs/method.md draws it. Lengths are metres.
"""

from typing import NamedTuple

import numpy as np

from facade_eval.acoustics.diffraction import thick_energy
from facade_eval.arrays import Floats
from facade_eval.compiled import kernel

# A receiver stands this far off its wall, so nothing nearer to it than this can shield it.
STANDOFF = 1.0
# The one-parameter form takes the first row to be this deep.
FIRST_ROW_DEPTH = 15.0
# The simple form has no path over the roofs, so a row without gaps would give silence.
LEAST_ALPHA = 0.01


class ThreePaths(NamedTuple):
    """The terms for each receiver and source line. x, y and z are the corners' distances from the line."""

    x: Floats
    y: Floats
    z: Floats
    d1: Floats
    d2: Floats
    t1: Floats  # 10^(ΔL_SXYP,line / 10)
    t2: Floats  # 10^(ΔL_SXZP,line / 10)
    c1: Floats  # through the first row's gaps, then the rear group
    c2: Floats  # over the first row, down into the rear group
    c3: Floats  # over everything


def rear_group(beta: Floats, depth: Floats) -> Floats:
    """ΔL(β, d) = −0.775 {β / (1 − β)}^0.630 d^0.859 in dB, for `depth` m among buildings of density β."""
    return np.asarray(-0.775 * (beta / (1 - beta)) ** 0.630 * depth**0.859)


def simple_correction(alpha: Floats, beta: Floats, depth: Floats) -> Floats:
    """The 評価マニュアル's simple form in dB, 10 lg α + ΔL(β, d). Unconfirmed."""
    return np.asarray(10 * np.log10(np.maximum(alpha, LEAST_ALPHA)) + rear_group(beta, depth))


def density_correction(density: Floats, distance: Floats) -> Floats:
    """The simple form from the whole block's density alone, `distance` m from the road edge. Unconfirmed."""
    return simple_correction(1 - np.sqrt(density), density, np.maximum(distance - FIRST_ROW_DEPTH, 0.0))


@kernel
def _over_roofs(x: Floats, y: Floats, top: Floats, distance: Floats, height: Floats) -> Floats:
    energy = np.empty(len(x))
    for path in range(len(x)):
        energy[path] = thick_energy(x[path], y[path], top[path], distance[path], height[path], True)
    return energy


def three_paths(
    distance: Floats,
    height: Floats,
    front: Floats,
    top: Floats,
    alpha: Floats,
    w1: Floats,
    beta: Floats,
    w2: Floats,
) -> ThreePaths:
    """The three paths' shares of the free-field energy: ΔL_bldgs = 10 lg(c1 + c2 + c3).

    All is measured from the source line: `distance` and `height` to the receiver, `front` to the first row,
    `top` to the roofs.
    """
    last = np.maximum(distance - STANDOFF, 0.0)
    x, y, z = (np.clip(corner, 0.0, last) for corner in (front, front + w1, front + w1 + w2))
    t1 = _over_roofs(x, y, top, distance, height)
    t2 = _over_roofs(x, z, top, distance, height)

    # d1 is the part of SP below the roofs between Y and Z, and d2 that of YP.
    with np.errstate(divide="ignore", invalid="ignore"):
        level_with_roofs = np.clip(distance * top / height, y, z)
    receiver_low, source_low = height < top, top > 0
    d1 = np.select(
        [receiver_low & source_low, source_low, receiver_low],
        [z - y, level_with_roofs - y, z - level_with_roofs],
    )
    d2 = np.where(receiver_low, z - y, 0.0)

    c1 = alpha * (1 - t1) * 10 ** (rear_group(beta, d1) / 10)
    c2 = (1 - beta) * np.maximum(t1 - t2, 0.0) * 10 ** (rear_group(beta, d2) / 10)
    return ThreePaths(x, y, z, d1, d2, t1, t2, c1, c2, t2)
