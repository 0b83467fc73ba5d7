"""The tables' rows as worksheet XML (ECMA-376 part 1, §18.3), made a column at a time.

XlsxWriter spends about 6 µs on a cell, and a city has a million. So it lays out all else, and writes the
last row of each run of rows as blank, formatted cells. Here that row is swapped for the real ones.
"""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from facade_eval.arrays import Floats
from facade_eval.outputs.arrow import TEXT, as_bytes, joined
from facade_eval.outputs.sheets.model import Column
from facade_eval.outputs.text import NOT_IN_XML

LONGEST_TEXT = 32_767  # Excel calls a file with more in one cell corrupt
BATCH_ROWS = 10_000
_ROW = re.compile(rb'<row r="(\d+)"[^>]*?(?:/>|>.*?</row>)', re.DOTALL)
_STYLE = re.compile(rb'<c r="[A-Z]+\d+" s="(\d+)"')


@dataclass(frozen=True)
class Rows:
    """Rows `first` to `stop - 1` of a table, whose row 0 is the sheet's row `top` (counted from 0)."""

    columns: list[Column]
    heights: Floats  # points, for every row of the table
    top: int
    first: int
    stop: int


def fill_rows(skeleton: BinaryIO, runs: list[list[Rows]], file: Path) -> None:
    """Copy the workbook `skeleton` to `file`, with the rows that `runs` has for each sheet in order."""
    by_name = {f"xl/worksheets/sheet{number}.xml": rows for number, rows in enumerate(runs, 1)}
    with (
        zipfile.ZipFile(skeleton) as source,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            with target.open(name, "w") as stream:
                stream.writelines(_filled(source.read(name), by_name.get(name, [])))


def _filled(xml: bytes, runs: list[Rows]) -> Iterator[bytes]:
    copied = 0
    for row in _ROW.finditer(xml):
        number = int(row[1]) - 1
        run = next((run for run in runs if run.first <= number - run.top < run.stop), None)
        if run:
            yield xml[copied : row.start()]
            copied = row.end()
            if number - run.top == run.stop - 1:
                yield from _row_xml(run, [style.decode() for style in _STYLE.findall(row[0])])
    yield xml[copied:]


def _row_xml(run: Rows, styles: list[str]) -> Iterator[bytes]:
    # A cell needs no address when none before it is left out, and without addresses the rows compress well.
    cells = [_cells(column, style) for column, style in zip(run.columns, styles, strict=True)]
    for start in range(run.first, run.stop, BATCH_ROWS):
        batch = slice(start, min(start + BATCH_ROWS, run.stop))
        numbers = pa.array(np.arange(batch.start, batch.stop) + run.top + 1)
        opening = ('<row r="', numbers, '" ht="', pa.array(run.heights[batch]), '" customHeight="1">')
        row = (
            cell.take(column.texts.indices[batch]) for cell, column in zip(cells, run.columns, strict=True)
        )
        yield as_bytes(joined(*opening, *row, "</row>"))


def _cells(column: Column, style: str) -> pa.Array:
    """A cell for each of the column's distinct values."""
    texts = column.texts.dictionary
    if column.number_format:
        cells = joined(f'<c s="{style}"><v>', texts, "</v></c>")
    else:
        spaced = pc.match_substring_regex(texts, r"^\s|\s$|\n")
        opening = pc.if_else(spaced, '<t xml:space="preserve">', "<t>")
        cells = joined(f'<c s="{style}" t="inlineStr"><is>', opening, _escaped(texts), "</t></is></c>")
    return pc.if_else(pc.equal(texts, ""), pa.scalar(f'<c s="{style}"/>', TEXT), cells)


def _escaped(texts: pa.Array) -> pa.Array:
    too_long = pc.greater(pc.utf8_length(texts), LONGEST_TEXT)
    if pc.any(too_long).as_py():
        texts = pc.if_else(too_long, joined(pc.utf8_slice_codeunits(texts, 0, LONGEST_TEXT // 2), "…"), texts)
    texts = pc.replace_substring_regex(texts, NOT_IN_XML, "\ufffd")
    texts = pc.replace_substring_regex(texts, "_(x[0-9A-Fa-f]{4})", r"_x005F_\1")  # Excel reads _x0041_ as A
    for character, entity in (("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\r", "&#13;")):
        texts = pc.replace_substring(texts, character, entity)
    return texts
