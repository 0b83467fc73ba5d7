"""map.html: a folium map that needs no network. docs/map.md describes it."""

from pathlib import Path

import folium

from facade_eval.outputs.map.atlas import result_atlas
from facade_eval.outputs.map.pages import whole_map, write_pages
from facade_eval.tables import ResultTables

__all__ = ["make_map", "write_map"]


def make_map(result: ResultTables, lang: str = "ja") -> folium.Map:
    """The whole result on one page, however large it is."""
    return whole_map(result_atlas(result, lang))


def write_map(result: ResultTables, folder: Path, lang: str = "ja") -> None:
    """Write map.html. For a result too large for one page it is an index, and the pages are in map/."""
    write_pages(result_atlas(result, lang), folder / "map.html")
