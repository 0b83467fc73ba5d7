"""How much quieter each section must be, and what 3 dB would gain."""

import numpy as np
import pandas as pd

from facade_eval.arrays import Floats, Ints
from facade_eval.assessment.verdicts import NOT_EVALUATED, PASS, verdicts

TRIAL = 3.0


def _needs(level: Floats, limit: Floats, share: Floats) -> Floats:
    """The dB to take off the energy `share` so that both periods pass; inf where the rest alone is too loud."""
    excess = 10 ** (level / 10) - 10 ** ((limit + 0.5) / 10)
    with np.errstate(divide="ignore", invalid="ignore"):
        need = np.where(excess < share, -10 * np.log10(1 - excess / share), np.inf)
    return np.asarray(np.where(excess < 0, 0.0, need).max(axis=1))


def _to_reach(section: Ints, need: Floats, dwellings: Ints, share: float, count: int) -> Floats:
    """The least reduction, in steps of 0.1 dB, at which this share of each section's dwellings passes."""
    table = pd.DataFrame({"section": section, "need": need, "dwellings": dwellings}).sort_values(
        ["section", "need"]
    )
    by_section = table.groupby("section")["dwellings"]
    enough = table[by_section.cumsum() >= by_section.transform("sum") * share - 1e-9]
    least = enough.groupby("section")["need"].first().reindex(range(count)).to_numpy()
    return np.where(np.isinf(least), np.nan, np.where(least > 0, np.floor(least * 10 + 1e-6) + 1, least) / 10)


def priorities(
    groups: pd.DataFrame, group: Ints, level: Floats, limit: Floats, shares: pd.DataFrame, length: Floats
) -> pd.DataFrame:
    """A row for each section, whose `length` is in m.

    `groups` has section, dwellings and verdict. `group`, `level` and `limit` are the receivers', and `shares` has
    receiver, section, energy_day and energy_night.
    """
    section, dwellings, verdict = (groups[name].to_numpy() for name in ("section", "dwellings", "verdict"))
    count = len(length)
    failing = ~np.isin(verdicts(level, limit), (PASS, NOT_EVALUATED))
    shares = shares[failing[shares["receiver"]]]
    receiver, source = shares["receiver"].to_numpy(), shares["section"].to_numpy().astype(np.int64)
    need = np.maximum(
        _needs(level[receiver], limit[receiver], shares[["energy_day", "energy_night"]].to_numpy()), 1e-9
    )

    own_need = np.where(failing, np.inf, 0.0)
    own = source == section[group[receiver]]
    own_need[receiver[own]] = need[own]
    group_need = np.zeros(len(groups))
    np.maximum.at(group_need, group, own_need)
    judged = (verdict < NOT_EVALUATED) & (dwellings > 0)

    # A group is gained when every one of its failing receivers is, whichever section it belongs to.
    helped, receivers = np.unique((group[receiver] * count + source)[need < TRIAL], return_counts=True)
    helped = helped[receivers == np.bincount(group, failing, len(groups))[helped // count]]
    gained = np.bincount(helped % count, dwellings[helped // count], count).astype(np.int64)
    return pd.DataFrame(
        {
            "dwellings": np.bincount(section, dwellings * judged, count).astype(np.int64),
            "dwellings_failing": np.bincount(section, dwellings * judged * (verdict != PASS), count).astype(
                np.int64
            ),
            "reduction_90": _to_reach(section[judged], group_need[judged], dwellings[judged], 0.9, count),
            "reduction_100": _to_reach(section[judged], group_need[judged], dwellings[judged], 1.0, count),
            "gained_3db": gained,
            "gained_per_km": gained / (length / 1000),
        }
    )


def ranked(table: pd.DataFrame) -> pd.DataFrame:
    """Rows of `priorities`, each with its section_id, in order of gain and with `rank` before them."""
    order = ["gained_per_km", "dwellings_failing", "section_id"]
    table = table.sort_values(order, ascending=[False, False, True], ignore_index=True)
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    return table
