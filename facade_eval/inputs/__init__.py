"""A user's files, turned into the frames that `schema` describes."""

from facade_eval.inputs.layers import checked_road_values
from facade_eval.inputs.preparation import prepare
from facade_eval.inputs.readers import (
    read_barriers,
    read_belts,
    read_buildings,
    read_points,
    read_roads,
    read_zoning,
)

__all__ = [
    "checked_road_values",
    "prepare",
    "read_barriers",
    "read_belts",
    "read_buildings",
    "read_points",
    "read_roads",
    "read_zoning",
]
