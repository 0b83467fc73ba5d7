"""Which result's lines stand for each stretch of road."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from facade_eval.arrays import Floats, Ints
from facade_eval.inputs.findings import Findings
from facade_eval.pipeline.merge.lines import REMNANT, outlines, uncovered, with_lines
from facade_eval.pipeline.merge.messages import warn
from facade_eval.pipeline.merge.sources import Stored
from facade_eval.schema import TRAFFIC
from facade_eval.site.plane import Shapes
from facade_eval.site.road_defaults import with_defaults

# Lines this close are one road: under one section_id, and under any on one level. Metres.
SAME_SECTION = 25.0
SAME_LINE = 2.0
SAME_LEVEL = 2.0
# A section with this share of its length inside other sections' widths is those, drawn anew.
REDRAWN = 0.8
# A shorter stretch is not worth a warning, m.
NOTABLE = 20.0


def main_lines(source: Stored) -> GeoDataFrame:
    """A result's main roads as they were given, each with its section_id and fiscal year."""
    given, pieces = source.result.inputs.roads, source.result.roads
    lines = given[given["road_class"] != "street"]
    if lines["section_id"].isna().any():
        # Only the pieces hold the ids that the run made up. Their `assumed` names the defaults in them.
        lines = pieces[given.columns].astype(given.dtypes)
        lines.loc[~pieces["counted"], list(TRAFFIC)] = np.nan
    year = lines["fiscal_year"].fillna(lines["section_id"].map(source.sections["fiscal_year"]))
    return source.moved(lines.assign(fiscal_year=year.astype(float))).reset_index(drop=True)


def _left_by(old: GeoDataFrame, new: GeoDataFrame, within_width: bool) -> Shapes:
    """What is left of the old lines where they don't run along the new."""
    if old.empty or new.empty:
        return np.asarray(old.geometry.to_numpy())
    one, other = (with_defaults(pd.DataFrame(frame.drop(columns="geometry"))) for frame in (old, new))

    def tolerance(first: Ints, second: Ints) -> Floats:
        def both(name: str) -> np.ndarray:
            return np.array([one[name].to_numpy()[first], other[name].to_numpy()[second]])

        tunnel, ids = both("structure") == "tunnel", both("section_id")
        level = (np.ptp(both("road_height").astype(float), axis=0) < SAME_LEVEL) & (tunnel[0] == tunnel[1])
        # Two one-way lines side by side are a road's two carriageways.
        wide = within_width & ~(both("oneway") > 0).all(axis=0)
        metres = np.where(wide, both("width").astype(float).max(axis=0) / 2, SAME_LINE)
        return np.where(ids[0] == ids[1], SAME_SECTION, np.where(level, metres, -1.0))

    return uncovered(old.geometry.to_numpy(), new.geometry.to_numpy(), tolerance, SAME_SECTION)


def _lengths(lines: GeoDataFrame, shapes: Shapes) -> pd.Series:
    return pd.Series(shapely.length(shapes), lines.index).groupby(lines["section_id"]).sum()


@dataclass
class _Choice:
    """The lines taken so far, which win over all that are offered later."""

    sources: list[Stored]
    lines: GeoDataFrame
    sections: dict[str, tuple[int, str]] = field(default_factory=dict)  # source and stored id, by id
    remarks: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def offer(self, number: int, own: GeoDataFrame, ids: pd.Index) -> None:
        """Take what is not yet covered of these sections of a source, whose main lines are `own`."""
        taken = pd.Series(
            list(zip(self.lines["section_id"], outlines(self.lines), strict=True)), dtype=object
        )
        keys = pd.Series(list(zip(own["section_id"], outlines(own), strict=True)), dtype=object)
        offered = own["section_id"].isin(ids).to_numpy()
        whole = _lengths(own[offered], own.geometry.to_numpy()[offered])
        lines = own[offered & ~keys.isin(taken).to_numpy()]
        # A line that this source has too runs beside its others, and is not one of them drawn again.
        rivals = self.lines[~taken.isin(keys).to_numpy() & (self.lines["source"] != number).to_numpy()]
        left = _left_by(lines, rivals, within_width=False)
        metres, clear = _lengths(lines, left), _lengths(lines, _left_by(lines, rivals, within_width=True))
        lines = with_lines(lines, left)

        names = {}
        for stored_id in metres.index:
            label, length = f"{stored_id} ({self.sources[number].name})", whole[stored_id]
            if clear[stored_id] < min(metres[stored_id], (1 - REDRAWN) * length) or not metres[stored_id]:
                self.remarks["replaced"] += [label] * (stored_id not in self.sections)
                self.remarks["shortened"] += [label] * int(clear[stored_id] > NOTABLE)
            elif name := self._name(number, stored_id, lines[lines["section_id"] == stored_id], length):
                names[stored_id] = name
                self.sections.setdefault(name, (number, stored_id))
                self.remarks["cut"] += [label] * int(length - metres[stored_id] > NOTABLE)
                self.remarks["alongside"] += [label] * int(metres[stored_id] - clear[stored_id] > NOTABLE)
            else:
                self.remarks["shortened"] += [label] * int(metres[stored_id] > NOTABLE)
        lines = lines[lines["section_id"].isin(names)]
        lines = lines.assign(section_id=lines["section_id"].replace(names), source=number)
        self.lines = pd.concat([self.lines, lines], ignore_index=True)

    def _name(self, number: int, stored_id: str, rest: GeoDataFrame, whole: float) -> str | None:
        """The id for the `rest` of a section that was `whole` m long, or None if its namesake replaces it."""
        if stored_id not in self.sections:
            return stored_id
        source, (winner, winner_id) = self.sources[number], self.sections[stored_id]
        namesake = shapely.multilinestrings(self.lines.geometry[self.lines["section_id"] == stored_id].array)
        meets = rest.length.sum() < whole - REMNANT or rest.distance(namesake).min() <= REMNANT
        states = [
            (each.conditions(name), *each.sections.loc[name])
            for each, name in ((source, stored_id), (self.sources[winner], winner_id))
        ]
        if meets and states[0] == states[1]:
            return stored_id  # one section, cut at the border of two areas
        if rest.length.sum() <= whole / 2:
            return None
        name = f"{stored_id}~{source.name}"
        while name in self.sections or any(name in each.sections.index for each in self.sources):
            name += "~"
        self.remarks["renamed"].append(name)
        return name


def _streets(sources: list[Stored], main: GeoDataFrame) -> GeoDataFrame:
    """Every result's streets, each once, but for those that another result has as a main road."""
    layers = (source.moved(source.result.inputs.roads) for source in reversed(sources))
    streets = pd.concat([roads[roads["road_class"] == "street"] for roads in layers], ignore_index=True)
    keys = pd.Series(outlines(streets), dtype=object)
    return streets[~keys.duplicated() & ~keys.isin(outlines(main))]


def merged_roads(sources: list[Stored], findings: Findings) -> tuple[GeoDataFrame, pd.DataFrame]:
    """The road layer, and by section_id each section's source, its stored_id there and whether it is counted.

    Evaluated sections go first, then those that only sounded, then those without a level; of each, the latest.
    """
    own = [main_lines(source) for source in sources]
    choice = _Choice(sources, own[0].iloc[:0].assign(source=0))
    for rank in (2, 1, 0):
        for number, source in reversed(list(enumerate(sources))):
            ranks = source.sections["has_level"] * (1 + source.sections["counted"])
            if (ranks == rank).any():
                choice.offer(number, own[number], ranks.index[ranks == rank])
    for key, labels in choice.remarks.items():
        warn(findings, key, labels)

    sections = pd.DataFrame.from_dict(choice.sections, "index", columns=["source", "stored_id"]).sort_index()
    anywhere = {name for source in sources for name in source.result.sections["section_id"]}
    sections["counted"] = sections["stored_id"].isin(anywhere)
    main = choice.lines.drop(columns="source")
    return pd.concat([main, _streets(sources, main)], ignore_index=True), sections
