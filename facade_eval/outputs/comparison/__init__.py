"""A comparison to its folder: comparison.xlsx with its CSV files, map.html and summary.json."""

from pathlib import Path
from typing import Any

from facade_eval.errors import Text
from facade_eval.outputs.comparison.model import Comparison, headlines, message
from facade_eval.outputs.comparison.workbook import comparison_sheets
from facade_eval.outputs.map import atlas
from facade_eval.outputs.map.pages import write_pages
from facade_eval.outputs.report.source import Source
from facade_eval.outputs.sheets import write_csv_files, write_workbook
from facade_eval.outputs.staging import staged
from facade_eval.outputs.text import to_json
from facade_eval.schema import COUNTS, SPACES
from facade_eval.version import FORMAT_VERSION, __version__

__all__ = ["Comparison", "headlines", "message", "write_comparison"]


def write_comparison(comparison: Comparison, folder: Path, lang: str) -> list[Text]:
    """Replace the comparison in `folder`, wholly or not at all; return notices of edited files that were kept."""
    sheets = comparison_sheets(comparison, lang)
    with staged(folder) as staging:
        write_workbook(sheets, staging.path / "comparison.xlsx", lang)
        write_csv_files(sheets, staging.path / "csv")
        write_pages(_atlas(comparison, lang), staging.path / "map.html")
        summary = to_json(_summary(comparison), indent=2)
        (staging.path / "summary.json").write_text(summary + "\n", encoding="utf-8")
    return staging.notices


def _atlas(comparison: Comparison, lang: str) -> atlas.Atlas:
    a, b = comparison.a, comparison.b
    source = Source(b, lang)
    buildings = atlas.building_facts(source, [b.buildings, a.buildings])
    sections = atlas.section_facts(source, [b.sections, a.sections])
    # Blocks may be cut differently in the two, so units are not matched.
    units = b.units[["unit_id", "section_id", "space", "geometry"]].head(0)
    notes = [headlines(comparison)[1], *comparison.warnings, message("attributes")]
    return atlas.Atlas(
        lang,
        title=source.say("comparison.title"),
        subtitle=" → ".join(comparison.names),
        notes=[getattr(text, lang) for text in notes],
        credits=atlas.credits([a, b]),
        buildings=buildings,
        units=units,
        sections=sections,
        states=[
            atlas.state(name, result, buildings, units, sections)
            for name, result in zip(comparison.names, (a, b), strict=True)
        ],
        extras=atlas.surroundings(b),
    )


def _summary(comparison: Comparison) -> dict[str, Any]:
    moves = ["gained", "lost", "other"]
    kept = ("version", "total", *SPACES, "inputs")
    sides = zip(comparison.sides.items(), comparison.folders, strict=True)
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        **{
            side: {"folder": name} | {key: result.summary[key] for key in kept}
            for (side, result), name in sides
        },
        "change": {name: comparison.total[f"{name}_b"] - comparison.total[f"{name}_a"] for name in COUNTS},
        **{name: comparison.total[name] for name in moves},
        "buildings": comparison.buildings_by_change,
        "sections": comparison.sections[moves].to_dict("index"),
        "settings": {key: {"a": was, "b": now} for key, (was, now) in comparison.settings.items()},
        "warnings": [warning.en for warning in comparison.warnings],
        "warnings_ja": [warning.ja for warning in comparison.warnings],
    }
