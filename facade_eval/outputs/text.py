"""Users' text and values, made fit for file formats."""

import json
import re
from collections.abc import Iterable

import numpy as np

NOT_IN_XML = "[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]"


def xml_safe(text: str) -> str:
    """With U+FFFD for each character that XML can't hold."""
    return re.sub(NOT_IN_XML, "\ufffd", text)


def to_json(value: object, indent: int | None = None) -> str:
    """Strict JSON that leaves Japanese readable."""
    return json.dumps(value, ensure_ascii=False, allow_nan=False, indent=indent, default=_plain)


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} has no JSON form")


def distinct(names: Iterable[str], longest: int) -> list[str]:
    """The names cut to length, and numbered where they would then differ only by case, or not at all."""
    chosen: dict[str, str] = {}
    for name in names:
        candidate, number = _cut(name, longest), 1
        while candidate.casefold() in chosen:
            number += 1
            candidate = f"{_cut(name, longest - len(str(number)) - 1)}_{number}"
        chosen[candidate.casefold()] = candidate
    return list(chosen.values())


def _cut(name: str, longest: int) -> str:
    """Excel counts UTF-16 units, of which 𠮷 has two."""
    return name.encode("utf-16-le")[: 2 * longest].decode("utf-16-le", errors="ignore")


def scenario_keys(names: Iterable[str]) -> dict[str, str]:
    """For each scenario, the name of its layer and the stem of its files."""
    names = list(names)
    words = (re.sub(r"\W+", "_", name).strip("_") or "1" for name in names)
    return dict(zip(names, distinct((f"scenario_{word}" for word in words), 48), strict=True))
