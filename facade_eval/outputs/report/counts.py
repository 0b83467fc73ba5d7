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
        return np.where(groups[column].isin([verdict]), dwellings, 0)

    counts = {f"dwellings_{verdict}": having("verdict", verdict) for verdict in (*CLASSES, "not_evaluated")}
    counts["dwellings"] = np.sum([counts[name] for name in schema.CLASS_COUNTS], axis=0)
    counts |= {f"pass_{way}": having(f"verdict_{way}", "pass") for way in ("higher", "lower")}
    return pd.DataFrame(counts, index=groups.index)


def sum_by(counts: pd.DataFrame, keys: pd.Series, order: Iterable[object]) -> pd.DataFrame:
    """A row for each key of `order`, zero where it has no dwellings."""
    return counts.groupby(keys, observed=True).sum().reindex(order, fill_value=0).reset_index(drop=True)


def by_space(counts: pd.DataFrame, space: pd.Series) -> pd.DataFrame:
    """Three rows: all, near and far."""
    return by_key_and_space(counts, pd.Series(0, index=counts.index), [0], space).drop(columns="key")


def by_key_and_space(
    counts: pd.DataFrame, keys: pd.Series, order: Iterable[object], space: pd.Series
) -> pd.DataFrame:
    """Three rows for each key of `order`, named in the columns `key` and `space`."""
    order = list(order)
    chosen = {name: space.isin(schema.SPACES if name == "total" else [name]) for name in SPACES}
    parts = [
        sum_by(counts[rows], keys[rows], order).assign(key=order, space=name) for name, rows in chosen.items()
    ]
    return pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)


def percent(part: pd.Series, whole: pd.Series) -> pd.Series:
    """To one decimal, half up, in whole-number arithmetic; null where `whole` is 0."""
    whole = whole.where(whole > 0)
    return (2000 * part + whole) // (2 * whole) / 10


def natural_order(names: pd.Series) -> np.ndarray:
    """The positions that sort names as people do, S2 before S10."""
    keys = [re.sub(r"\d+", lambda digits: digits[0].zfill(12), str(name)) for name in names.tolist()]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.int64)
