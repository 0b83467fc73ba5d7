"""Keep only the features around the main roads, so that a whole prefecture's file fits in memory."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from geopandas import GeoDataFrame
from scipy.spatial import cKDTree

from facade_eval.arrays import Floats
from facade_eval.inputs import cells, fields
from facade_eval.inputs.columns import candidates
from facade_eval.inputs.crs import check_coordinates, stated_crs, transformer
from facade_eval.inputs.findings import Source
from facade_eval.settings.reading import ReadingSettings

_STEP = 20.0
# Half of a road whose width is not known yet.
_WIDEST_HALF = 30.0


class Vicinity:
    """Everything within `reach` metres of a main road's edge or of a point, and a little more."""

    def __init__(self, roads: GeoDataFrame, points: GeoDataFrame | None, reach: float) -> None:
        main = roads[roads["road_class"] != "street"]
        main = roads if main.empty else main
        places = [shapely.get_coordinates(shapely.segmentize(main.geometry.to_numpy(), _STEP))]
        radii = [np.zeros(1), (main["width"] / 2).fillna(_WIDEST_HALF).to_numpy()]
        if points is not None:
            places.append(shapely.get_coordinates(points.geometry.to_numpy()))
        self.crs = roads.crs
        self.tree = cKDTree(np.concatenate(places))
        self.distance = float(np.hypot(reach + np.concatenate(radii).max(), _STEP / 2))
        self.seen = np.array([np.inf, np.inf, -np.inf, -np.inf])  # the bounds of all that was asked about

    def holds(self, corners: Floats) -> Any:
        """Whether each box, given as west, south, east and north, may reach into it."""
        self.seen[:2] = np.minimum(self.seen[:2], corners[:, :2].min(axis=0, initial=np.inf))
        self.seen[2:] = np.maximum(self.seen[2:], corners[:, 2:].max(axis=0, initial=-np.inf))
        centres = (corners[:, :2] + corners[:, 2:]) / 2
        limit = self.distance + np.hypot(*(corners[:, 2:] - centres).T)
        return self.tree.query(centres, distance_upper_bound=limit.max(initial=0) + 1)[0] <= limit


class Sieve:
    """Passes the near features of each batch, and remembers enough of the others to know repeated ids."""

    def __init__(
        self, vicinity: Vicinity | None, settings: ReadingSettings, columns: Mapping[str, str]
    ) -> None:
        self.vicinity, self.settings, self.columns = vicinity, settings, columns
        self.near_ids: list[pd.Series] = []
        self.far_ids: list[pd.Series] = []

    def near(self, batch: GeoDataFrame, source: Source) -> GeoDataFrame:
        if self.vicinity is None:
            return batch
        crs = stated_crs(batch.crs, source, self.settings.crs)
        bounds = shapely.bounds(batch.geometry.to_numpy())
        check_coordinates(bounds, crs, source, batch.index)
        if crs != self.vicinity.crs:
            move = transformer(crs, self.vicinity.crs).transform
            bounds = np.column_stack([*move(*bounds[:, :2].T), *move(*bounds[:, 2:].T)])
        # What has no place is kept, to be reported.
        placed = np.isfinite(bounds).all(axis=1)
        kept = ~placed
        kept[placed] = self.vicinity.holds(bounds[placed])
        if source.input == "buildings":
            self._note_ids(batch, kept)
        return batch[kept]

    def _note_ids(self, batch: GeoDataFrame, kept: Any) -> None:
        found = [header for _, header in candidates(batch.columns, "id", fields.BUILDINGS["id"])]
        if "id" in self.columns:
            found = [header for header in batch.columns if cells.key(header) == cells.key(self.columns["id"])]
        for header in [each for each in found if batch[each].notna().any()][:1]:
            self.near_ids.append(batch[header][kept].dropna().astype("str"))
            self.far_ids.append(batch[header][~kept].dropna().astype("str"))

    def repeated_ids(self) -> list[str]:
        """Ids of kept features that a far one has too."""
        if not self.near_ids:
            return []
        near, far = pd.concat(self.near_ids), pd.concat(self.far_ids)
        shared = (
            pc.filter(pa.array(far), pc.is_in(pa.array(far), value_set=pa.array(near)))
            if len(far) and len(near)
            else None
        )
        return (
            []
            if shared is None
            else [cells.identifier(each.removesuffix(".0")) or "" for each in shared.to_pylist()]
        )
