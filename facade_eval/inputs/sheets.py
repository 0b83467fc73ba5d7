"""CSV and Excel tables as people save them: any encoding and delimiter, titles, notes and stacked headers."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from facade_eval.errors import Text
from facade_eval.inputs import cells
from facade_eval.inputs.columns import recognised
from facade_eval.inputs.fields import Fields
from facade_eval.inputs.files import Member, damaged, members, on_disk, read_text, record, unzipped
from facade_eval.inputs.findings import Source, listed
from facade_eval.inputs.vector import choose

SHEET_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")
_LAYER_SUFFIXES = (".gpkg", ".shp", ".dbf", ".geojson", ".fgb", ".parquet")
_HEADER_WITHIN = 40  # rows
_MOST_HEADER_ROWS = 3
_NOTE = re.compile(r"[#※*]|\(?(注|備考|出典|資料|出所)|(notes?|source)\b|(以上|以下余白)$")
_TOTAL = re.compile(r"(合計|総計|小計|計|平均|total|sum|grandtotal)")
_UNIT = re.compile(r"[(\[]?(m|cm|db|dba|db\(a\)|%|km/h|台(/\w+)?|veh/h|年|階|戸|度|車線)[)\]]?")

Row = tuple[int, list[Any]]


class Sheet(NamedTuple):
    """`table` has the file's headers, None for empty cells, and the file's row numbers as its index."""

    table: pd.DataFrame
    source: Source


def _csv_rows(text: str, name: str) -> list[Row]:
    stated = re.match(r'"?sep=(.)"?[\r\n]', text)
    lines = text[:100_000].splitlines()[: 2 * _HEADER_WITHIN]

    def regularity(delimiter: str) -> int:
        counts = [re.sub(r'"[^"]*"', "", line).count(delimiter) for line in lines]
        return max((counts.count(count) * min(count, 3) for count in counts), default=0)

    delimiter = stated[1] if stated and stated[1] in "\t;,|" else max("\t;,|", key=regularity)
    # Spaces after a closing quote would be an error.
    padded = re.sub(f'" +(?=[{re.escape(delimiter)}\r\n]|$)', '"', text)
    reader = csv.reader(
        io.StringIO(padded, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    rows: list[Row] = []
    try:
        rows.extend(enumerate(reader, start=1))
    except csv.Error as error:
        raise damaged(name, f"{error}; check the quotation marks", f"row {len(rows) + 1}") from None
    return rows


def _workbook_rows(member: Member, wanted: Callable[[list[str]], list[str]]) -> dict[str, list[Row]]:
    from python_calamine import CalamineWorkbook

    data = io.BytesIO(member.read())
    try:
        book = CalamineWorkbook.from_filelike(data)
        names = list(book.sheet_names)
    except BaseException as error:
        raise _unreadable(member, error) from None
    chosen = wanted(names)
    try:
        return {
            name: list(enumerate(book.get_sheet_by_name(name).to_python(False), start=1)) for name in chosen
        }
    except BaseException as error:
        raise _unreadable(member, error) from None


def _check_workbook(member: Member, source: Source) -> None:
    """Hold it to the limits on a zip, and warn of #DIV/0! and its like, which the library reads as a gap."""
    with ExitStack() as stack:
        parts = [each for each in unzipped(member, stack) if "/worksheets/" in each.name]
        if member.suffix not in (".xlsx", ".xlsm"):
            return
        found = [cell.decode() for part in parts for cell in _error_cells(part)]
    if found:
        source.warn(
            f"cells with a spreadsheet error are read as empty: {listed(found, 10)}.",
            f"エラー値のセルは空欄として読みました: {listed(found, 10)}。",
        )


def _error_cells(part: Member) -> Iterator[bytes]:
    with part.open() as stream:
        while block := stream.read(1 << 24):
            if b't="e"' in block:
                yield from re.findall(rb'<c r="(\w+)"[^<>]{0,80} t="e"', block)


def _unreadable(member: Member, error: BaseException) -> BaseException:
    """The library reports some damage by a Rust panic, which is no Exception."""
    is_damage = isinstance(error, Exception) or type(error).__name__ == "PanicException"
    return damaged(member.name, error) if is_damage else error


def _is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip(" \t\r\n\u3000\xa0\u200b\ufeff"))


def _is_void(value: object) -> bool:
    """A row of nothing but dashes is a rule, or a row of units where no column has one."""
    return _is_blank(value) or (isinstance(value, str) and not value.strip(" -－―"))


def _stacked(rows: list[list[Any]], meanings: Callable[[str], set[str]]) -> list[str]:
    """One header from several rows. A merged cell has its text only in its first column."""
    headers = []
    above = [""] * len(rows)
    for column in range(max(map(len, rows))):
        parts = [(cells.text(row[column]) or "") if column < len(row) else "" for row in rows]
        start = next((level for level, part in enumerate(parts) if part), 0)
        above = above[:start] + parts[start:]
        named = [
            f"({part})" if _UNIT.fullmatch(cells.folded(part)) and part[0] not in "(（[" else part
            for part in above
        ]
        endings = [" ".join(filter(None, named[level:])) for level in range(len(rows))]
        headers.append(next((each for each in endings if meanings(each)), endings[0]))
    return headers


def _find_header(rows: list[Row], meanings: Callable[[str], set[str]]) -> tuple[set[str], int, list[str]]:
    """The rows near the top that name the most columns: their meanings, how many rows they end at, the headers."""
    best: tuple[set[str], int, list[str]] = (set(), 0, [])
    for height in range(1, _MOST_HEADER_ROWS + 1):
        for start in range(min(_HEADER_WITHIN, len(rows) - height + 1)):
            block = [values for _, values in rows[start : start + height]]
            if _is_data(block[-1]) or (height > 1 and _is_data(block[0])):
                continue
            headers = _stacked(block, meanings)
            found = {name for header in headers for name in meanings(header)}
            under = rows[start + height][1] if start + height < len(rows) else []
            if len(found) > len(best[0]):
                filled = [cells.folded(each) for each in under if not cells.is_gap(each)]
                has_units = bool(filled) and all(map(_UNIT.fullmatch, filled))
                headers = _stacked([*block, under], meanings) if has_units else headers
                best = (found, start + height + has_units, headers)
    return best


def _is_data(values: list[Any]) -> bool:
    filled = [each for each in values if not _is_blank(each)]
    return 2 * sum(
        not isinstance(each, str) or each.strip().replace(".", "").isdigit() for each in filled
    ) > len(filled)


def _table(rows: list[Row], headers: list[str], source: Source) -> pd.DataFrame:
    width = max(position for position, header in enumerate(headers) if header) + 1
    kept, short, long, notes = {}, [], [], []
    widths = {len(values) for _, values in rows}
    for number, values in rows:
        values = [None if _is_blank(each) else each for each in values]
        first = next(each for each in values if each is not None)
        alone = len(values) - values.count(None) == 1
        if isinstance(first, str) and _is_remark(first, alone, len(values) < width):
            notes.append(number)
        elif len(values) < width:
            short.append(number)
        elif len(values) > len(headers) and (any(values[len(headers) :]) or len(headers) in widths):
            long.append(number)
        elif first != headers[0] or values[:width] != headers[:width]:
            kept[number] = values[:width]
    if notes:
        source.warn("rows of notes or totals are skipped.", "注記・合計の行を読み飛ばしました。", notes)
    for numbers, problem in (
        (
            short,
            Text(
                f"The row is short: it has fewer than the header's {width} fields.",
                "項目が見出しより少ない行です。",
            ),
        ),
        (long, Text(f"The row has more than the header's {width} fields.", "項目が見出しより多い行です。")),
    ):
        if numbers:
            remedy = Text(
                "Its values may have slid into other columns. Give each column one field, and quote any with a comma.",
                "値が別の列にずれている恐れがあります。列の数を見出しに合わせてください。",
            )
            source.fault(problem, remedy, numbers)
    names: list[str] = []
    for header in headers[:width]:
        # Trailing spaces keep twins apart, and they still mean the same column.
        names.append(header + " " * [name.rstrip() for name in names].count(header))
    table = pd.DataFrame(list(kept.values()), index=list(kept), columns=names, dtype=object)
    return table[[name for name in names if name.strip()]]


def _is_remark(first: str, alone: bool, short: bool) -> bool:
    return len(first) < 400 and bool(
        ((alone or short) and _NOTE.match(cells.folded(first))) or _TOTAL.fullmatch(cells.key(first))
    )


def read_sheets(
    path: Path,
    sheet: str | None,
    source: Source,
    fields: Fields,
    chosen: Mapping[str, str],
    encoding: str | None,
    preferred: Callable[[str], object] = lambda name: False,
    is_enough: Callable[[set[str]], object] = lambda found: len(found) > 1,
    shown: Fields | None = None,
) -> list[Sheet]:
    """The tables of a file, or of those in a folder or zip.

    Of a workbook: the sheet that the user chose, else all the `preferred`, else the only one whose recognised
    columns are enough. If there is none, the fault lists the `shown` fields, by default all.
    """
    own = {cells.key(header): name for name, header in chosen.items() if header}

    @cache
    def meanings(header: str) -> set[str]:
        return (
            ({own[cells.key(header)]} if cells.key(header) in own else recognised([header], fields))
            if header
            else set()
        )

    def wanted(names: list[str]) -> list[str]:
        if sheet is not None and names:
            return [choose(names, sheet, source.name, "sheet")]
        return [name for name in names if preferred(name)] or names

    sheets = []
    with ExitStack() as stack:
        files = members(path, stack)
        if len(files) > 1:
            files = [each for each in files if each.suffix in SHEET_SUFFIXES and each.suffix != ".txt"]
        for member in [on_disk(path)] if path.is_file() else files:
            record(member, source)
        for member in files:
            if member.suffix in _LAYER_SUFFIXES:
                raise source.error(
                    Text(
                        f"It is a GIS layer, but {source.input} must be a table.",
                        "表ではなく GIS データです。",
                    ),
                    Text(
                        "Export its attributes as CSV or Excel.", "属性を CSV か Excel に書き出してください。"
                    ),
                )
            is_workbook = member.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
            if is_workbook:
                _check_workbook(member, source)
            grids = (
                _workbook_rows(member, wanted)
                if is_workbook
                else {"": _csv_rows(read_text(member, encoding), member.name)}
            )
            sheets += _sheets_of(
                grids,
                replace(source, name=member.name, unit="row"),
                meanings,
                shown or fields,
                preferred,
                is_enough,
            )
    if not sheets:
        raise source.error(
            Text("It holds no table.", "表がありません。"),
            Text("Give a CSV or Excel file.", "CSV か Excel を指定してください。"),
        )
    return sheets


def _sheets_of(
    grids: dict[str, list[Row]],
    source: Source,
    meanings: Callable[[str], set[str]],
    fields: Iterable[str],
    preferred: Callable[[str], object],
    is_enough: Callable[[set[str]], object],
) -> list[Sheet]:
    filled = {name: [row for row in rows if not all(map(_is_void, row[1]))] for name, rows in grids.items()}
    found = {name: _find_header(rows, meanings) for name, rows in filled.items()}
    names = [name for name in found if is_enough(found[name][0])]
    if not names:
        best = max(found.values(), key=lambda each: len(each[0]), default=(set(), 0, []))[2]
        seen = best or next((rows[0][1] for rows in filled.values() if rows), [])
        raise source.error(
            Text(
                f"No header with the columns of {source.input} was found. "
                f"It has: {listed(filter(None, seen), 12) or 'nothing'}.",
                "必要な列の見出しが見つかりません。",
            ),
            Text(
                f"Name the columns, or map them in [columns.{source.input}], from: {listed(fields, 22)}.",
                f"見出しを直すか、[columns.{source.input}] で指定してください。",
            ),
        )
    if not all(map(preferred, names)):
        names = [choose(names, None, source.name, "sheet")]
    sheets = []
    for name in names:
        _, start, headers = found[name]
        own = replace(source, name=f"{source.name}#{name}" if len(grids) > 1 else source.name)
        sheets.append(Sheet(_table(filled[name][start:], headers, own), own))
    return sheets
