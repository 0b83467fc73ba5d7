"""A sound level meter's hours or samples, reduced to the levels of the two periods. All levels are dB."""

import datetime as dt
import re
from typing import Any

import numpy as np
import pandas as pd

from facade_eval.arrays import Bools
from facade_eval.inputs import cells

# The share of the time, in per cent, for which each level is exceeded.
PERCENTILES = {"la5": 5, "la50": 50, "la95": 95}
DAY_HOURS = range(6, 22)
# Closer to the background than this, a level can't be told from it.
LEAST_MARGIN = 3.0
# In an hour. With fewer, the values are no samples of a changing level, and give no percentiles.
FEWEST_SAMPLES = 10
_DAY = dt.timedelta(days=1)
_NO_DATE = dt.datetime(1900, 1, 1)

Span = tuple[dt.datetime, dt.datetime]


def energy_mean(levels: Any) -> float:
    """10 lg(mean(10^(L/10))) of the levels that are there."""
    known = np.asarray(levels, float)
    known = known[~np.isnan(known)]
    return float(10 * np.log10(np.mean(10 ** (known / 10)))) if len(known) else np.nan


def without_background(level: Any, background: Any) -> Any:
    """10 lg(10^(L/10) − 10^(B/10)); the level as it is, where there is no background or it is too close."""
    share = np.where(level - background >= LEAST_MARGIN, 10 ** ((background - level) / 10), 0.0)
    return level + 10 * np.log10(1 - share)


def instant(value: object) -> dt.datetime | None:
    """A date and time, or a time or an hour alone, which is put on 1 January 1900. Of 6:00〜7:00, the start."""
    if cells.is_gap(value):
        return None
    if isinstance(value, dt.date | dt.timedelta):
        return _NO_DATE + value if isinstance(value, dt.timedelta) else cells.moment(value)
    plain = cells.folded(cells.text(value))
    if hour := re.fullmatch(r"([012]?\d)(?:時台| ?[-~〜] ?\d{1,2}時?)?", plain):
        return _NO_DATE + cells.clock(f"{hour[1]}:00")
    try:
        return cells.moment(re.split("[~〜]", plain)[0].strip())
    except ValueError:
        start = value if isinstance(value, float) else re.split("[-~〜]", plain)[0].strip()
        return _NO_DATE + cells.clock(start)


def is_dated(times: Any) -> Any:
    return times >= _NO_DATE + 2 * _DAY


def spans(value: object) -> list[Span]:
    """Spans such as "10:15-10:20; 2024-11-05 23:50~2024-11-06 0:10"."""
    found = []
    for part in filter(str.strip, re.split("[;,、]", cells.folded(cells.text(value) or ""))):
        ends = re.split(r"[~〜]|(?:(?<=:\d\d)|(?<=[分秒])) ?- ?| - ", part)
        if len(ends) != 2 or None in (pair := [instant(end) for end in ends]):
            raise ValueError(value)
        start, stop = (each or _NO_DATE for each in pair)
        if is_dated(start) and not is_dated(stop):
            stop = dt.datetime.combine(start.date(), stop.time())
        stop += _DAY * (stop < start)
        if stop <= start or is_dated(start) != is_dated(stop):
            raise ValueError(value)
        found.append((start, stop))
    return found


def within(times: pd.Series, excluded: list[Span]) -> Bools:
    """Which times lie in a span, from its start up to but not including its end. One with no date is daily."""
    inside = np.zeros(len(times), bool)
    for start, stop in excluded:
        since = times - start
        inside |= ((since if is_dated(start) else since % _DAY) // (stop - start) == 0).to_numpy()
    return inside


def hourly(series: pd.DataFrame) -> pd.DataFrame:
    """`laeq` and the percentile levels of each clock hour.

    `series` has `time`, and either `level`, sampled at even steps, or `laeq` and the percentile levels of equally
    long intervals. The intervals' percentile levels are averaged arithmetically.
    """
    hour = series["time"].dt.floor("h")
    energy = (10 ** (series["laeq"].fillna(series["level"]) / 10)).groupby(hour).mean()
    hours = pd.DataFrame({"laeq": 10 * np.log10(energy)})
    samples = series["level"].groupby(hour)
    for name, share in PERCENTILES.items():
        of_samples = samples.quantile(1 - share / 100).where(samples.count() >= FEWEST_SAMPLES)
        hours[name] = series[name].groupby(hour).mean().fillna(of_samples)
    return hours


def period_levels(hours: pd.DataFrame) -> dict[str, float]:
    """`laeq_*`, the percentile levels and `hours_*`, the count of the period's hours that have a level.

    Every hour of the day weighs the same, however long and on however many days it was measured.
    """
    of_day = hours.groupby(hours.index.hour).agg({"laeq": energy_mean, **dict.fromkeys(PERCENTILES, "mean")})
    found = {}
    for period, rows in (("day", of_day.index.isin(DAY_HOURS)), ("night", ~of_day.index.isin(DAY_HOURS))):
        found[f"laeq_{period}"] = energy_mean(of_day["laeq"][rows])
        found[f"hours_{period}"] = of_day["laeq"][rows].count()
        found |= {f"{name}_{period}": of_day[name][rows].mean() for name in PERCENTILES}
    return found
