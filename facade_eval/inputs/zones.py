"""用途地域, by name or by code, and the 類型 that each gets."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from facade_eval import schema
from facade_eval.errors import Fault, InputError, Text
from facade_eval.inputs import cells
from facade_eval.inputs.columns import each_value
from facade_eval.inputs.findings import Source, listed, shown
from facade_eval.settings.reading import ReadingSettings

UNZONED = "用途地域の指定なし"
# In the order of PLATEAU's and A55's codes, from 0: the name, its usual 類型 and its short forms.
DISTRICTS: dict[str, tuple[str | None, str]] = {
    UNZONED: (
        None,
        "用途地域の指定をしない区域 指定なし 無指定 未指定 白地 市街化調整区域 調整区域 用途地域外",
    ),
    "第1種低層住居専用地域": ("A", "1低 1低専 1低層 1種低層 第1種住居専用"),
    "第2種低層住居専用地域": ("A", "2低 2低専 2低層 2種低層"),
    "第1種中高層住居専用地域": ("A", "1中 1中高 1中専 1種中高層"),
    "第2種中高層住居専用地域": ("A", "2中 2中高 2中専 2種中高層 第2種住居専用"),
    "第1種住居地域": ("B", "1住 1住居"),
    "第2種住居地域": ("B", "2住 2住居"),
    "準住居地域": ("B", "準住"),
    "田園住居地域": ("A", "田住 田園"),
    "近隣商業地域": ("C", "近商"),
    "商業地域": ("C", ""),
    "準工業地域": ("C", "準工"),
    "工業地域": ("C", ""),
    "工業専用地域": ("none", "工専"),
}
_NAMES = list(DISTRICTS)
# PLATEAU's codes 14 to 42 are overlays such as 防火地域, which say nothing of the 類型.
PLATEAU_CODES: dict[int, str | None] = {**dict(enumerate(_NAMES)), **dict.fromkeys((*range(14, 43), 99))}
_A29_CODES: dict[int, str | None] = {
    **dict(enumerate(_NAMES[1:8] + _NAMES[9:], start=1)),
    21: "田園住居地域",
    99: None,
}
_CODE_LISTS = {"A29": _A29_CODES, "A55": PLATEAU_CODES, "PLATEAU": PLATEAU_CODES}
_LIST_OF_HEADER = {"a29004": "A29", "youtocode": "A55", "districtsandzonestype": "PLATEAU"}


def _spelling(value: object) -> str:
    plain = cells.key(cells.text(value)).replace("ii", "2").translate(str.maketrans("一二i壱弐", "12112"))
    return re.sub("^第|(地域|区域)$", "", plain)


_BY_SPELLING = {
    _spelling(each): name for name, (_, short) in DISTRICTS.items() for each in (name, *short.split())
}
_CLASSES = {zone.lower(): zone for zone in schema.ZONES} | dict.fromkeys(("なし", "無し", "対象外"), "none")


def zone_map(settings: ReadingSettings) -> dict[str, str]:
    """The user's mapping, with each 用途地域 under its full name. Other names are the municipality's own."""
    mapping = {_BY_SPELLING.get(_spelling(name), name): str(zone) for name, zone in settings.zone_map.items()}
    if len(mapping) < len(settings.zone_map):
        raise InputError(
            Fault(
                Text("It names one 用途地域 twice.", "同じ用途地域が2回あります。"),
                Text("Keep one of them.", "一方を削除してください。"),
                "setting zone_map",
            )
        )
    return mapping


def _name(value: object, codes: Mapping[int, str | None], own: Mapping[str, str]) -> str | None:
    """A 類型, the full name of a 用途地域, or a name from the user's mapping."""
    if cells.is_gap(value):
        return None
    spelling = _spelling(value)
    letters = re.sub("類型|地域|区域", "", cells.key(value))
    if spelling in own:
        return own[spelling]
    if letters in _CLASSES:
        return _CLASSES[letters]
    if spelling in _BY_SPELLING:
        return _BY_SPELLING[spelling]
    code = _code(value)
    if code is None or code not in codes:
        raise ValueError(value)
    return codes[code]


def _code(value: object) -> int | None:
    plain = cells.loose_id(value)
    return int(plain) if plain.isascii() and plain.isdigit() else None


def _names(column: pd.Series, source: Source, settings: ReadingSettings) -> pd.Series:
    own = {_spelling(name): name for name in zone_map(settings)}
    code_list = _LIST_OF_HEADER.get(cells.key(column.name), settings.zone_codes)
    if code_list is None:
        values = [value for value in column.dropna().map(str).unique() if _spelling(value) not in own]
        unclear = [value for value in values if _code(value) is not None]
        # The lists agree up to 7, but a column of 類型 numbered 1, 2, 3 would look the same.
        if any((_code(value) or 0) > 7 for value in unclear) or (unclear and "類型" in str(column.name)):
            source.fault(
                Text(
                    f"The codes {listed(unclear, 13)} are ambiguous: from 8 up, A29 differs from A55 and PLATEAU.",
                    "用途地域コードは 8 以降、A29 と A55・PLATEAU で意味が異なります。",
                ),
                Text(
                    "Set zone_codes to A29, A55 or PLATEAU, map your own codes in zone_map, or give names.",
                    "設定 zone_codes か zone_map を指定するか、名称で入力してください。",
                ),
                column.index[column.map(str).isin(unclear)],
                str(column.name),
            )
            return pd.Series(None, index=column.index, dtype=object)
    remedy = Text(
        f"Use {', '.join(schema.ZONES)} or the name of a 用途地域 ({listed(_NAMES[1:], 13)}), or add it to zone_map.",
        "類型か用途地域名にするか、設定 zone_map に追加してください。",
    )
    parse = partial(_name, codes=_CODE_LISTS[code_list or "A55"], own=own)
    return pd.Series(each_value(column, parse, source, remedy), index=column.index, dtype=object)


def resolve_zones(
    frame: pd.DataFrame, matched: Mapping[str, Any], source: Source, settings: ReadingSettings
) -> None:
    """Turn the raw `zone` and `district` into a 類型 and the full name of the 用途地域 that it came from.

    A stated 類型 wins over a 用途地域. Only in a frame that we read earlier, where the 類型 is the usual one
    of its `district`, does `zone_map` still apply.
    """
    nothing = pd.Series(None, index=frame.index, dtype=object)
    stated, district = (
        _names(frame[name].rename(matched[name]), source, settings) if name in matched else nothing
        for name in ("zone", "district")
    )
    usual = {name: zone for name, (zone, _) in DISTRICTS.items()}
    if matched.get("district") == "district":
        stated = stated.mask(stated == district.map(usual))
    name = stated.where(stated.notna(), district)
    mapping = {**{zone: zone for zone in schema.ZONES}, **usual, **zone_map(settings)}
    frame["zone"] = pd.Series(name.map(mapping), dtype="str")
    frame["district"] = pd.Series(name.where(name.isin(_NAMES)), dtype="str")
    if source.input == "zoning" and matched:
        for own in zone_map(settings).keys() - DISTRICTS.keys() - set(name.dropna()):
            source.warn(
                f"zone_map names {shown(own)}, which is no 用途地域 and is not in this layer.",
                f"zone_map の {shown(own)} は用途地域名ではなく、このレイヤにもありません。",
            )
