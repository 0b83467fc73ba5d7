"""Route numbers and road names as people write them."""

import re
from typing import NamedTuple

from facade_eval.inputs import cells

_CLASS_WORDS = {"国道": "national", "高速": "expressway"}
_NUMBERED = re.compile(r"(\D*?)第?0*(\d+)(?:号線?)?")
_IN_NAME = re.compile(r"(.*?(?:国道|[都道府県]道))第?0*(\d+)号")


class Route(NamedTuple):
    number: str
    road_class: str | None = None  # where the spelling tells it


def _route(words: str, number: str) -> Route:
    if re.search("[都道府県]道|主要地方道", words):
        return Route(number, "prefectural")
    return Route(number, next((kind for word, kind in _CLASS_WORDS.items() if word in words), None))


def routes(value: object) -> list[Route]:
    """The routes in a cell such as 390, 国道390号 or OSM's "209;211". E1 and C2 stay as they are."""
    found = []
    for part in (cells.text(value) or "").replace("；", ";").split(";"):
        plain = cells.loose_id(part)
        numbered = _NUMBERED.fullmatch(plain)
        if numbered and not re.search("[a-z]", numbered[1]):
            found.append(_route(numbered[1], numbered[2]))
        elif plain:
            found.append(Route(plain))
    return found


def route_in_name(name: object) -> list[Route]:
    """The route of a road named like 県道79号石垣港伊原間線."""
    found = _IN_NAME.match(cells.key(cells.text(name) or ""))
    return [_route(found[1], found[2])] if found else []


def name_key(name: object) -> str:
    """一般国道20号線 and 国道２０号 are one name."""
    return cells.key(cells.text(name) or "").removeprefix("一般").replace("号線", "号")
