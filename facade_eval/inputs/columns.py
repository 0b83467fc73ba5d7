"""A table's own headers and cells, turned into our columns and checked."""

import difflib
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from facade_eval.errors import Text
from facade_eval.inputs import cells
from facade_eval.inputs.fields import FLAGS, Field, Fields
from facade_eval.inputs.findings import Reading, Source, listed, shown

_BRACKETS = re.compile(r"[(\[【]([^()\[\]【】]*(?:\(a\))?)[)\]】]")
# Units that we know but may not take. A header with one is still recognised, so that it can be refused.
_OTHER_UNITS = re.compile(r"(台|veh)?/(日|day|d|\d+(h|時間|分|min))|m/s|km|‰|度")
_MOST_FAULTS = 8


def split_header(header: object, field: Field) -> tuple[str, str]:
    """The key of a header, and the unit that it states in brackets or after an underscore."""
    plain = cells.folded(header)
    for found in _BRACKETS.finditer(plain):
        unit = found[1].replace(" ", "")
        if unit in field.units or (field.units and _OTHER_UNITS.fullmatch(unit)):
            return cells.key(plain[: found.start()] + plain[found.end() :]), unit
    stem, _, unit = plain.replace(" ", "_").rpartition("_")
    return (cells.key(stem), unit) if stem and unit in field.units else (cells.key(plain), "")


def candidates(headers: Iterable[Any], name: str, field: Field) -> list[tuple[int, Any]]:
    """The headers that may mean a column, each with its rank, best first."""
    ranks = {
        cells.key(alias): rank for rank, alias in reversed(list(enumerate([name, *field.aliases.split()])))
    }
    found = [
        (-1 if header == name else ranks.get(split_header(header, field)[0]), header) for header in headers
    ]
    return sorted(((rank, header) for rank, header in found if rank is not None), key=lambda pair: pair[0])


def recognised(headers: Iterable[Any], fields: Fields) -> set[str]:
    given = list(headers)
    return {name for name, field in fields.items() if candidates(given, name, field)}


def match_headers(
    raw: pd.DataFrame, fields: Fields, source: Source, chosen: Mapping[str, str]
) -> dict[str, Any]:
    """Our name for each header that has one. `chosen` is the user's own mapping; "" there means none."""
    headers = list(raw.columns)
    matched = _chosen_headers(headers, fields, source, chosen)
    free = [header for header in headers if header not in matched.values()]
    for name, field in fields.items():
        found = [] if name in chosen else candidates(free, name, field)
        if not found:
            continue
        rank, best = next((pair for pair in found if raw[pair[1]].notna().any()), found[0])
        matched[name] = best
        for other_rank, other in found:
            if other == best or raw[other].isna().all() or raw[other].equals(raw[best]):
                continue
            if other_rank == rank:
                source.fault(
                    Text(
                        f"{shown(best)} and {shown(other)} both mean {name}.", "同じ意味の列が2つあります。"
                    ),
                    Text(
                        f"Remove one, or choose in [columns.{source.input}].",
                        "一方を削除するか、列を指定してください。",
                    ),
                    column=str(other),
                )
            elif field.kind not in ("raw", "id", "text"):
                source.warn(
                    f"{name} is read from column {shown(best)}, not from {shown(other)}.",
                    f"{name} は列 {shown(other)} ではなく列 {shown(best)} から読みました。",
                )
    return matched


def _chosen_headers(
    headers: list[Any], fields: Fields, source: Source, chosen: Mapping[str, str]
) -> dict[str, Any]:
    matched = {}
    for name, wanted in chosen.items():
        found = [header for header in headers if header == wanted] or [
            header for header in headers if cells.key(header) == cells.key(wanted)
        ]
        if name not in fields:
            source.fault(
                Text(
                    f"{shown(name)} is not a column of {source.input}.",
                    f"{shown(name)} という項目はありません。",
                ),
                Text(
                    f"In [columns.{source.input}] use: {', '.join(fields)}.", "上の項目名から選んでください。"
                ),
            )
        elif wanted and found:
            matched[name] = found[0]
        elif wanted:
            source.fault(
                Text(f"There is no such column, which was chosen for {name}.", "指定された列がありません。"),
                Text(f"Choose one of: {listed(headers, 30)}.", "上の列名から選んでください。"),
                column=wanted,
            )
    return matched


def read_columns(
    raw: pd.DataFrame, fields: Fields, source: Source, chosen: Mapping[str, str] | None = None
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Every field as a checked column on `raw`'s index, and the header that each came from."""
    matched = match_headers(raw, fields, source, chosen or {})
    return parse_columns(raw, matched, fields, source), matched


def parse_columns(
    raw: pd.DataFrame, matched: Mapping[str, Any], fields: Fields, source: Source
) -> pd.DataFrame:
    unused = [str(header) for header in raw.columns if header not in matched.values()]
    mapping = {name: str(header) for name, header in matched.items()}
    source.findings.readings.append(Reading(source.input, source.name, len(raw), mapping, unused))
    _warn_of_misspelling(unused, [name for name in fields if name not in matched], source)
    columns = {}
    for name, field in fields.items():
        if name in matched:
            columns[name] = parse_column(raw[matched[name]], field, source)
        else:
            columns[name] = pd.Series(np.nan, index=raw.index, dtype=_dtype(field))
        if name in ("id", "section_id") and name in matched and source.ids is None:
            source.ids = columns[name]
    return pd.DataFrame(columns, index=raw.index)


def _warn_of_misspelling(unused: list[str], lacking: list[str], source: Source) -> None:
    for header in unused:
        for name in difflib.get_close_matches(cells.folded(header), lacking, n=1, cutoff=0.82):
            source.warn(
                f"column {shown(header)} is not used. If it means {name}, say so in [columns.{source.input}].",
                f"列 {shown(header)} は使っていません。{name} のことなら [columns.{source.input}] で指定してください。",
            )


def _dtype(field: Field) -> Any:
    return {"text": "str", "id": "str", "word": "str", "raw": object, "date": object}.get(field.kind, float)


def parse_column(column: pd.Series, field: Field, source: Source) -> pd.Series:
    """One column in our terms. A cell that can't be read is a fault, and null."""
    if field.kind == "raw":
        return column.astype(object)
    if field.kind in ("number", "whole", "year"):
        return _numbers(column, field, source)
    if field.kind == "id" and _plain_ids(column):
        return column.astype("str")
    parse: Callable[[Any], Any] = cells.identifier if field.kind == "id" else cells.text
    remedy = Text("Write it as text.", "文字で入力してください。")
    if field.kind == "word":
        parse = partial(_word, field=field)
        valid = ", ".join(dict.fromkeys(field.words.values()))
        remedy = Text(
            f"Use one of: {valid}, or their Japanese names.", f"{valid} か、その日本語名にしてください。"
        )
    elif field.kind == "flag":
        parse = _flag
        remedy = Text("Use yes or no, 1 or 0.", "有・無 または 1・0 にしてください。")
    elif field.kind == "date":
        parse = cells.moment
        remedy = Text(
            "Write the year first: 2024-11-05 or 令和6年11月5日.", "年・月・日の順に入力してください。"
        )
    return pd.Series(each_value(column, parse, source, remedy), index=column.index, dtype=_dtype(field))


def _plain_ids(column: pd.Series) -> bool:
    """Whether a large column of ids can be taken as it is, without looking at each in Python."""
    if column.hasnans:
        return False
    if pd.api.types.is_integer_dtype(column):
        return True
    return isinstance(column.dtype, pd.StringDtype) and bool(column.str.fullmatch(r"[!-~]{2,}|\w").all())


def each_value(column: pd.Series, parse: Callable[[Any], Any], source: Source, remedy: Text) -> Any:
    """`parse` of every cell, called once for each distinct value. Its ValueError is that value's fault."""
    try:
        codes, values = pd.factorize(column)
    except (TypeError, NotImplementedError):  # lists in cells
        codes, values = pd.factorize(column.astype(object).map(str, na_action="ignore"))
    parsed = np.full(len(values) + 1, None, dtype=object)
    refused = []
    for code, value in enumerate(values.tolist()):
        try:
            parsed[code] = parse(value)
        except (ValueError, OverflowError):
            refused.append(code)
    for position, code in enumerate(refused[:_MOST_FAULTS]):
        together = refused[position:] if position == _MOST_FAULTS - 1 else [code]
        what = ", ".join(f'"{shown(values[each])}"' for each in together[:4]) + (
            ", …" if together[4:] else ""
        )
        source.bad_value(
            Text(f"{what} is not a valid value.", f"{what} は読み取れない値です。"),
            remedy,
            column.index[np.isin(codes, together)],
            str(column.name),
        )
    return parsed[codes]


def _word(value: object, field: Field) -> str | None:
    spelling = cells.key(cells.text(value))
    if isinstance(value, str) and re.fullmatch(r"\d+\.0", cells.folded(value)):
        spelling = cells.loose_id(value)
    if spelling in field.words:
        return field.words[spelling]
    if cells.is_gap(value) or spelling in ("unknown", "none", *(f"{code:g}" for code in field.unknown)):
        return None
    # A code before its name, as in "1:平面", is read by the name.
    named = re.fullmatch(r"\d+(\D+)", spelling)
    if named and named[1] in field.words:
        return field.words[named[1]]
    raise ValueError(value)


def _flag(value: object) -> float | None:
    if cells.is_gap(value):
        return None
    plain = cells.folded(cells.text(value)).removesuffix(".0")
    if plain not in FLAGS:
        raise ValueError(value)
    return float(FLAGS[plain])


def _numbers(column: pd.Series, field: Field, source: Source) -> pd.Series:
    header = str(column.name)
    unit = split_header(header, field)[1]
    ours = next(iter(field.units), "")
    in_unit = (
        f" in {ours}" if ours.isascii() and ours else " of vehicles per hour" if "台/h" in field.units else ""
    )
    if unit and unit not in field.units:
        source.fault(
            Text(
                f"The unit {unit} is not one that this column takes.", f"この列に単位 {unit} は使えません。"
            ),
            Text(
                f"Give a number{in_unit}, and mend the header.",
                f"単位を {listed(field.units, 2)} に換算してください。",
            ),
            column=header,
        )
        return pd.Series(np.nan, index=column.index)
    factor = field.units.get(unit, 1.0)
    if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
        values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    else:
        relative = {name: size / factor for name, size in field.units.items()}
        parse = cells.year if field.kind == "year" else partial(cells.number, units=relative)
        remedy = Text(
            f"Give one number{in_unit}, or leave it empty.", "数値を1つ入力するか、空欄にしてください。"
        )
        values = each_value(column, parse, source, remedy).astype(float)
    unknown = np.isin(values, field.unknown)
    if unknown.any():
        codes = listed(np.unique(values[unknown]).tolist())
        source.warn(
            f"{codes} in column {shown(header)} is taken to mean unknown.",
            f"列 {shown(header)} の {codes} は不明として扱いました。",
            column.index[unknown],
        )
        values[unknown] = np.nan
    return _within_limits(pd.Series(values * factor, index=column.index, name=header), field, source)


def _within_limits(values: pd.Series, field: Field, source: Source) -> pd.Series:
    numbers = values.to_numpy()
    bad = (numbers < field.low) | (numbers > field.high) | np.isinf(numbers)
    whole = field.kind != "number"
    if whole:
        bad |= np.floor(numbers / field.step) < numbers / field.step
    if not bad.any():
        return values
    what = listed(pd.unique(numbers[bad])[:6].tolist())
    source.bad_value(
        Text(f"{what} is not possible here.", f"{what} はあり得ない値です。"),
        Text(
            f"Give a {'whole ' * whole}number from {field.low:g} to {field.high:g}, or leave it empty.",
            f"{field.low:g}〜{field.high:g} の{'整数' if whole else '数値'}にするか、空欄にしてください。",
        ),
        values.index[bad],
        str(values.name),
    )
    return values.mask(bad)


def add_code(frame: pd.DataFrame, column: str, code: str, where: Any) -> None:
    """Add a code to `assumed` or `notes` in the rows of a boolean mask."""
    _edit_codes(frame, column, where, lambda codes: [*codes, code])


def remove_code(frame: pd.DataFrame, column: str, code: str, where: Any) -> None:
    _edit_codes(frame, column, where, lambda codes: [each for each in codes if each != code])


def has_code(column: pd.Series, code: str) -> pd.Series:
    return column.isin([codes for codes in column.dropna().unique() if code in codes.split(";")])


def _edit_codes(frame: pd.DataFrame, column: str, where: Any, edit: Callable[[list[str]], list[str]]) -> None:
    mask = np.asarray(where, dtype=bool)
    if not mask.any():
        return
    values = frame[column].to_numpy(dtype=object, copy=True) if column in frame else np.full(len(frame), None)
    codes, old = pd.factorize(values[mask])
    new = [";".join(sorted(set(edit(each.split(";"))) - {""})) or None for each in [*old, ""]]
    values[mask] = np.array(new, dtype=object)[codes]
    frame[column] = pd.Series(values, index=frame.index, dtype="str")
