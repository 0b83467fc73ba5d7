"""From levels and limits to verdicts and counts. A verdict is an index into `schema.VERDICTS`."""

import numpy as np
import pandas as pd

from facade_eval.arrays import Floats, Ints
from facade_eval.schema import CLASS_COUNTS, VERDICTS

PASS, FAIL_DAY, FAIL_NIGHT, FAIL_BOTH, NOT_EVALUATED, NOT_DWELLING = range(len(VERDICTS))


def decibels(energy: Floats) -> Floats:
    """10 lg of a relative energy. A road without any vehicle gives 0 dB, not minus infinity."""
    return np.asarray(10 * np.log10(np.maximum(energy, 1.0)))


def rounded(level: Floats) -> Floats:
    """Half up to a whole dB: 70.4 is 70 and 70.5 is 71, also where arithmetic has left it a hair below."""
    return np.asarray(np.floor(level + 0.5 + 1e-9))


def verdicts(level: Floats, limit: Floats) -> Ints:
    """The verdict for each row of day and night levels. A level equal to its limit passes."""
    fails = rounded(level) > limit
    unknown = np.isnan(level + limit).any(axis=1)
    return np.where(unknown, NOT_EVALUATED, fails[:, 0] * FAIL_DAY + fails[:, 1] * FAIL_NIGHT)


def loudest(level: Floats, owner: Ints, count: int) -> Floats:
    """For each of `count` owners, the highest of its rows in each period."""
    highest = np.full((level.shape[1], count), np.nan)
    for column, values in zip(highest, level.T, strict=True):
        np.fmax.at(column, owner, values)
    return highest.T


def counts(owner: Ints, count: int, verdict: Ints, dwellings: Ints) -> pd.DataFrame:
    """COUNTS for each of `count` owners. `dwellings` leaves out those that are not evaluated."""
    table = np.bincount(owner * len(VERDICTS) + verdict, dwellings, count * len(VERDICTS))
    table = table.reshape(count, len(VERDICTS)).astype(np.int64)
    classes = dict(zip(CLASS_COUNTS, table.T, strict=False))
    total = table[:, :NOT_EVALUATED].sum(axis=1)
    return pd.DataFrame({"dwellings": total, **classes, "dwellings_not_evaluated": table[:, NOT_EVALUATED]})


def exceed_ratio(table: pd.DataFrame) -> pd.Series:
    """The share of evaluated dwellings that fail either period; null where there are none."""
    return (table["dwellings"] - table["dwellings_pass"]) / table["dwellings"].where(table["dwellings"] > 0)


def building_verdicts(table: pd.DataFrame) -> Ints:
    """A building fails a period if any of its dwellings does."""
    both = table["dwellings_fail_both"]
    day, night = table["dwellings_fail_day"] + both > 0, table["dwellings_fail_night"] + both > 0
    cases = [table["dwellings"] > 0, table["dwellings_not_evaluated"] > 0]
    return np.select(cases, [day * FAIL_DAY + night * FAIL_NIGHT, NOT_EVALUATED], NOT_DWELLING)
