"""Points from the coordinate columns of a table."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from facade_eval.errors import Text
from facade_eval.inputs import cells, fields
from facade_eval.inputs.columns import each_value, match_headers, parse_column
from facade_eval.inputs.crs import JGD2011
from facade_eval.inputs.findings import Source
from facade_eval.inputs.sheets import read_sheets
from facade_eval.settings.reading import ReadingSettings

_SEXAGESIMAL = re.compile(
    r"(?:北緯|東経|[ne])? ?(\d+)[°度] ?(\d+)['′’分] ?(\d+(?:\.\d+)?)(?:\"|′′|''|”|秒)? ?[ne]?"
)


def _degrees(value: object) -> float:
    found = _SEXAGESIMAL.fullmatch(cells.folded(value))
    if not found:
        return cells.number(value, fields.units("度 °"))
    return int(found[1]) + int(found[2]) / 60 + float(found[3]) / 3600


def coordinates(table: pd.DataFrame, matched: Mapping[str, Any], source: Source) -> tuple[Any, bool] | None:
    """East and north of each row, NaN where it has none, and whether they are degrees."""
    if {"longitude", "latitude"} <= matched.keys():
        remedy = Text(
            "Give degrees, such as 35.6812 or 35°40′52″.",
            "35.6812 または 35度40分52秒 のように入力してください。",
        )
        pairs = np.column_stack(
            [
                each_value(table[matched[name]], _degrees, source, remedy).astype(float)
                for name in ("longitude", "latitude")
            ]
        )
        if (bad := (np.abs(pairs) > (180, 90)).any(axis=1)).any():
            source.fault(
                Text("Latitude and longitude are swapped or out of range.", "緯度と経度が逆か、範囲外です。"),
                Text(
                    "Give degrees, with the latitude under 90.", "度の単位で、緯度は 90 以下にしてください。"
                ),
                table.index[bad],
                str(matched["latitude"]),
            )
            pairs[bad] = np.nan
        return pairs, True
    if {"x", "y"} <= matched.keys():
        pairs = np.column_stack(
            [parse_column(table[matched[name]], fields.COORDINATES[name], source) for name in "xy"]
        )
        placed = pairs[np.isfinite(pairs).all(axis=1)]
        return pairs, bool(len(placed) and ((placed > (122, 20)) & (placed < (154, 46))).all())
    return None


def point_table(
    path: Path, sheet: str | None, source: Source, chosen: Mapping[str, str], settings: ReadingSettings
) -> GeoDataFrame:
    """A table with coordinates as a layer of points, with its other columns as they are."""
    known = {**fields.POINTS, **fields.COORDINATES}
    table, source = read_sheets(
        path,
        sheet,
        source,
        known,
        chosen,
        settings.encoding,
        is_enough=lambda found: {"x", "y"} <= found or {"longitude", "latitude"} <= found,
    )[0]
    matched = match_headers(table, known, replace(source), chosen)
    pairs, in_degrees = coordinates(table, matched, source) or (np.full((len(table), 2), np.nan), True)
    placed = np.isfinite(pairs).all(axis=1)
    if not placed.all() and not source.findings.faults:
        source.fault(
            Text("A point has no coordinates.", "座標のない地点があります。"),
            Text("Fill them in, or remove the row.", "座標を入力するか行を削除してください。"),
            table.index[~placed],
        )
    rest = table.drop(columns=[matched[name] for name in fields.COORDINATES if name in matched])
    rest = rest.drop(columns="geometry", errors="ignore")[placed]
    return GeoDataFrame(rest, geometry=shapely.points(pairs[placed]), crs=JGD2011 if in_degrees else None)
