"""One state of the roads, computed and judged: the present one, or a scenario's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from facade_eval.arrays import Barriers, Bools, Floats, Ints, Scene
from facade_eval.assessment import verdicts
from facade_eval.assessment.limits import limits
from facade_eval.pipeline.calibration import Sources, sources_of
from facade_eval.pipeline.propagation import (
    Propagation,
    average_energy,
    propagate,
    ray_energy,
    scene_of,
    summed,
)
from facade_eval.pipeline.runner import Runner
from facade_eval.schema import PERIODS
from facade_eval.settings import Settings
from facade_eval.site.barriers import behind_barrier, off_ground
from facade_eval.site.layout import Layout
from facade_eval.site.receivers import Groups, Listening, Receivers, place_receivers
from facade_eval.tables import Inputs


@dataclass(frozen=True)
class State:
    """What was computed, and what follows from it. Levels, energies and limits are rows of day and night."""

    settings: Settings
    layout: Layout
    sources: Sources
    scene: Scene
    by_ray: Bools  # of each exposure
    receivers: Receivers
    groups: Groups
    listening: Listening
    propagation: Propagation

    @cached_property
    def section_ids(self) -> pd.Index:
        """Every section of the network, sorted. A `section` is an index into these."""
        return pd.Index(self.sources.roads["section_id"].unique()).sort_values()

    @cached_property
    def piece_section(self) -> Ints:
        """Each piece's section."""
        return np.asarray(self.section_ids.get_indexer(self.sources.roads["section_id"]))

    @cached_property
    def piece(self) -> Ints:
        """The piece of road to which each building belongs."""
        return self.layout.exposures.piece[self.layout.exposures.owner]

    def unit(self, building: Ints, near: Bools) -> Ints:
        """The unit of the near or the far part of these buildings."""
        exposures = self.layout.exposures
        return 2 * exposures.block[exposures.owner[building]] + ~near

    @cached_property
    def has_level(self) -> Bools:
        """Whether each piece has traffic or a measurement."""
        return np.asarray(self.sources.roads["basis"] != "none")

    def row_energies(self) -> list[tuple[Ints, Ints, Floats]]:
        """Rows of hearing, piece and energy: by the section average, and by rays."""
        averages, rays, power = self.propagation.averages, self.propagation.rays, self.sources.power
        return [
            (averages.receiver, averages.piece, average_energy(averages, power, averages.factor)),
            (rays.receiver, rays.piece, ray_energy(rays, self.sources.ray_power)),
        ]

    @cached_property
    def heard(self) -> Floats:
        """The energy of each hearing."""
        count = len(self.listening.receiver)
        return np.asarray(sum(summed(hearing, energy, count) for hearing, _, energy in self.row_energies()))

    def at_receivers(self, heard: Floats) -> Floats:
        """Hearings' energies added up for each receiver; NaN where the building's own road has no level."""
        energy = summed(self.listening.receiver, heard, len(self.receivers.group))
        energy[~self.has_level[self.piece][self.receivers.building]] = np.nan
        return energy

    @cached_property
    def residual(self) -> Floats:
        """The energy of each building's residual noise: its road's, else the settings'."""
        columns = [f"residual_{period}" for period in PERIODS]
        given = self.sources.roads[columns].to_numpy(float)
        level = np.where(
            np.isnan(given), np.array([getattr(self.settings, name) for name in columns], float), given
        )
        return np.asarray(np.nan_to_num(10 ** (level / 10))[self.piece])

    @cached_property
    def level(self) -> Floats:
        """Each receiver's L_Aeq."""
        return verdicts.decibels(self.at_receivers(self.heard) + self.residual[self.receivers.building])

    @cached_property
    def group_level(self) -> Floats:
        """Each group's L_Aeq, at its loudest receiver."""
        return verdicts.loudest(self.level, self.receivers.group, len(self.groups.building))

    def limit(self, building: Ints, near: Bools) -> Floats:
        """The limits of these buildings. Outside the near space the widest road within 50 m decides."""
        exposures, lanes = self.layout.exposures, np.zeros(len(self.piece))
        np.maximum.at(
            lanes, exposures.building, self.sources.roads["road_lanes"].to_numpy(float)[exposures.piece]
        )
        zone = self.layout.buildings["zone"]
        far, close = (limits(zone, lanes, np.full(len(lanes), space)) for space in (False, True))
        return np.where(near[:, None], close[building], far[building])

    @cached_property
    def group_limit(self) -> Floats:
        """Each group's limits."""
        return self.limit(self.groups.building, self.groups.near)

    def verdict(self, shift: float = 0.0) -> Ints:
        """Each group's verdict, with its level `shift` dB higher."""
        return verdicts.verdicts(self.group_level + shift, self.group_limit)


def choose_rays(layout: Layout, barriers: Barriers, settings: Settings) -> Bools:
    """The exposures that rays compute."""
    if settings.method == "auto":
        return off_ground(layout) | behind_barrier(layout, barriers)
    return np.full(len(layout.exposures.road), settings.method == "ray")


def compute_state(
    layout: Layout,
    pieces: GeoDataFrame,
    barriers: Barriers,
    inputs: Inputs,
    settings: Settings,
    runner: Runner,
) -> State:
    """Sound power, receivers and propagation for the layout's `pieces`."""
    with runner.stages("power"):
        sources = sources_of(layout.network, pieces, barriers, settings)
    with runner.stages("receivers"):
        by_ray = choose_rays(layout, barriers, settings)
        receivers, groups, listening = place_receivers(layout, by_ray, settings)
    with runner.stages("levels"):
        scene = scene_of(layout, sources, barriers, inputs)
        propagation = propagate(scene, layout, sources, listening, by_ray, settings, runner)
    return State(settings, layout, sources, scene, by_ray, receivers, groups, listening, propagation)
