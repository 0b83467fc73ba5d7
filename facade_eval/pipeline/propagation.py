"""How much of each piece of road reaches each receiver, whatever the traffic."""

from functools import partial
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
import shapely

from facade_eval.acoustics.section_average import TERMS, Averages
from facade_eval.arrays import Barriers, Bools, Floats, Gains, Ints, Probes, Scene
from facade_eval.pipeline.calibration import RAY_FACTORS, SCALES, Sources
from facade_eval.pipeline.runner import Runner
from facade_eval.pipeline.tiles import MOST_AVERAGED, MOST_TRACED, Cutter, Tile, tile_rows
from facade_eval.schema import BELT_KINDS, TRAFFIC
from facade_eval.settings import Settings
from facade_eval.site.layout import Layout
from facade_eval.site.plane import as_footprints
from facade_eval.site.receivers import Listening
from facade_eval.tables import Inputs

# A probe costs about this many times as much by rays.
RAY_COST = 10
# Pieces that agree in these sound alike, now and under any scenario.
_ALIKE = [
    *(
        "section_id",
        "road_class",
        "structure",
        "oneway",
        "gradient",
        "pavement",
        "pavement_age",
        "flow",
        "speed",
    ),
    *(*TRAFFIC, *SCALES, *RAY_FACTORS, "reduction", "assumed"),
]


class Propagation(NamedTuple):
    """Gains by hearing (a row of the probes' heights). Each names the first of the pieces that sound alike."""

    averages: Averages  # every hearing's free field; `factor` is 0 where rays take over
    rays: Gains
    alike: Ints  # for each piece, the first that sounds like it


def first_alike(roads: pd.DataFrame) -> Ints:
    """For each piece, the first piece of its section with the same sound power."""
    _, first, kind = np.unique(
        roads.groupby(_ALIKE, dropna=False).ngroup(), return_index=True, return_inverse=True
    )
    return np.asarray(first[kind])


def scene_of(layout: Layout, sources: Sources, barriers: Barriers, inputs: Inputs) -> Scene:
    """All that sound meets. Pieces that sound alike are one, which keeps the gains few."""
    segments = layout.network.segments
    segments = segments._replace(
        piece=first_alike(sources.roads)[segments.piece],
        c_spec=sources.roads["c_spec"].to_numpy()[segments.piece],
    )
    belts = inputs.belts if inputs.belts is not None else layout.buildings.iloc[:0].assign(kind="")
    kind = pd.Index(BELT_KINDS).get_indexer(belts["kind"]).astype(np.int64)
    shapes = as_footprints(belts.geometry.to_numpy(), belts["height"].to_numpy(float))
    return Scene(segments, layout.obstacles.footprints, barriers, shapes, kind, inputs.terrain)


def _joined(parts: list[Gains], columns: int) -> Gains:
    none = Gains(np.empty(0, np.int32), np.empty(0, np.int32), np.empty((0, columns)))
    return Gains._make(np.concatenate(column) for column in zip(none, *parts, strict=True))


def _numbered(outcome: Averages | Gains, hearings: Ints) -> tuple[np.ndarray, np.ndarray]:
    """Hearings and pieces in half the memory: these rows are the largest thing that a run holds."""
    return hearings[outcome.receiver].astype(np.int32), outcome.piece.astype(np.int32)


def propagate(
    scene: Scene,
    layout: Layout,
    sources: Sources,
    listening: Listening,
    by_ray: Bools,
    settings: Settings,
    runner: Runner,
) -> Propagation:
    """The gains at the façades. `by_ray` marks exposures."""
    probes, traced = listening.probes, by_ray[listening.exposure]
    profiles = listening.profiles._replace(shielded=listening.profiles.shielded & ~traced)
    cutter = Cutter(scene, layout.obstacles.tree, settings)

    def cut(rows: Ints, rays: bool) -> tuple[Tile, Ints]:
        own = probes.take(rows)[0]
        return cutter.cut(own) if rays else cutter.cut(own, profiles.take(rows), ~traced[rows])

    tiles = [
        (rows, True) for rows in tile_rows(probes.xy, np.flatnonzero(traced), settings.tile_size, MOST_TRACED)
    ]
    tiles += [
        (rows, False)
        for rows in tile_rows(probes.xy, np.arange(len(traced)), settings.tile_size, MOST_AVERAGED)
    ]
    outcomes = runner.map(
        [partial(cut, *tile) for tile in tiles], [len(rows) * RAY_COST**rays for rows, rays in tiles]
    )

    factor, terms = (
        np.zeros((len(probes.height), 2)),
        np.zeros((len(probes.height), 2, len(TERMS)), np.float32),
    )
    angle, share = np.zeros(len(traced)), np.zeros(len(traced))
    free: list[Gains] = []
    rays: list[Gains] = []
    for outcome, (rows, _) in zip(outcomes, tiles, strict=True):
        hearings = probes.take(rows)[1]
        if isinstance(outcome, Gains):
            rays.append(Gains(*_numbered(outcome, hearings), outcome.gain))
            continue
        free.append(Gains(*_numbered(outcome, hearings), outcome.free))
        factor[hearings], terms[hearings] = outcome.factor, outcome.terms
        angle[rows], share[rows] = outcome.view_angle, outcome.view_share
    factor[np.repeat(traced, np.diff(probes.start))] = 0.0
    averages = Averages(*_joined(free, 2), factor, terms, angle, share)
    return Propagation(averages, _joined(rays, 3), first_alike(sources.roads))


def summed(receiver: Ints, energy: Floats, count: int) -> Floats:
    """Rows of day and night energy, added up for each of `count` receivers."""
    return np.column_stack([np.bincount(receiver, column, count) for column in energy.T]).astype(float)


def ray_energy(gains: Gains, power: Floats) -> Floats:
    """The day and night energy of each row of gains."""
    return np.asarray(
        sum(gains.gain[:, kind, None] * power[:, kind].take(gains.piece, axis=0) for kind in range(3))
    )


def average_energy(averages: Averages, power: Floats, weights: Floats) -> Floats:
    """The day and night energy of each row, with `weights[hearing, line]` on the two source lines."""
    gain = np.einsum("rl,rl->r", averages.free, weights.take(averages.receiver, axis=0))
    return np.asarray(gain[:, None] * power[:, :2].sum(axis=1).take(averages.piece, axis=0))


def energy_anywhere(
    scene: Scene,
    tree: shapely.STRtree,
    power: Floats,
    xy: Floats,
    start: Ints,
    height: Floats,
    settings: Settings,
    runner: Runner,
) -> Floats:
    """Day and night energy from every road in range, by rays; 0 where there is none."""
    probes = Probes(xy, np.full(len(xy), -1), np.full(len(xy), -1), start, height)
    cutter = Cutter(scene, tree, settings)
    tiles = list(tile_rows(xy, np.arange(len(xy)), settings.tile_size, MOST_TRACED))
    outcomes = runner.map(
        [partial(cutter.cut, probes.take(rows)[0]) for rows in tiles], [len(rows) for rows in tiles]
    )
    energy = np.zeros((len(height), 2))
    for outcome, rows in zip(outcomes, tiles, strict=True):
        floors = probes.take(rows)[1]
        energy[floors] = summed(outcome.receiver, ray_energy(cast(Gains, outcome), power), len(floors))
    return energy
