"""Where a measurement or a visit would do most for next year's figures."""

import pandas as pd

from facade_eval.tables import has_flag

# More buildings than this are no plan for one year.
MOST_VISITS = 500
ATTRIBUTES = ("use", "storeys", "dwellings")


def _ranked(table: pd.DataFrame, key: str) -> pd.DataFrame:
    order = ["dwellings_at_stake", "dwellings", key]
    return table.sort_values(order, ascending=[False, False, True], ignore_index=True)


def _with_stakes(
    table: pd.DataFrame, key: str, groups: pd.DataFrame, by: str, at_stake: pd.Series
) -> pd.DataFrame:
    sums = pd.DataFrame(
        {"dwellings": groups["dwellings"], "dwellings_at_stake": groups["dwellings"] * at_stake}
    )
    sums = sums.groupby(groups[by]).sum().reindex(table[key], fill_value=0)
    return _ranked(table.reset_index(drop=True).join(sums.reset_index(drop=True)), key)


def to_measure(sections: pd.DataFrame, groups: pd.DataFrame) -> pd.DataFrame:
    """Unmeasured sections, by the dwellings whose verdict is open within the uncertainty or for want of a level."""
    open_verdict = (groups["verdict_higher"] != groups["verdict_lower"]) | groups["laeq_day"].isna()
    unmeasured = pd.DataFrame(sections.loc[sections["basis"] != "measured", ["section_id", "basis"]])
    return _with_stakes(unmeasured, "section_id", groups, "section_id", open_verdict)


def to_survey(buildings: pd.DataFrame, groups: pd.DataFrame) -> pd.DataFrame:
    """Buildings with assumed use, storeys or dwellings, by their dwellings that fail or may fail."""
    assumed = sum(has_flag(buildings["assumed"], name) for name in ATTRIBUTES) > 0
    table = pd.DataFrame(buildings.loc[assumed, ["id", "section_id", "assumed"]])
    table = _with_stakes(table, "id", groups, "building_id", groups["verdict_higher"].str.startswith("fail"))
    return table[table["dwellings"] > 0].head(MOST_VISITS)
