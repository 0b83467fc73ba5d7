"""Lines from vector tiles run on past each tile's edge, so the stretch at a seam comes twice."""

from typing import Any

import numpy as np
import shapely

from facade_eval.inputs.shapes import LINES, simple_parts

# Tiles round their coordinates, so the two copies differ a little. Metres.
_SAME_PLACE = 0.3
_SHORTEST_OVERLAP = 3.0


def without_overlaps(lines: Any, kinds: Any, metre: float) -> Any:
    """The lines less what a longer one of the same kind also covers. `metre` is a metre in their units."""
    lines = lines.copy()
    rank = np.argsort(np.argsort(-shapely.length(lines), kind="stable"))
    longer, shorter = shapely.STRtree(lines).query(lines, "dwithin", distance=_SAME_PLACE * metre)
    pairs = (rank[longer] < rank[shorter]) & (kinds[longer] == kinds[shorter])
    longer, shorter = longer[pairs], shorter[pairs]
    covers = shapely.buffer(lines[longer], _SAME_PLACE * metre, cap_style="flat")
    twice = shapely.length(shapely.intersection(lines[shorter], covers)) > _SHORTEST_OVERLAP * metre
    for line, cover in zip(shorter[twice], covers[twice], strict=True):
        rest = simple_parts([shapely.difference(lines[line], cover)], LINES)[0]
        lines[line] = shapely.MultiLineString(list(rest[shapely.length(rest) > _SAME_PLACE * metre]))
    return lines
