"""One cell as people type it, turned into a number, a word, an id or a date."""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Mapping
from numbers import Real

import numpy as np

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad"))
_DASHES = dict.fromkeys(map(ord, "‐‑‒–—―−─"), "-")
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_GAPS = {
    "",
    "-",
    "--",
    "---",
    "ー",
    "欠測",
    "不明",
    "未測定",
    "未調査",
    "n/a",
    "#n/a",
    "na",
    "nan",
    "null",
    "<null>",
}
_NUMBER = re.compile(
    r"([-+▲△]?) ?((?:[1-9]\d{0,2}(?:[, ]\d{3})+|\d+)(?:\.\d*)?|\.\d+)(e[-+]?\d+)? ?(.*)", re.A
)
_ERAS = {"令和": 2018, "r": 2018, "平成": 1988, "h": 1988, "昭和": 1925, "s": 1925}
_YEAR = r"(?:(令和|平成|昭和|[rhs])\.? ?(元|\d{1,2})|(\d{4}))"
_DATE = re.compile(_YEAR + r" ?[-/.年] ?(\d{1,2}) ?[-/.月] ?(\d{1,2})日?(?: ?\([^)]*\))?[ t]*(.*)")
_CLOCK = re.compile(
    r"(午前|午後)? ?(\d{1,2})[:時](?:(\d{1,2})(?:[:分](?:(\d{1,2}(?:\.\d+)?)秒?)?)?)? ?(am|pm)? ?(z|[-+]\d\d:?\d\d)?"
)
_EXCEL_EPOCH = dt.datetime(1899, 12, 30)
_JAPAN = dt.timezone(dt.timedelta(hours=9))


def folded(value: object) -> str:
    """Text in one width and case, with single spaces."""
    text = unicodedata.normalize("NFKC", str(value)).translate(_INVISIBLE).translate(_DASHES)
    return " ".join(text.casefold().split())


def key(value: object) -> str:
    """What is left of a header or a word when spelling is set aside."""
    return re.sub(r"[\s_\-・/:.()\[\]【】]", "", folded(value))


def is_gap(value: object) -> bool:
    if isinstance(value, str):
        return folded(value) in _GAPS
    return value is None or (isinstance(value, float) and math.isnan(value))


def number(value: object, units: Mapping[str, float]) -> float:
    """A number in our unit; NaN for a gap. `units` has the factor of each unit that may follow it."""
    if is_gap(value) or (isinstance(value, str) and folded(value) == "none"):
        return math.nan
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value)
    found = _NUMBER.fullmatch(folded(value).removeprefix("'"))
    if not found:
        raise ValueError(value)
    sign, digits, exponent, unit = found.groups()
    unit = unit.replace(" ", "")
    if unit and unit not in units:
        raise ValueError(value)
    size = float(re.sub("[, ]", "", digits) + (exponent or "")) * units.get(unit, 1.0)
    return -size if sign in ("-", "▲", "△") else size


def text(value: object) -> str | None:
    """A cell as text, less stray spaces. A whole number has no decimals."""
    if isinstance(value, float | np.floating):
        return None if math.isnan(value) else str(int(value)) if float(value).is_integer() else str(value)
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    stripped = "" if value is None else str(value).translate(_INVISIBLE).strip()
    return None if stripped in ("", "-", "－", "―") else stripped


def identifier(value: object) -> str | None:
    """An id as given, but narrow if it was typed in full-width letters and digits."""
    given = text(value)
    if given is None or given.isascii():
        return given
    narrow = given.translate(_NARROW).translate(_DASHES)
    return narrow if narrow.isascii() else given


def loose_id(value: object) -> str:
    """An id less what a spreadsheet does to it: case, width, a guarding apostrophe, leading zeros, ".0"."""
    plain = folded(text(value) or "").removeprefix("'").replace(" ", "")
    if quoted := re.fullmatch(r'="(.*)"', plain):
        plain = quoted[1]
    whole = re.fullmatch(r"0*(\d+|\d{1,3}(?:,\d{3})+)(?:\.0)?", plain)
    return whole[1].replace(",", "") if whole else plain


def _western_year(era: str | None, year_of_era: str | None, year: str | None) -> int:
    return _ERAS[era] + int((year_of_era or "").replace("元", "1")) if era else int(year or "")


def year(value: object) -> float:
    """2021 from 2021, 2021年度, 令和3年度 or R3."""
    if is_gap(value):
        return math.nan
    found = re.fullmatch(r"(?:fy ?)?" + _YEAR + "(?:年度?)?", folded(text(value)))
    if not found:
        raise ValueError(value)
    return float(_western_year(*found.groups()))


def clock(value: object) -> dt.timedelta:
    """Time since midnight in Japan, from 6:30, 6時30分, 6:30:15.5 PM or a spreadsheet's fraction of a day."""
    if isinstance(value, dt.timedelta):
        return value
    if isinstance(value, float) and 0 <= value < 1:
        return dt.timedelta(seconds=round(value * 86400, 3))
    found = _CLOCK.fullmatch(folded(value))
    if not found:
        raise ValueError(value)
    before, hours, minutes, seconds, after, offset = found.groups()
    hour = int(hours)
    if half := before or after:
        hour = hour % 12 + (12 if half in ("午後", "pm") else 0)
    if hour > 47 or int(minutes or 0) > 59 or float(seconds or 0) >= 61:
        raise ValueError(value)
    time = dt.timedelta(hours=hour, minutes=int(minutes or 0), seconds=float(seconds or 0))
    if offset:
        stated = dt.datetime.strptime(offset.upper(), "%z").utcoffset() or dt.timedelta()
        time += _JAPAN.utcoffset(None) - stated
    return time


def moment(value: object) -> dt.datetime | None:
    """A date, with its time if it has one: year first, in 西暦 or 和暦, or a spreadsheet's serial number."""
    if is_gap(value):
        return None
    if isinstance(value, dt.datetime):
        return value.astimezone(_JAPAN).replace(tzinfo=None) if value.tzinfo else value
    plain = folded(text(value)).removeprefix("'")
    if re.fullmatch(r"[3-7]\d{4}(\.\d+)?", plain):
        return _EXCEL_EPOCH + dt.timedelta(seconds=round(float(plain) * 86400, 2))
    found = _DATE.fullmatch(re.sub(r"^((?:19|2\d)\d\d)(\d\d)(\d\d)(?!\d)", r"\1-\2-\3", plain))
    if not found:
        raise ValueError(value)
    era, year_of_era, western, month, day, time = found.groups()
    full_year = _western_year(era, year_of_era, western)
    if not 1900 <= full_year <= 2200:
        raise ValueError(value)
    return dt.datetime(full_year, int(month), int(day)) + (clock(time) if time else dt.timedelta())
