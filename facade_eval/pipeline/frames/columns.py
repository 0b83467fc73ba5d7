"""Small builders of columns."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from facade_eval.arrays import Bools
from facade_eval.schema import PERIODS, SEPARATOR, SPACES


def named(names: Iterable[Any], codes: ArrayLike) -> pd.Index:
    """The name of each code."""
    return pd.Index(names if isinstance(names, pd.Series | pd.Index) else list(names)).take(
        np.asarray(codes, np.int64)
    )


def spaces(near: Bools) -> pd.Index:
    """`near` or `far`."""
    return named(SPACES, ~near)


def by_period(name: str, values: NDArray[Any]) -> dict[str, NDArray[Any]]:
    """`name_day` and `name_night` from rows of both."""
    return {f"{name}_{period}": column for period, column in zip(PERIODS, values.T, strict=True)}


def codes(count: int, **rows: ArrayLike) -> pd.Index:
    """A `notes` column with each keyword where its rows are true."""
    bits = np.zeros(count, np.int64)
    for bit, marked in enumerate(rows.values()):
        bits |= np.asarray(marked, np.int64) << bit
    kind, patterns = pd.factorize(bits)
    texts = [
        SEPARATOR.join(name for bit, name in enumerate(rows) if pattern >> bit & 1) for pattern in patterns
    ]
    return named([*texts, ""], kind)


def joined(first: Iterable[str], second: Iterable[str]) -> pd.Index:
    """Two columns of codes as one."""
    (one, ones), (other, others) = (pd.factorize(pd.Series(column)) for column in (first, second))
    kind, pairs = pd.factorize(one * len(others) + other)
    texts = [merged((ones[pair // len(others)], others[pair % len(others)])) for pair in pairs]
    return named([*texts, ""], kind)


def merged(texts: Iterable[str]) -> str:
    """The codes of several cells, each once."""
    return SEPARATOR.join(dict.fromkeys(code for text in texts for code in text.split(SEPARATOR) if code))
