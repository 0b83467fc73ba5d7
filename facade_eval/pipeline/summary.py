"""The run's totals and record, as summary.json has them."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from facade_eval.assessment import verdicts
from facade_eval.assessment.field_plan import ATTRIBUTES
from facade_eval.errors import Text
from facade_eval.schema import COUNTS, SPACES, VERDICTS
from facade_eval.settings import Settings
from facade_eval.tables import ResultTables, has_flag
from facade_eval.version import FORMAT_VERSION, __version__

UNCONFIRMED = (
    Text(
        "The ASJ coefficients come from secondary sources. Those for diffraction, for porous pavement on "
        "expressways and for the 2023 edition are unconfirmed.",
        "ASJ モデルの係数は二次資料によります。回折、高速道路の排水性舗装、2023 年版の係数は原典で未確認です。",
    ),
    Text(
        "The cross-section of the building-group correction is inferred from a paper whose figure was not available.",
        "建物群補正の断面形状は、図を入手できなかった論文の本文から推定したものです。",
    ),
    Text(
        "Dwellings' levels are rounded half up to whole dB before they meet the limit.",
        "住居のレベルは整数に四捨五入してから基準値と比べています。",
    ),
    Text(
        "Floors are at 1.2 m and every 3 m above. A house is judged once. A school or hospital is one dwelling.",
        "予測高さは 1.2 m から階ごとに 3 m です。戸建住宅は1点で判定し、学校・病院は1棟を1戸としています。",
    ),
    Text(
        "A block of flats that spans three 10 m bands or more is shared among them by area.",
        "10 m の距離帯3つ以上にまたがる集合住宅は、面積で戸数を按分しています。",
    ),
    Text(
        "A dwelling at a crossing counts once, under the road that makes it near, else the nearest.",
        "交差点の住居は、近接空間となる道路(なければ最も近い道路)で1回だけ数えています。",
    ),
    Text(
        "Land with no zone given takes the default zone; 工業専用地域 is not evaluated.",
        "類型の指定がない地域は既定の類型とし、工業専用地域は評価していません。",
    ),
)


def totals(groups: pd.DataFrame, column: str = "verdict") -> dict[str, dict[str, int]]:
    """COUNTS in all, near and far."""
    verdict, space = pd.Index(VERDICTS).get_indexer(groups[column]), (groups["space"] == "far").to_numpy(int)
    table = verdicts.counts(space, len(SPACES), verdict, groups["dwellings"].to_numpy())
    rows = {"total": table.sum(), **{name: table.iloc[row] for row, name in enumerate(SPACES)}}
    return {name: {key: int(row[key]) for key in COUNTS} for name, row in rows.items()}


def _share(buildings: pd.DataFrame, rows: Any) -> float:
    return float(buildings["dwellings"][rows].sum() / max(buildings["dwellings"].sum(), 1))


def summarise(
    result: ResultTables, settings: Settings, warnings: Sequence[Text], changes: dict[str, Any]
) -> dict[str, Any]:
    """All of the summary but `seconds`. `changes` describes the scenarios."""
    groups, buildings = result.groups, result.buildings
    return {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        **totals(groups),
        "range": {
            "decibels": settings.uncertainty,
            **{way: totals(groups, f"verdict_{way}") for way in ("higher", "lower")},
        },
        "scenarios": {
            name: {key: int(tables.buildings[key].sum()) for key in COUNTS}
            for name, tables in result.scenarios.items()
        },
        "scenario_changes": changes,
        "assumed_share": _share(
            buildings, sum(has_flag(buildings["assumed"], name) for name in ATTRIBUTES) > 0
        ),
        "calculated_share": _share(buildings, buildings["basis"] == "calculated"),
        "warnings": [text.en for text in warnings],
        "warnings_ja": [text.ja for text in warnings],
        "unconfirmed": [text.en for text in UNCONFIRMED],
        "unconfirmed_ja": [text.ja for text in UNCONFIRMED],
        "settings": settings.model_dump(mode="json"),
        "inputs": result.inputs.files,
        "crs": buildings.crs.to_string(),
    }
