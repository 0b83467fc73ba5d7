"""Column widths and row heights, worked out from the text, as Excel won't do it for merged cells."""

import math
from itertools import groupby

import numpy as np
import pyarrow.compute as pc

from facade_eval.arrays import Floats
from facade_eval.outputs.sheets.model import Column, Table

LINE = 14.5  # points
PADDING = 3.0
TALLEST = 409.0  # Excel's limit
MARGIN = 1.0  # half-width characters beside a cell's text
SLACK = 1.08  # a wrapped line ends short of the cell's edge
NARROWEST = 6


def text_width(text: str) -> float:
    """In half-width characters: kana and kanji, of three bytes, take two."""
    return (len(text.encode()) + len(text)) / 2


def _widths(column: Column) -> Floats:
    """The width of each of the column's distinct values."""
    texts = column.texts.dictionary
    return np.asarray((pc.binary_length(texts).to_numpy() + pc.utf8_length(texts).to_numpy()) / 2)


def column_width(column: Column) -> float:
    if column.number_format:
        # Room for a thousands separator, or for a decimal zero that the value doesn't carry.
        content = _widths(column).max(initial=0) + 1
    else:
        content = min(_widths(column).max(initial=0), column.widest)
    longest_word = max((len(word) for word in column.heading.split() if word.isascii()), default=0)
    heading: float = max(longest_word, math.ceil(text_width(column.heading) / 6) * 2)  # on about three lines
    if "\n" in column.heading:
        heading = max(map(text_width, column.heading.split("\n")))
    return float(max(content, heading, 9 if column.validation else NARROWEST) + MARGIN)


def sheet_widths(tables: list[Table]) -> list[float]:
    grids = [list(map(column_width, table.columns)) for table in tables if not table.prose]
    count = max(map(len, grids), default=0)
    return [max(grid[place] for grid in grids if place < len(grid)) for place in range(count)]


def lines(text: str, width: float) -> int:
    """How many lines `text` takes in a cell. Japanese breaks anywhere, English between words."""
    room, count = width - MARGIN, 0
    for paragraph in text.split("\n"):
        count, used = count + 1, 0.0
        for is_ascii, characters in groupby(paragraph, str.isascii):
            run = "".join(characters)
            for word in run.replace(" ", " \0").split("\0") if is_ascii else run:
                if used and used + text_width(word.rstrip()) > room:
                    count, used = count + 1, 0.0
                used += text_width(word)
                while used > room + 1:
                    count, used = count + 1, used - room
    return count


def height(line_count: int) -> float:
    return min(LINE * line_count + PADDING, TALLEST)


def row_heights(table: Table, widths: list[float]) -> Floats:
    most = np.ones(len(table))
    for column, width in zip(table.columns, widths, strict=False):
        if column.printed and not column.number_format:
            needed = _widths(column) / (width - MARGIN)
            if (needed > 1).any():
                wrapped = np.where(needed > 1, np.ceil(needed * SLACK), 1)
                most = np.maximum(most, wrapped[column.texts.indices.to_numpy()])
    return np.asarray(np.minimum(LINE * most + PADDING, TALLEST))
