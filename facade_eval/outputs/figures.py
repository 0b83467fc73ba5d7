"""A picture of the levels across each section (騒音レベル減衰横断図)."""

import re
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from scipy.ndimage import distance_transform_edt

from facade_eval.arrays import Floats
from facade_eval.outputs.classes import level_names
from facade_eval.outputs.fonts import Lettering, lettering
from facade_eval.outputs.labels import catalogue
from facade_eval.outputs.palette import LEVEL_BOUNDS, LEVEL_COLOURS
from facade_eval.outputs.text import distinct
from facade_eval.schema import PERIODS
from facade_eval.tables import CrossSection, ResultTables

WIDTH, DPI = 10.0, 150  # inches: across a landscape A4
# Inches around the plots.
_LEFT, _RIGHT, _TOP, _BETWEEN, _BOTTOM = 0.7, 0.25, 0.75, 0.4, 1.35
_SOLID, _GROUND, _INK = "#BDBDBD", "#8C8578", "#222222"


def write_cross_sections(result: ResultTables, folder: Path, lang: str) -> None:
    """Write cross_sections/section_<id>.png for each."""
    letters = lettering(lang)
    names = result.sections.set_index("section_id")["name"].dropna()
    stems = (re.sub(r"[^\w-]+", "_", f"section_{section.section_id}") for section in result.cross_sections)
    (folder / "cross_sections").mkdir(exist_ok=True)
    with letters.style():
        for section, stem in zip(result.cross_sections, distinct(stems, 60), strict=True):
            figure = draw_cross_section(section, str(names.get(section.section_id, "")), letters)
            figure.savefig(
                folder / "cross_sections" / f"{stem}.png", dpi=DPI, pil_kwargs={"compress_level": 3}
            )


def draw_cross_section(section: CrossSection, name: str, letters: Lettering) -> Figure:
    """Day above night, to one scale in both directions."""
    labels = catalogue(letters.lang)
    low, high = min(section.solids[:, 2].min(initial=0), 0) - 1, section.height[-1]
    plot_width = WIDTH - _LEFT - _RIGHT
    plot_height = plot_width * (high - low) / np.ptp(section.offset)
    height = _TOP + 2 * plot_height + _BETWEEN + _BOTTOM
    figure = Figure((WIDTH, height))
    for place, (period, levels) in enumerate(zip(PERIODS, section.levels, strict=True)):
        bottom = _BOTTOM + (1 - place) * (plot_height + _BETWEEN)
        axes = figure.add_axes((_LEFT / WIDTH, bottom / height, plot_width / WIDTH, plot_height / height))
        _draw_levels(axes, section, levels)
        _draw_solids(axes, section, low)
        axes.set(xlim=section.offset[[-1, 0]], ylim=(low, high), ylabel=labels["figure.height"])
        _mark_distances(axes, section.half_width, labels["figure.edge"], named=place == 1)
        axes.set_title(labels[f"period.{period}"], loc="left", y=1, fontsize=10)
    axes.set_xlabel(labels["figure.distance"])

    shown = letters.drawable(name)
    title = labels["figure.title"].format(id=letters.drawable(section.section_id))
    title += f"  {shown}" if 2 * shown.count("?") <= len(shown) else ""
    figure.text(0.5, 1 - 0.15 / height, title[:70], ha="center", va="top", fontsize=12)
    fills = zip((*LEVEL_COLOURS, _SOLID), (*level_names(letters.lang), labels["figure.solid"]), strict=True)
    keys = [Patch(facecolor=colour, edgecolor=_INK, linewidth=0.3, label=label) for colour, label in fills]
    spacing = {"columnspacing": 1.0, "handlelength": 1.4, "handletextpad": 0.4}
    figure.legend(
        handles=keys, loc="center", bbox_to_anchor=(0.5, 0.65 / height), ncols=9, frameon=False, **spacing
    )
    figure.text(
        _LEFT / WIDTH,
        0.1 / height,
        labels["figure.note"].format(east=section.x, north=section.y),
        va="bottom",
        fontsize=7.5,
    )
    return figure


def _draw_levels(axes: Axes, section: CrossSection, levels: Floats) -> None:
    gaps = np.isnan(levels)
    if gaps.all():
        return
    # A gap's rim takes the nearest level, so that the colours reach the walls.
    distance, nearest = distance_transform_edt(gaps, return_indices=True)
    levels = np.where(distance < 1.5, levels[tuple(nearest)], np.nan)
    heights, levels = np.append(0, section.height), np.vstack((levels[:1], levels))
    edges = [-1000, *(bound + 0.5 for bound in LEVEL_BOUNDS), 1000]  # classes are of levels rounded half up
    axes.contourf(section.offset, heights, levels, edges, colors=LEVEL_COLOURS)


def _draw_solids(axes: Axes, section: CrossSection, low: float) -> None:
    def fill(first: float, last: float, bottom: float, top: float, colour: str, line: float = 0.5) -> None:
        corner = (first, bottom)
        axes.add_artist(Rectangle(corner, last - first, top - bottom, fc=colour, ec=_INK, lw=line, zorder=2))

    fill(section.offset[0], section.offset[-1], low, 0, _GROUND, 0)
    fill(-section.half_width, section.half_width, -0.4, 0, _INK, 0)
    for first, last, bottom, top in section.solids:
        if top < 0:  # the floor of a cutting
            fill(first, last, top, 0, "white", 0)
        fill(first, last, bottom, top, _SOLID)


def _mark_distances(axes: Axes, half_width: float, edge: str, named: bool) -> None:
    """Distances run outwards from each edge of the road, as in the evaluation."""
    distances = np.arange(0, 51, 10)
    axes.set_xticks(
        np.append(distances + half_width, -distances - half_width),
        [(str(distance) if distance or half_width < 4 else edge) * named for distance in distances] * 2,
    )
    for side in (-1, 1):
        axes.axvline(side * half_width, color="white", linewidth=0.6, linestyle=(0, (4, 3)), zorder=1.5)
