"""The palette's classes of level and ratio, with their names."""

from itertools import pairwise

import numpy as np
import pandas as pd

from facade_eval.outputs.labels import catalogue
from facade_eval.outputs.palette import LEVEL_BOUNDS, RATIO_BOUNDS

# Lifts a half that binary floating point holds as 0.4999… to the half that it is.
HALF_UP = 0.5 + 1e-9


def round_half_up(values: pd.Series, decimals: int = 0) -> pd.Series:
    scale = 10.0**decimals
    return np.floor(values.astype(float) * scale + HALF_UP) / scale


def level_names(lang: str) -> list[str]:
    labels = catalogue(lang)
    return [
        labels["class.level_to"].format(LEVEL_BOUNDS[0]),
        *(labels["class.level_between"].format(low + 1, high) for low, high in pairwise(LEVEL_BOUNDS)),
        labels["class.level_from"].format(LEVEL_BOUNDS[-1] + 1),
    ]


def ratio_names(lang: str) -> list[str]:
    labels = catalogue(lang)
    between = labels["class.ratio_between"]
    return [labels["class.ratio_zero"], *(between.format(*pair) for pair in pairwise(RATIO_BOUNDS))]
