"""A run's result, as programs get it."""

from pathlib import Path
from typing import TYPE_CHECKING
from warnings import warn

from facade_eval.tables import ResultTables

if TYPE_CHECKING:
    import folium


class Result(ResultTables):
    """`buildings`, `receivers`, `units`, `sections`, `points` and `summary` are as docs/outputs.md describes them.

    So are `scenarios` and `priorities`. The other tables are working data, and may change between releases.
    """

    def write(self, folder: str | Path, lang: str = "ja") -> None:
        """Write every output file into `folder`. An earlier result there is replaced wholly or not at all."""
        from facade_eval.outputs.folder import write_result

        for notice in write_result(self, Path(folder), lang):
            warn(notice.en, stacklevel=2)

    def map(self, lang: str = "ja") -> "folium.Map":
        """The map of map.html."""
        from facade_eval.outputs.map import make_map

        return make_map(self, lang)

    def __repr__(self) -> str:
        return f"<Result: {len(self.buildings):,} buildings, {self.summary['total']}>"
