"""A result to its folder of files."""

import time
from collections.abc import Callable
from pathlib import Path

from facade_eval.errors import Fault, InputError, Text
from facade_eval.outputs.geopackage import write_geopackage
from facade_eval.outputs.labels import LANGUAGES
from facade_eval.outputs.report import write_report
from facade_eval.outputs.staging import check_replaceable, staged
from facade_eval.outputs.text import to_json
from facade_eval.tables import ResultTables

__all__ = ["check_replaceable", "write_result"]


def write_result(
    result: ResultTables, folder: Path, lang: str = "ja", progress: Callable[[str], None] | None = None
) -> list[Text]:
    """Replace the result in `folder`, wholly or not at all; return notices of edited files that were kept.

    `progress` is called with the name of each stage as it starts. summary.json gets their times.
    """
    if lang not in LANGUAGES:
        problem = Text(f"There are no labels in {lang!r}.", f"言語 {lang!r} には対応していません。")
        raise InputError(Fault(problem, Text("Use ja or en.", "ja または en を指定してください。")))
    stages = {"geopackage": write_geopackage, "report": write_report, "map": _write_map}
    if result.grid is not None:
        stages["rasters"] = _write_grid
    if result.cross_sections:
        stages["figures"] = _write_cross_sections

    seconds = dict(result.summary.get("seconds", {}))
    with staged(Path(folder)) as staging:
        for name, write in stages.items():
            if progress:
                progress(name)
            start = time.perf_counter()
            write(result, staging.path, lang)
            seconds[name] = round(time.perf_counter() - start, 3)
        summary = to_json(result.summary | {"seconds": seconds}, indent=2)
        (staging.path / "summary.json").write_text(summary + "\n", encoding="utf-8")
    return staging.notices


# folium, rasterio and matplotlib are slow to import, so each waits until it is needed.


def _write_map(result: ResultTables, folder: Path, lang: str) -> None:
    from facade_eval.outputs.map import write_map

    write_map(result, folder, lang)


def _write_grid(result: ResultTables, folder: Path, lang: str) -> None:
    from facade_eval.outputs.raster import write_grid

    write_grid(result, folder)


def _write_cross_sections(result: ResultTables, folder: Path, lang: str) -> None:
    from facade_eval.outputs.figures import write_cross_sections

    write_cross_sections(result, folder, lang)
