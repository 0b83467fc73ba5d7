"""The results to be merged, in one CRS, and the conditions under which each section was evaluated."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from geopandas import GeoDataFrame
from pyproj import CRS

from facade_eval.errors import Fault, InputError, Text
from facade_eval.inputs.crs import projected
from facade_eval.inputs.findings import Findings, Source
from facade_eval.inputs.saved_result import read_result
from facade_eval.pipeline.merge.messages import warn
from facade_eval.pipeline.project import settings_from
from facade_eval.settings import Settings
from facade_eval.settings.reading import ReadingSettings
from facade_eval.tables import ResultTables

# Settings that change no stored dwelling's level or verdict.
_INCIDENTAL = {
    *ReadingSettings.model_fields,
    *("fiscal_year", "sections", "tile_size", "uncertainty", "compare_methods"),
    *("grid_spacing", "grid_height", "cross_sections"),
}
# Lengths may change by this share when a result is moved into another zone: 0.1 m at the back of the band.
MOST_STRETCH = 0.002


class Conditions(NamedTuple):
    """What must be alike for two sections to be evaluated in one run."""

    values: tuple[tuple[str, Any], ...]
    terrain: bool

    @property
    def settings(self) -> Settings:
        return Settings(**dict(self.values))

    @property
    def record(self) -> dict[str, Any]:
        return self.settings.model_dump(mode="json", exclude=_INCIDENTAL)


def settings_of(result: ResultTables, section_id: str, where: str) -> tuple[Settings, bool]:
    """The settings with which a section's dwellings were evaluated, and whether they stood on terrain."""
    for group in result.summary.get("merged", {}).get("groups", []):
        if section_id in group["sections"]:
            return settings_from(result.summary["settings"] | group["settings"], where), group["terrain"]
    return settings_from(result.summary["settings"], where), result.inputs.terrain is not None


@dataclass
class Stored:
    """One result. `result` stays in its own CRS, and `moved` brings a frame of it into the merge's."""

    name: str
    result: ResultTables
    crs: CRS

    def moved(self, frame: GeoDataFrame) -> GeoDataFrame:
        return projected(frame, self.crs, Source("result", self.name, Findings()))

    @cached_property
    def settings(self) -> Settings:
        return settings_from(self.result.summary["settings"], self.name)

    def conditions(self, section_id: str) -> Conditions:
        settings, terrain = settings_of(self.result, section_id, self.name)
        return Conditions(tuple(settings.model_dump(exclude=_INCIDENTAL).items()), terrain)

    @cached_property
    def sections(self) -> pd.DataFrame:
        """By section_id: has_level, counted (not left out by the `sections` setting) and fiscal_year."""
        roads, counted = self.result.roads, self.result.sections.set_index("section_id")
        table = (roads["basis"] != "none").groupby(roads["section_id"]).any().to_frame("has_level")
        year = counted["fiscal_year"].combine_first(roads.groupby("section_id")["fiscal_year"].max())
        return table.assign(
            counted=table.index.isin(counted.index),
            fiscal_year=year.fillna(self.settings.fiscal_year or counted["fiscal_year"].max()),
        )


def read_sources(folders: list[Path], findings: Findings) -> list[Stored]:
    """Every result, for use in the last one's CRS. An InputError names all that can't be read."""
    results = []
    for folder in folders:
        with findings.collecting():
            results.append(read_result(folder))
    findings.raise_faults()
    names = [folder.resolve().name for folder in folders]
    if len(set(names)) < len(names):
        names = [f"{name}({place})" for place, name in enumerate(names, 1)]
    crs = results[-1].roads.crs
    sources = [Stored(name, result, crs) for name, result in zip(names, results, strict=True)]
    elsewhere = [source for source in sources if source.result.roads.crs != crs]
    for source in elsewhere:
        _check_stretch(source)
    warn(findings, "moved", [source.name for source in elsewhere], crs=crs.to_string())
    return sources


def _check_stretch(source: Stored) -> None:
    roads = source.result.roads
    if abs(source.moved(roads).length.sum() / roads.length.sum() - 1) > MOST_STRETCH:
        problem = Text(
            f"It lies too far from the last result's zone ({source.crs.to_string()}) for distances to hold there.",
            f"最後の結果の座標系({source.crs.to_string()})から遠すぎて、距離が正しく保てません。",
        )
        remedy = Text("Merge only neighbouring areas.", "近隣の地域の結果だけを統合してください。")
        raise InputError(Fault(problem, remedy, file=source.name))
