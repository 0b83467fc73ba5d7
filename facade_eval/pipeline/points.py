"""Levels away from the façades: at given points, on a grid and across the sections."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from facade_eval.arrays import Floats, Ints
from facade_eval.assessment.verdicts import decibels
from facade_eval.pipeline.frames.columns import by_period, codes
from facade_eval.pipeline.propagation import energy_anywhere
from facade_eval.pipeline.runner import Runner
from facade_eval.pipeline.state import State
from facade_eval.site.receivers import GROUND_FLOOR


def predict(state: State, runner: Runner, xy: Floats, start: Ints, height: Floats) -> Floats:
    """Day and night dB by rays, with the settings' residual noise; NaN where no road with a level is in range."""
    settings = state.settings
    energy = energy_anywhere(
        state.scene, state.layout.obstacles.tree, state.sources.ray_power, xy, start, height, settings, runner
    )
    residual = np.nan_to_num(10 ** (np.array([settings.residual_day, settings.residual_night], float) / 10))
    return np.where(energy.any(axis=1, keepdims=True), decibels(energy + residual), np.nan)


def points_frame(state: State, points: GeoDataFrame | None, runner: Runner) -> GeoDataFrame:
    """The `points` layer."""
    points = state.layout.buildings.iloc[:0] if points is None else points
    places, height = points.geometry.to_numpy(), points["height"].fillna(GROUND_FLOOR).to_numpy(float)
    # Points above one another share one probe, and so one sweep.
    xy, probe, floors = np.unique(
        shapely.get_coordinates(places), axis=0, return_inverse=True, return_counts=True
    )
    order = np.lexsort((height, probe.reshape(-1)))
    level = np.empty((len(points), 2))
    level[order] = predict(state, runner, xy, np.append(0, np.cumsum(floors)), height[order])
    inside = np.isin(np.arange(len(points)), state.layout.obstacles.tree.query(places, "within")[0])
    columns = {
        "id": points["id"].array,
        "height": height,
        **by_period("laeq", level),
        "assumed": codes(len(points), height=points["height"].isna()),
        "notes": codes(len(points), no_road=np.isnan(level[:, 0]), in_building=inside),
    }
    return GeoDataFrame(columns, geometry=places, crs=points.crs)
