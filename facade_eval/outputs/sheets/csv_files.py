"""Each table as a CSV file that Excel opens by double click: UTF-8 with a byte order mark, and CRLF."""

import codecs
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from facade_eval.outputs.arrow import TEXT, as_bytes, joined
from facade_eval.outputs.sheets.model import Column, Sheet


def write_csv_files(sheets: list[Sheet], folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for table in (table for sheet in sheets for table in sheet.tables):
        headings = _guarded(pa.array([column.full_heading for column in table.columns], TEXT))
        lines = joined(joined(*map(_fields, table.columns), between=","), "\r\n")
        with (folder / f"{table.key}.csv").open("wb") as stream:
            stream.write(codecs.BOM_UTF8 + f"{','.join(headings.to_pylist())}\r\n".encode())
            stream.write(as_bytes(lines))


def _fields(column: Column) -> pa.Array:
    distinct = column.texts.dictionary
    return (distinct if column.number_format else _guarded(distinct)).take(column.texts.indices)


def _guarded(texts: pa.Array) -> pa.Array:
    """An apostrophe before what Excel would run as a formula, and quotes where CSV needs them."""
    texts = pc.if_else(pc.match_substring_regex(texts, r"^[=+\-@\t\r]"), joined("'", texts), texts)
    quoted = joined('"', pc.replace_substring(texts, '"', '""'), '"')
    return pc.if_else(pc.match_substring_regex(texts, '[",;\t\r\n]'), quoted, texts)
