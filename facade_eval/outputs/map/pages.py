"""An atlas as one page, or as several with an index."""

import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from facade_eval import schema
from facade_eval.arrays import Bools
from facade_eval.outputs import classes, palette
from facade_eval.outputs.geopackage.project import TILES, TILES_CREDIT
from facade_eval.outputs.labels import catalogue
from facade_eval.outputs.map.atlas import Atlas
from facade_eval.outputs.map.energies import MOST_REDUCTION, NO_LEVEL, SLIDER_STEP
from facade_eval.outputs.map.offline import OfflineMap
from facade_eval.outputs.map.packing import pack
from facade_eval.outputs.map.shapes import STEP, flattened

PAGE_BYTES = 12_000_000
"""About the most that one page holds, by the sizes below."""

# Bytes of page for a building, for each of its states, for a row of `shares`, and for a point of a contour.
_BUILDING, _STATE, _SHARE, _POINT = 120, 8, 7, 4
_MARGIN = 100.0  # m around a page's sections, within which other things are drawn
_LABEL_TABLES = ("map", "verdict", "period", "space", "column", "class", "layer", "word", "change_class")

CHANGE_COLOURS = {
    "gained": "#0072B2",
    "lost": "#D55E00",
    "changed": "#F0E442",
    "added": "#009E73",
    "removed": "#3A3A3A",
    "same": palette.VERDICT_COLOURS["not_dwelling"],
}
"""From Okabe and Ito's set, like the verdicts."""


def whole_map(atlas: Atlas) -> OfflineMap:
    chosen = {name: np.ones(len(getattr(atlas, name)), bool) for name in ("buildings", "units", "sections")}
    return _page(atlas, chosen, atlas.extras)


def write_pages(atlas: Atlas, file: Path) -> None:
    """Write `file`. If the atlas needs several pages, that is their index, and they are in a folder of its name.

    A section is never divided, and its page has every building that hears it, so the slider's totals are whole.
    """
    section_ids = pd.Index(atlas.sections["section_id"])
    home = section_ids.get_indexer(atlas.buildings["section_id"])
    hearer = heard = np.zeros(0, np.int64)
    if atlas.energies is not None:
        hearer = atlas.energies.building_of_shares()
        codes, names = pd.factorize(atlas.energies.shares["section_id"])
        heard = section_ids.get_indexer(names)[codes]

    sizes = _BUILDING + _STATE * len(atlas.states) + _SHARE * np.bincount(hearer, minlength=len(home))
    parts = _divide(atlas.sections, _with_contours(atlas, np.bincount(home, sizes, len(section_ids))))
    if len(parts) == 1:
        whole_map(atlas).save(file)
        return

    page_of = np.zeros(len(section_ids), np.int64)
    for number, rows in enumerate(parts, 1):
        page_of[rows] = number
    names = [f"{number:03d}.html" for number in range(1, len(parts) + 1)]
    file.with_suffix("").mkdir(exist_ok=True)
    for number, name in enumerate(names, 1):
        own = page_of == number
        buildings = own[home]
        buildings[hearer[(heard >= 0) & own[heard]]] = True
        window = shapely.box(*atlas.sections[own].total_bounds + _MARGIN * np.array([-1, -1, 1, 1]))
        sections = atlas.sections.intersects(window).to_numpy() | own
        sections[home[buildings]] = True
        units = atlas.units["section_id"].isin(section_ids[own])
        units |= atlas.units["unit_id"].isin(atlas.buildings["unit_id"][buildings & ~own[home]])
        chosen = {"buildings": buildings, "units": units.to_numpy(bool), "sections": sections}
        extras = {key: _inside(frame, window, key == "contours") for key, frame in atlas.extras.items()}
        book = {"page": number, "files": names, "index": f"../{file.name}", "page_of": page_of[sections]}
        _page(atlas, chosen, extras, book).save(file.with_suffix("") / name)

    # The index finds a building's page by a checksum of its id, a tenth of the size of the ids themselves.
    marks = [zlib.crc32(text.encode("utf-8", "replace")) for text in atlas.buildings["id"].tolist()]
    book = {
        "page": 0,
        "files": [f"{file.stem}/{name}" for name in names],
        "page_of": page_of,
        "marks": np.array(marks, np.uint32).view(np.int32),
        "page_of_mark": page_of[home],
    }
    chosen = {
        "buildings": np.zeros(len(home), bool),
        "units": np.zeros(len(atlas.units), bool),
        "sections": np.ones(len(section_ids), bool),
    }
    _page(atlas, chosen, {}, book).save(file)


def _with_contours(atlas: Atlas, sizes: np.ndarray) -> np.ndarray:
    """The sections' sizes, with the contours' shared among them by length."""
    if "contours" not in atlas.extras:
        return sizes
    points = shapely.get_num_coordinates(atlas.extras["contours"].geometry.to_numpy()).sum()
    length = atlas.sections.length.to_numpy()
    return np.asarray(sizes + _POINT * points * length / length.sum())


def _divide(sections: GeoDataFrame, sizes: np.ndarray) -> list[np.ndarray]:
    """The sections' rows in compact groups that each fit a page, by cutting across the longer side."""
    centres = sections.bounds.fillna(0).to_numpy().reshape(-1, 2, 2).mean(axis=1)

    def cut(rows: np.ndarray) -> list[np.ndarray]:
        pages = int(np.ceil(sizes[rows].sum() / PAGE_BYTES))
        if pages <= 1 or np.count_nonzero(sizes[rows]) <= 1:
            return [rows]
        rows = rows[np.argsort(centres[rows, np.ptp(centres[rows], axis=0).argmax()], kind="stable")]
        before = np.cumsum(sizes[rows])
        middle = np.abs(before[:-1] - before[-1] * (pages // 2) / pages).argmin() + 1
        return cut(rows[:middle]) + cut(rows[middle:])

    return cut(np.arange(len(sections)))


def _inside(frame: GeoDataFrame, window: shapely.Polygon, clipped: bool) -> GeoDataFrame:
    frame = frame.iloc[np.sort(frame.sindex.query(window))]
    return frame.set_geometry(frame.clip_by_rect(*window.bounds)) if clipped else frame


def _page(
    atlas: Atlas,
    chosen: dict[str, Bools],
    extras: dict[str, GeoDataFrame],
    book: dict[str, Any] | None = None,
) -> OfflineMap:
    """The chosen rows of the buildings, units and sections. `book` places a page among the others."""
    layers = {name: getattr(atlas, name)[rows] for name, rows in chosen.items()} | extras
    content = {
        **_conventions(atlas.lang),
        **{name: getattr(atlas, name) for name in ("title", "subtitle", "notes", "credits", "presets")},
        "placed": atlas.sections.crs is not None,
        "layers": {
            name: {
                "rows": {key: frame[key] for key in frame.columns.drop("geometry")},
                "shapes": flattened(frame.geometry),
            }
            for name, frame in layers.items()
        },
        "states": [
            {"name": state.name, "totals": state.totals, "range": state.range}
            | {name: getattr(state, name)[rows] for name, rows in chosen.items()}
            for state in atlas.states
        ],
        "energies": atlas.energies and atlas.energies.of_buildings(chosen["buildings"])._asdict(),
        "book": book,
    }
    return OfflineMap(pack(content), atlas.title, atlas.lang)


def _conventions(lang: str) -> dict[str, Any]:
    """The labels, colours and constants, which the page's scripts take from here and don't repeat."""
    return {
        "labels": {key: text for key, text in catalogue(lang).items() if key.startswith(_LABEL_TABLES)},
        "verdicts": schema.VERDICTS,
        "colours": {
            "verdict": palette.VERDICT_COLOURS,
            "change": CHANGE_COLOURS,
            "none": palette.NO_VALUE_COLOUR,
        },
        "ratios": {
            "bounds": palette.RATIO_BOUNDS,
            "colours": palette.RATIO_COLOURS,
            "names": classes.ratio_names(lang),
        },
        "levels": {
            "bounds": palette.LEVEL_BOUNDS,
            "colours": palette.LEVEL_COLOURS,
            "names": classes.level_names(lang),
        },
        "tiles": {"url": TILES, "credit": TILES_CREDIT},
        "step": STEP,
        "no_level": NO_LEVEL,
        "half_up": classes.HALF_UP,
        "slider": {"max": MOST_REDUCTION, "step": SLIDER_STEP},
    }
