"""What a sheet holds, apart from any file format."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from facade_eval.outputs.arrow import TEXT, whole


@dataclass(frozen=True, eq=False)
class Column:
    heading: str
    values: pd.Series
    number_format: str | None = None  # Excel's, for values that are already rounded; None is text
    group: str = ""  # a heading above this one, shared with its neighbours
    widest: int = 30  # in half-width characters; longer text wraps
    centred: bool = False
    printed: bool = True  # columns that aren't must come last
    colours: dict[str, str] = field(default_factory=dict)  # the fill of cells with this text
    validation: dict[str, object] | None = None  # makes it a column to fill in; XlsxWriter's options
    links: bool = False  # each value names a sheet

    @property
    def full_heading(self) -> str:
        """On one line. A break in Japanese stands for no space."""
        return f"{self.group} {self.heading.replace(chr(10), ' ' if self.heading.isascii() else '')}".strip()

    @cached_property
    def texts(self) -> pa.DictionaryArray:
        """The values as text, each distinct one once, so that formatting them costs little. Gaps are ""."""
        if self.number_format:
            array = whole(self.values.astype(float) + 0.0)  # adding 0 turns -0 into 0
            array = pc.if_else(pc.is_finite(array), array, None)
        else:
            array = whole(self.values).cast(TEXT)
        encoded = array.dictionary_encode(null_encoding="encode")
        return pa.DictionaryArray.from_arrays(encoded.indices, encoded.dictionary.cast(TEXT).fill_null(""))


@dataclass(frozen=True, eq=False)
class Chart:
    """A bar for each row of a table, named by its first column and divided among some of the others."""

    title: str
    series: list[tuple[Column, str, str]]  # column, name, colour


@dataclass(frozen=True, eq=False)
class Table:
    key: str  # the stem of its CSV file
    columns: list[Column]
    title: str = ""
    totals: int = 0  # how many of the last rows are totals
    emphasis: tuple[Column, str] | None = None  # rows with this text in this column are shaded
    prose: bool = False  # one column of sentences, set across the page
    chart: Chart | None = None

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def part(self, key: str, rows: slice) -> "Table":
        return Table(key, [replace(column, values=column.values.iloc[rows]) for column in self.columns])


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str
    title: str
    tables: list[Table]
    lead: list[str] = field(default_factory=list)  # paragraphs under the title
    notes: list[str] = field(default_factory=list)  # paragraphs after the tables
    bare: bool = (
        False  # the headings are row 1, so that a program can read it; title and notes are only printed
    )
    frozen_columns: int = 0
    one_page: bool = False
