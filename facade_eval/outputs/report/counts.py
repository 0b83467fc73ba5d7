"""Adding dwellings up: the four classes, their percentages and the range of the attainment."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from facade_eval import schema

SPACES = ("total", *schema.SPACES)
# In the order of the published tables: a, b (passes by day only), c (by night only), d.
CLASSES = ("pass", "fail_night", "fail_day", "fail_both")
RANGE = ("pass_higher", "pass_lower")


def tally(groups: pd.DataFrame) -> pd.DataFrame:
    """For each group of dwellings, its COUNTS and those within both limits at higher and lower levels."""
    dwellings = groups["dwellings"].to_numpy(np.int64)

    def having(column: str, verdict: str) -> np.ndarray:
        return np.where(groups[column].eq(verdict).to_numpy(bool, na_value=False), dwellings, 0)

    counts = {f"dwellings_{verdict}": having("verdict", verdict) for verdict in (*CLASSES, "not_evaluated")}
    counts["dwellings"] = np.sum([counts[name] for name in schema.CLASS_COUNTS], axis=0)
    counts |= {f"pass_{way}": having(f"verdict_{way}", "pass") for way in ("higher", "lower")}
    return pd.DataFrame(counts, index=groups.index)


def places(keys: pd.Series, order: Iterable[object]) -> np.ndarray:
    """Where each key stands in `order`; −1 where it doesn't."""
    codes, distinct = pd.factorize(keys)
    return np.asarray(np.append(pd.Index(list(order)).get_indexer(distinct), -1)[codes])


def _sums(counts: pd.DataFrame, place: np.ndarray, size: int) -> np.ndarray:
    """(size, columns); a row at a negative place is left out."""
    bins = np.maximum(place + 1, 0)
    return np.array([np.bincount(bins, counts[name].to_numpy(), size + 1)[1:] for name in counts], np.int64).T


def sum_by(counts: pd.DataFrame, keys: pd.Series, order: Iterable[object]) -> pd.DataFrame:
    """A row for each key of `order`, zero where it has no dwellings."""
    order = list(order)
    return pd.DataFrame(_sums(counts, places(keys, order), len(order)), columns=counts.columns)


def by_space(counts: pd.DataFrame, space: pd.Series) -> pd.DataFrame:
    """Three rows: all, near and far."""
    return by_key_and_space(counts, pd.Series(0, index=counts.index), [0], space).drop(columns="key")


def by_key_and_space(
    counts: pd.DataFrame, keys: pd.Series, order: Iterable[object], space: pd.Series
) -> pd.DataFrame:
    """Three rows for each key of `order`, named in the columns `key` and `space`."""
    order = list(order)
    sums = _sums(counts, 3 * places(keys, order) + places(space, SPACES), 3 * len(order))
    sums[::3] = sums[1::3] + sums[2::3]
    rows = pd.DataFrame(sums, columns=counts.columns)
    return rows.assign(key=pd.Index(order).repeat(3), space=SPACES * len(order))


def percent(part: pd.Series, whole: pd.Series) -> pd.Series:
    """To one decimal, half up, in whole-number arithmetic; null where `whole` is 0."""
    whole = whole.where(whole > 0)
    return (2000 * part + whole) // (2 * whole) / 10


def natural_order(names: pd.Series) -> np.ndarray:
    """The positions that sort names as people do, S2 before S10."""
    keys = [re.sub(r"\d+", lambda digits: digits[0].zfill(12), str(name)) for name in names.tolist()]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.int64)
