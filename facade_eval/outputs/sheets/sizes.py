"""Column widths and row heights, worked out from the text, as Excel won't do it for merged cells."""

import re
from itertools import groupby, zip_longest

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
    content = _number_width(column) if column.number_format else _widths(column).max(initial=0)
    content = min(content, column.widest)
    return float(max(content, _heading_width(column.heading), 9 if column.validation else NARROWEST) + MARGIN)


def _number_width(column: Column) -> float:
    """Generous, because a number that doesn't fit is shown as ####."""
    largest = np.nanmax(np.abs(column.values.to_numpy(float, na_value=np.nan)), initial=0)
    decimals = str(column.number_format).split(";")[0].partition(".")[2]
    return len(f"-{largest:,.{len(decimals)}f}") + 0.5


def _heading_width(heading: str) -> float:
    """Room for its longest word. Japanese is given about three lines, without a break inside its unit."""
    if "\n" in heading:
        return max(map(text_width, heading.split("\n")))
    words = [word for word in re.split(r" |(?=\()", heading) if word]
    longest = max(map(text_width, words), default=0)
    return longest if heading.isascii() or longest <= 10 else 8


def sheet_widths(tables: list[Table]) -> list[float]:
    """Tables on one sheet share its columns, and the numbers under one heading are equally wide."""
    grids = []
    for table in tables:
        widths: list[float] = []
        for group, members in groupby([] if table.prose else table.columns, lambda column: column.group):
            own = list(map(column_width, members))
            widths += [max(own)] * len(own) if group else own
        grids.append(widths)
    return [max(widths) for widths in zip_longest(*grids, fillvalue=0.0)]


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
