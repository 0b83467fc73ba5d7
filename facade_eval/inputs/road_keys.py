"""Finding the lines of a road layer that a table's row means, by section, route or name."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from facade_eval.arrays import Ints
from facade_eval.inputs import cells
from facade_eval.inputs.routes import Route, name_key, route_in_name, routes


def _each(column: pd.Series, parse: Any) -> list[Any]:
    codes, values = pd.factorize(column)
    parsed = [*map(parse, values), parse(None)]
    return [parsed[code] for code in codes]


def _positions(keys: Iterable[Iterable[str]]) -> dict[str, Ints]:
    found = defaultdict(list)
    for position, own in enumerate(keys):
        for each in filter(None, own):
            found[each].append(position)
    return {key: np.array(positions) for key, positions in found.items()}


class RoadKeys:
    """Every look-up gives positions in the frame, and sets spelling aside."""

    def __init__(self, roads: pd.DataFrame) -> None:
        self.road_class = roads["road_class"].fillna("").to_numpy(object)
        self.has_section = roads["section_id"].notna().to_numpy()
        stated, in_names = _each(roads["route"], routes), _each(roads["name"], route_in_name)
        self.routes: list[list[Route]] = [own or named for own, named in zip(stated, in_names, strict=True)]
        self._exact = _positions([each] for each in roads["section_id"].fillna(""))
        self._sections = _positions([each] for each in _each(roads["section_id"], cells.loose_id))
        self._routes = _positions([route.number for route in own] for own in self.routes)
        self._names = _positions([each] for each in _each(roads["name"], name_key))
        self._none = np.empty(0, np.int64)

    def of_section(self, section_id: str) -> Ints:
        """A spreadsheet may have dropped an id's leading zeros, but "01" beside "1" in a layer are two sections."""
        if section_id in self._exact:
            return self._exact[section_id]
        return self._sections.get(cells.loose_id(section_id), self._none)

    def of_name(self, name: object) -> Ints:
        """The lines so named; failing that, those of the route that a name such as 国道20号 is."""
        lines = self._names.get(name_key(name), self._none)
        named = route_in_name(name)
        if named and name_key(name).endswith("号"):
            return np.union1d(lines, self.of_route(named[0]))
        return lines

    def of_route(self, route: Route) -> Ints:
        lines = self._routes.get(route.number, self._none)
        if route.road_class is None:
            return lines
        return lines[np.isin(self.road_class[lines], [route.road_class, ""])]
