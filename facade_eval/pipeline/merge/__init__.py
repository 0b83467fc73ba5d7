"""Several years' or areas' results as one, evaluated anew from the inputs that they store.

Stored levels can't simply be added up: a dwelling at a crossing hears both years' roads, and must count once.
"""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from facade_eval.errors import Text
from facade_eval.inputs.findings import Findings
from facade_eval.pipeline.evaluate import run
from facade_eval.pipeline.finished_tiles import FinishedTiles
from facade_eval.pipeline.merge import report, surroundings
from facade_eval.pipeline.merge.buildings import merged_buildings
from facade_eval.pipeline.merge.roads import merged_roads
from facade_eval.pipeline.merge.sources import Conditions, Stored, read_sources
from facade_eval.pipeline.merge.tables import joined_results
from facade_eval.pipeline.result import Result
from facade_eval.pipeline.runner import Runner
from facade_eval.pipeline.stages import Stages
from facade_eval.pipeline.summary import summarise
from facade_eval.settings import Settings
from facade_eval.tables import Inputs


def merge_results(folders: list[Path], stages: Stages) -> Result:
    """One result from those in `folders`. Where they overlap the later wins; docs/yearly-cycle.md has the rules."""
    findings = Findings()
    with stages("read"):
        sources = read_sources(folders, findings)
    with stages("merge"):
        roads, sections = merged_roads(sources, findings)
        buildings, origins = merged_buildings(sources, sections, findings)
        inputs = Inputs(
            buildings,
            roads,
            barriers=surroundings.barriers(sources, roads, sections, findings),
            belts=surroundings.belts(sources),
            points=surroundings.points(sources, findings),
            terrain=surroundings.terrain(sources),
            measurements=surroundings.measurements(sources, sections),
            files=_once([file for source in sources for file in source.result.inputs.files]),
            warnings=_once([text for source in sources for text in source.result.inputs.warnings]),
        )
    groups = _groups(sources, sections)
    parts = _evaluated(inputs, groups, sections, sources, Runner(stages, FinishedTiles()))
    with stages("merge"):
        result = joined_results(parts, inputs)
        record = report.record(result, sources, sections, origins, groups, findings)
        of_parts = [
            Text(*pair)
            for part in parts
            for pair in zip(part.summary["warnings"], part.summary["warnings_ja"], strict=True)
        ]
        settings = _settings(groups[-1][0], _counted(sections), sections, sources)
        summary = summarise(result, settings, _once([*findings.warnings, *of_parts]), {})
    result.summary = summary | {"merged": record, "seconds": dict(stages.seconds)}
    return result


def _once(items: list[Any]) -> list[Any]:
    return [item for place, item in enumerate(items) if item not in items[:place]]


def _counted(sections: pd.DataFrame) -> list[str]:
    return sorted(sections.index[sections["counted"]])


def _groups(sources: list[Stored], sections: pd.DataFrame) -> list[tuple[Conditions, list[str]]]:
    """The counted sections that share conditions. Those of the latest source come last."""
    groups: dict[Conditions, list[str]] = defaultdict(list)
    for section in sections[sections["counted"]].sort_values("source", ascending=False).itertuples():
        groups[sources[section.source].conditions(section.stored_id)].append(section.Index)
    return [(conditions, sorted(ids)) for conditions, ids in reversed(groups.items())]


def _settings(
    conditions: Conditions, ids: list[str], sections: pd.DataFrame, sources: list[Stored]
) -> Settings:
    changes = {
        "sections": None if len(ids) == len(sections) else tuple(ids),
        "uncertainty": sources[-1].settings.uncertainty,
        "compare_methods": all(source.settings.compare_methods for source in sources),
    }
    return conditions.settings.model_copy(update=changes)


def _evaluated(
    inputs: Inputs,
    groups: list[tuple[Conditions, list[str]]],
    sections: pd.DataFrame,
    sources: list[Stored],
    runner: Runner,
) -> list[Result]:
    """Each group's dwellings, with every road sounding. The last group also predicts the points."""
    parts = []
    for place, (conditions, ids) in enumerate(groups, 1):
        own = replace(
            inputs,
            terrain=inputs.terrain if conditions.terrain else None,
            points=inputs.points if place == len(groups) else None,
        )
        parts.append(run(own, _settings(conditions, ids, sections, sources), (), runner))
    return parts
