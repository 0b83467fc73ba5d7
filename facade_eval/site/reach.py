"""How far from a road things matter."""

from facade_eval.schema import BAND
from facade_eval.settings import Settings


def reach(settings: Settings) -> float:
    """Metres from a road edge, or from a point, within which footprints are kept as obstacles.

    A sight line of length L from the back of the band to the road strays at most (L + 50) / 2 from the road.
    """
    return (settings.source_range + BAND) / 2
