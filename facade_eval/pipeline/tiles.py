"""Cuts the acoustic work into tiles, each with all of the scene that it can hear.

A tile holds no sound power and numbers its contents afresh, so its outcome serves any traffic.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from facade_eval.acoustics.free_field import FARTHEST
from facade_eval.acoustics.rays import ray_gains
from facade_eval.acoustics.section_average import Averages, section_averages
from facade_eval.acoustics.view import OBSTACLE_RANGE
from facade_eval.arrays import Bools, Floats, Gains, Ints, Probes, Profiles, Scene, Terrain, spans
from facade_eval.settings import Settings
from facade_eval.site.plane import run_starts
from facade_eval.version import __version__

# A fuller tile is cut further, so that every core has work. Probes.
MOST_AVERAGED = 4000
MOST_TRACED = 1000
# Room for the width of roads and barriers beyond the range of sound paths, m.
SLACK = 100.0
# A point far from every road still hears the nearest ones, and rays follow them this far. Metres.
FAR_POINTS = 1500.0

Outcome = Averages | Gains


class Tile(NamedTuple):
    """One piece of work. With `profiles` it is for the section average, else for rays."""

    scene: Scene
    probes: Probes
    profiles: Profiles | None
    looking: Bools | None
    settings: Settings
    version: str = __version__


def compute(tile: Tile) -> Outcome:
    """A tile's outcome, here or on a worker."""
    if tile.version != __version__:
        raise RuntimeError(f"A worker has facade-eval {__version__}, but the run has {tile.version}.")
    if tile.profiles is None or tile.looking is None:
        return ray_gains(tile.scene, tile.probes, tile.settings)
    scene = tile.scene
    return section_averages(
        scene.segments, scene.footprints, tile.probes, tile.profiles, tile.looking, tile.settings
    )


def tile_rows(xy: Floats, rows: Ints, size: float, most: int) -> Iterator[Ints]:
    """The `rows` of `xy` in each tile."""
    tile, strip = (xy[rows] // size).T, xy[rows, 1] // (size / 4)
    order = np.lexsort((xy[rows, 0], strip, *tile))
    for members in np.split(rows[order], np.flatnonzero(run_starts(*tile[:, order])))[1:]:
        yield from map(np.sort, np.array_split(members, -(-len(members) // most)))


def _touching(low: Floats, high: Floats, box: Floats) -> Ints:
    return np.flatnonzero(((high >= box[:2]) & (low <= box[2:])).all(axis=1))


def _lines_in(ends: Floats, box: Floats) -> Ints:
    return _touching(np.minimum(ends[:, :2], ends[:, 2:]), np.maximum(ends[:, :2], ends[:, 2:]), box)


def _cropped(terrain: Terrain | None, box: Floats) -> Terrain | None:
    if terrain is None:
        return None
    origin, size = np.array([terrain.x0, terrain.y0]), np.array(terrain.z.shape[::-1])
    low = np.clip((box[:2] - origin) // terrain.cell - 1, 0, np.maximum(size - 2, 0)).astype(np.int64)
    high = np.clip((box[2:] - origin) // terrain.cell + 3, low + 2, None).astype(np.int64)
    x0, y0 = (origin + low * terrain.cell).tolist()
    return Terrain(terrain.z[low[1] : high[1], low[0] : high[0]].copy(), x0, y0, terrain.cell)


class Cutter:
    """Makes tiles of one scene. `tree` indexes its footprints."""

    def __init__(self, scene: Scene, tree: shapely.STRtree, settings: Settings) -> None:
        self._scene, self._tree = scene, tree
        self._settings = settings.model_copy(update={"sections": None, "fiscal_year": None})

    def _segments(self, probes: Probes, box: Floats, traced: bool) -> Ints:
        segments = self._scene.segments
        roads = np.unique(probes.road)
        around = _lines_in(segments.ends, box) if traced else roads[:0]
        if roads[0] < 0:
            roads = np.unique(segments.road[around])
        own = spans(np.searchsorted(segments.road, roads), np.searchsorted(segments.road, roads + 1))[0]
        if traced:
            return np.union1d(own, around)
        return own[_lines_in(segments.ends[own], box + FARTHEST * np.array([-1, -1, 1, 1]))]

    def cut(
        self, probes: Probes, profiles: Profiles | None = None, looking: Bools | None = None
    ) -> tuple[Tile, Ints]:
        """The tile for these probes, and the scene's number for each of its pieces."""
        scene, traced = self._scene, profiles is None
        margin = SLACK + (self._settings.source_range if traced else OBSTACLE_RANGE)
        box = np.append(probes.xy.min(axis=0) - margin, probes.xy.max(axis=0) + margin)
        wide = box + (probes.road[0] < 0) * max(FAR_POINTS, margin / 2) * np.array([-1, -1, 1, 1])
        segments = scene.segments.take(self._segments(probes, wide, traced))
        (roads, road), (chains, chain), (pieces, piece) = (
            np.unique(numbers, return_inverse=True)
            for numbers in (segments.road, segments.chain, segments.piece)
        )
        c_spec = segments.c_spec if traced else np.ones(len(piece))
        shapes = np.sort(self._tree.query(shapely.box(*box)))
        circle = scene.belts.circle
        belts = (
            _touching(circle[:, :2] - circle[:, 2:], circle[:, :2] + circle[:, 2:], box)
            if traced
            else shapes[:0]
        )
        part = Scene(
            segments._replace(road=road, chain=chain, piece=piece, c_spec=c_spec),
            scene.footprints.take(shapes),
            scene.barriers.take(_lines_in(scene.barriers.ends, box) if traced else shapes[:0]),
            scene.belts.take(belts),
            scene.belt_kind[belts],
            _cropped(scene.terrain, wide) if traced else None,
        )
        probes = probes._replace(
            road=np.where(probes.road < 0, -1, np.searchsorted(roads, probes.road)),
            building=np.where(probes.building < 0, -1, np.searchsorted(shapes, probes.building)),
        )
        if profiles is not None:
            profiles = profiles._replace(chain=np.searchsorted(chains, profiles.chain))
        return Tile(part, probes, profiles, looking, self._settings), pieces
