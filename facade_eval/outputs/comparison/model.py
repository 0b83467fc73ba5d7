"""Two results side by side, and the figures that every form of the comparison states."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from facade_eval.errors import Text
from facade_eval.outputs.labels import catalogue
from facade_eval.outputs.report.counts import natural_order, percent
from facade_eval.schema import COUNTS
from facade_eval.tables import ResultTables

CHANGES = ("lost", "gained", "changed", "added", "removed", "same")


@dataclass
class Comparison:
    """From `a` to `b`, both in one CRS."""

    a: ResultTables
    b: ResultTables
    folders: tuple[str, str]
    buildings: pd.DataFrame  # id section_id change (one of CHANGES) gained lost
    settings: dict[str, tuple[Any, Any]]  # those that differ
    warnings: list[Text]

    @property
    def sides(self) -> dict[str, ResultTables]:
        return {"a": self.a, "b": self.b}

    @property
    def names(self) -> list[str]:
        return [f"{side} ({folder})" for side, folder in zip("AB", self.folders, strict=True)]

    @cached_property
    def sections(self) -> pd.DataFrame:
        """By section_id: COUNTS with `_a` and `_b`, null where a result lacks the section; gained, lost, other.

        `other` is what remains of the change in passing dwellings: those added, removed, recounted, or moved to
        another section.
        """
        counts = [
            result.sections.set_index("section_id")[list(COUNTS)].add_suffix(f"_{side}")
            for side, result in self.sides.items()
        ]
        rows = pd.concat(counts, axis=1).rename_axis("section_id")
        rows = rows.iloc[natural_order(rows.index.to_series())]
        moves = self.buildings.groupby("section_id", observed=True)[["gained", "lost"]].sum()
        rows = rows.join(moves.reindex(rows.index, fill_value=0))
        more = rows["dwellings_pass_b"].fillna(0) - rows["dwellings_pass_a"].fillna(0)
        return rows.assign(other=(more - rows["gained"] + rows["lost"]).astype(int))

    @cached_property
    def total(self) -> dict[str, int]:
        """The columns of `sections`, added up."""
        return {name: int(value) for name, value in self.sections.sum().items()}

    @cached_property
    def buildings_by_change(self) -> dict[str, int]:
        return {change: int((self.buildings["change"] == change).sum()) for change in CHANGES}


def message(key: str, **values: object) -> Text:
    return Text(*(catalogue(lang)[f"comparison.{key}"].format(**values) for lang in ("en", "ja")))


def headlines(comparison: Comparison) -> list[Text]:
    total = comparison.total

    def rate(side: str) -> str:
        share = percent(pd.Series([total[f"dwellings_pass_{side}"]]), pd.Series([total[f"dwellings_{side}"]]))
        return f"{share.item():.1f}%" if share.notna().item() else "–"

    a, b = comparison.names
    return [
        message("attainment", a=a, b=b, rate_a=rate("a"), rate_b=rate("b"), **total),
        message("moves", **total),
        message("buildings", **comparison.buildings_by_change),
    ]
