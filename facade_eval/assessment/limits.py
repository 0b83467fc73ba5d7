"""The limits on L_Aeq in dB, by day and by night."""

import numpy as np
import pandas as pd

from facade_eval.arrays import Bools, Floats
from facade_eval.schema import ZONES

Table = dict[str, tuple[tuple[float, float], ...]]

_NONE = (np.nan, np.nan)
# 騒音に係る環境基準 (平成10年環境庁告示第64号): beside one lane, beside two or more, and in the 近接空間.
STANDARD: Table = {
    "AA": ((50, 40), (50, 40), (50, 40)),
    "A": ((55, 45), (60, 55), (70, 65)),
    "B": ((55, 45), (65, 60), (70, 65)),
    "C": ((65, 60), (65, 60), (70, 65)),
    "none": (_NONE, _NONE, _NONE),
}
# 要請限度 (平成12年総理府令第15号), likewise. Its zones a, b and c are taken to be AA and A, B, and C.
REQUEST: Table = {
    "AA": ((65, 55), (70, 65), (75, 70)),
    "A": ((65, 55), (70, 65), (75, 70)),
    "B": ((65, 55), (75, 70), (75, 70)),
    "C": ((75, 70), (75, 70), (75, 70)),
    "none": (_NONE, _NONE, _NONE),
}
INDOOR = np.array([45.0, 40.0])


def limits(zone: pd.Series, lanes: Floats, near: Bools, table: Table = STANDARD) -> Floats:
    """Rows of day and night limits; NaN in a zone without a 類型."""
    values = np.array([table[name] for name in ZONES], float)
    return np.asarray(values[pd.Index(ZONES).get_indexer(zone), np.where(near, 2, lanes >= 2)])
