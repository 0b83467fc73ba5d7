"""A result in one language, and the columns that several sheets take from it."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import pandas as pd

from facade_eval import schema
from facade_eval.outputs.classes import round_half_up
from facade_eval.outputs.labels import catalogue
from facade_eval.outputs.palette import VERDICT_COLOURS
from facade_eval.outputs.report import counts
from facade_eval.outputs.sheets import Column, Sheet, Table
from facade_eval.tables import ResultTables

WHOLE = "#,##0"
# Columns of codes, by the table of labels that names them.
_CODED = ("verdict", "space", "zone", "use", "row", "side", "basis", "road_class", "structure", "pavement")


class Source:
    def __init__(self, result: ResultTables, lang: str) -> None:
        self.result, self.lang = result, lang
        self.summary = result.summary
        self.labels = catalogue(lang)

    def say(self, key: str, **values: object) -> str:
        return self.labels[key].format(**values)

    def sentences(self, key: str) -> list[str]:
        """One of the summary's lists of sentences, which it has in both languages."""
        return list((self.lang == "ja" and self.summary.get(f"{key}_ja")) or self.summary.get(key, []))

    def sheet(self, key: str, tables: list[Table], **options: Any) -> Sheet:
        """A sheet with the name, title and, if there is one, opening paragraph that `key` has."""
        lead = [self.say(f"lead.{key}", decibels=self.decibels)] if f"lead.{key}" in self.labels else []
        options.setdefault("lead", lead)
        return Sheet(self.say(f"sheet.{key}"), self.say(f"title.{key}"), tables, **options)

    @cached_property
    def decibels(self) -> str:
        return f"{self.summary['range']['decibels']:g}"

    @cached_property
    def sections(self) -> pd.DataFrame:
        """In the order of every sheet."""
        return in_order(self.result.sections, "section_id")

    @cached_property
    def units(self) -> pd.DataFrame:
        near_first = self.result.units.sort_values("space", key=lambda space: space != "near", kind="stable")
        return self.by_section(in_order(near_first, "block_id"))

    @cached_property
    def tally(self) -> pd.DataFrame:
        return counts.tally(self.result.groups)

    @cached_property
    def totals(self) -> pd.DataFrame:
        return counts.by_space(self.tally, self.result.groups["space"])

    def by_section(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The rows in the order of their sections, and otherwise as they were."""
        place = pd.Index(self.sections["section_id"]).get_indexer(frame["section_id"])
        return frame.iloc[place.argsort(kind="stable")].reset_index(drop=True)

    def of_sections(self, section_ids: pd.Series) -> pd.DataFrame:
        """The section's row for each id."""
        rows = self.sections.set_index("section_id").reindex(section_ids.astype(object))
        return rows.reset_index(drop=True).assign(section_id=section_ids.to_numpy())

    def heading(self, name: str) -> str:
        return self.labels.get(f"heading.{name}") or self.labels[f"column.{name}"]

    def named(self, table: str, codes: pd.Series) -> pd.Series:
        return _mapped(codes, lambda code: self.labels.get(f"{table}.{code}", code))

    def text(self, frame: pd.DataFrame, name: str, **options: Any) -> Column:
        """A column of text, with codes in words."""
        values = frame[name]
        if name == "assumed":
            values = _mapped(values, lambda codes: self._listed(codes, self._attribute))
        elif name == "notes":
            values = _mapped(values, lambda codes: self._listed(codes, self._note))
        elif name.endswith("verdict"):
            values = self.named("verdict", values)
            failing = counts.CLASSES[1:]
            options["centred"] = True
            options["colours"] = {self.say(f"verdict.{code}"): VERDICT_COLOURS[code] for code in failing}
        elif name in _CODED:
            values = self.named(name, values)
            options["centred"] = True
        elif name.endswith("id"):
            options.setdefault("widest", 44)  # a PLATEAU id on one line
        return Column(self.heading(name), values, **options)

    def number(self, frame: pd.DataFrame, name: str, decimals: int = 0, **options: Any) -> Column:
        shown = "0" if name == "fiscal_year" else number_format(decimals)
        return Column(self.heading(name), round_half_up(frame[name], decimals), shown, **options)

    def periods(self, frame: pd.DataFrame, stem: str, decimals: int = 0, group: str = "") -> list[Column]:
        """`stem_day` and `stem_night` under one heading."""
        return [
            Column(
                self.say(f"period.{period}"),
                round_half_up(frame[f"{stem}_{period}"], decimals),
                number_format(decimals),
                self.say(f"group.{group or stem}"),
            )
            for period in schema.PERIODS
        ]

    def class_counts(self, frame: pd.DataFrame, group: str = "dwellings") -> list[Column]:
        return [
            Column(self.say(f"short.{name}"), frame[f"dwellings_{name}"], WHOLE, self.say(f"group.{group}"))
            for name in counts.CLASSES
        ]

    def core(self, frame: pd.DataFrame) -> list[Column]:
        """The published table: dwellings, the four classes in 戸 and in %, and the attainment's range."""
        total = frame["dwellings"]

        def share(heading: str, name: str, group: str) -> Column:
            return Column(heading, counts.percent(frame[name], total), "0.0", self.say(f"group.{group}"))

        return [
            Column(self.heading("total_dwellings"), total, WHOLE),
            *self.class_counts(frame),
            *(share(self.say(f"short.{name}"), f"dwellings_{name}", "percent") for name in counts.CLASSES),
            *(
                share(self.say(f"heading.{name}", decibels=self.decibels), name, "range")
                for name in counts.RANGE
                if name in frame
            ),
            self.number(frame, "dwellings_not_evaluated"),
        ]

    def _listed(self, codes: str, name: Callable[[str], str]) -> str:
        names = dict.fromkeys(name(code) for code in codes.split(schema.SEPARATOR) if code)
        return self.say("word.separator").join(names)

    def _note(self, code: str) -> str:
        return self.labels.get(f"note.{code}") or schema.NOTES.get(code, code)

    def _attribute(self, code: str) -> str:
        # A building names its road's assumptions in one word; the list of sections has them in full.
        if code.startswith("road_") and code.removeprefix("road_") in schema.ROAD_COLUMNS:
            return self.say("attribute.road")
        label = self.labels.get(f"attribute.{code}") or self.labels.get(f"column.{code}", code)
        return re.sub(r" ?\(.*\)$", "", label)


def number_format(decimals: int) -> str:
    return f"{WHOLE}.{'0' * decimals}" if decimals else WHOLE


def in_order(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    return pd.DataFrame(frame).iloc[counts.natural_order(frame[column])].reset_index(drop=True)


def stacked(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(list(frames), ignore_index=True)


def _mapped(codes: pd.Series, name: Callable[[str], str]) -> pd.Series:
    index, distinct = pd.factorize(codes)
    names = pd.Series([*map(name, distinct), ""], dtype="string")  # a gap has index -1
    return names.iloc[index].reset_index(drop=True)
