"""The ASJ RTN-Model's sound power coefficients, with how far each is confirmed.

The society's own papers were not at hand. `two sources` means that two secondary sources agree, `one source`
that one gives it, and `unconfirmed` that it is recalled and was only checked for consistency.
"""

from typing import NamedTuple


class PowerRow(NamedTuple):
    """L_WA = a + b lg V + c lg(1 + y) in dB, for V km/h within `speeds` and pavement y years old."""

    editions: tuple[str, ...]
    pavement: str
    flow: str
    expressway: bool | None  # None holds on any road
    b: float
    speeds: tuple[float, float]
    a: dict[str, float]
    c: dict[str, float]
    status: str


OLD = ("1998", "2003", "2008", "2013")
NEW = ("2018", "2023")
STEADY_SPEEDS = (40.0, 140.0)
NON_STEADY_SPEEDS = (10.0, 60.0)


def _by_class(light: float, heavy: float, medium: float, large: float, **more: float) -> dict[str, float]:
    return {"light": light, "heavy": heavy, "medium": medium, "large": large, **more}


_POROUS_AGEING = _by_class(7.3, 3.6, 3.6, 3.6)

# The first row that fits is used. Motorcycles keep their dense value on any pavement.
POWER_ROWS = (
    PowerRow(
        NEW, "porous", "steady", True, 25, (60, 140),
        _by_class(50.6, 57.7, 56.5, 58.7), _by_class(1.5, 0.6, 0.7, 0.5), "unconfirmed",
    ),
    PowerRow(
        NEW, "porous", "steady", False, 30, (40, 80),
        _by_class(41.0, 49.3, 47.6, 50.5), _POROUS_AGEING, "one source",
    ),
    PowerRow(
        NEW, "porous", "non-steady", None, 10, NON_STEADY_SPEEDS,
        _by_class(76.6, 84.9, 83.2, 86.1), _POROUS_AGEING, "two sources",
    ),
    PowerRow(
        NEW, "type2", "steady", None, 30, (60, 140),
        _by_class(45.2, 50.3, 49.5, 50.9), _by_class(0.1, 0.4, 0.5, 0.4), "unconfirmed",
    ),
    PowerRow(
        ("2023",), "dense", "non-steady", None, 10, NON_STEADY_SPEEDS,
        {"light": 81.4, "heavy": 88.8}, {}, "one source",
    ),
    PowerRow(
        NEW, "dense", "steady", None, 30, STEADY_SPEEDS,
        _by_class(45.8, 53.2, 51.4, 54.4, motorcycle=49.6), {}, "two sources",
    ),
    PowerRow(
        NEW, "dense", "non-steady", None, 10, NON_STEADY_SPEEDS,
        _by_class(82.3, 88.8, 87.1, 90.0, motorcycle=85.2), {}, "two sources",
    ),
    PowerRow(
        OLD, "dense", "steady", None, 30, STEADY_SPEEDS,
        _by_class(46.7, 53.2, 51.5, 54.4, car=46.4, light_goods=47.6, motorcycle=49.6), {}, "two sources",
    ),
    PowerRow(
        OLD, "dense", "non-steady", None, 10, NON_STEADY_SPEEDS,
        _by_class(82.3, 88.8, 87.1, 90.0, car=82.0, light_goods=83.2, motorcycle=85.2), {}, "unconfirmed",
    ),
)  # fmt: skip

HEAVY_CLASSES = ("heavy", "medium", "large")

# The steepest gradient (%) that the correction takes, by speed (km/h). Unconfirmed.
GRADIENT_SPEEDS = (40.0, 50.0, 60.0, 80.0, 100.0)
GRADIENT_LIMITS = (7.0, 6.0, 5.0, 4.0, 3.0)

# Factor on the path difference: dense, porous, porous under a year old, type II. Unconfirmed; 2023 takes 2018's.
C_SPEC = {
    **dict.fromkeys(("1998", "2003"), (1.0, 1.0, 1.0, 1.0)),
    **dict.fromkeys(("2008", "2013"), (0.85, 0.75, 0.65, 0.85)),
    **dict.fromkeys(NEW, (1.0, 0.75, 0.65, 0.96)),
}
C_SPEC_STRUCTURE = 0.60

# a in L_WA,str = a + 30 lg V for a heavy vehicle on a viaduct. From the 2023 edition by one weak source.
STRUCTURE_POWER = {
    "steel-box": 40.5,
    "concrete-on-steel-box": 35.0,
    "concrete-on-steel-girder": 35.2,
    "concrete-girder": 31.5,
    "concrete": 33.9,
}
