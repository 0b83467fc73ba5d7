"""The cross-section from each road to a building's loudest receiver, beside a plan."""

from io import BytesIO
from typing import NamedTuple

import matplotlib
import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patches import Rectangle
from shapely.plotting import patch_from_polygon

from facade_eval.arrays import Floats
from facade_eval.outputs.explanation.model import Calculation, Road
from facade_eval.outputs.fonts import lettering
from facade_eval.outputs.labels import catalogue

WIDTH, ROW, DPI = 11.0, 3.3, 150  # inches
_INK, _SOLID, _GROUND, _OWN = "#222222", "#C8C8C8", "#8C8578", "#F6D9A0"
_BLUE, _GREEN, _RED = "#0072B2", "#009E73", "#D55E00"


class _Cut(NamedTuple):
    """The vertical plane through the receiver. Distances run from the road edge, away from the road."""

    edge: Floats
    away: Floats
    first: float
    last: float

    @property
    def line(self) -> shapely.LineString:
        return shapely.LineString(self.edge + np.outer([self.first, self.last], self.away))

    def distances(self, shape: shapely.Geometry) -> Floats:
        return np.asarray((shapely.get_coordinates(shape) - self.edge) @ self.away)


def _cut(road: Road, place: shapely.Point, outline: shapely.Geometry) -> _Cut:
    piece = road.emitters[0].piece
    foot, point = shapely.get_coordinates(shapely.shortest_line(piece["geometry"], place))
    away = point - foot
    if np.hypot(*away) < 0.01:
        station = piece["geometry"].project(place)
        ends = shapely.line_interpolate_point(piece["geometry"], [max(station - 1, 0), station + 1])
        away = np.diff(shapely.get_coordinates(ends), axis=0)[0, ::-1] * (1, -1)
    away = away / np.hypot(*away)
    cut = _Cut(foot + away * piece["width"] / 2, away, -piece["width"] - piece["partner_distance"] - 3, 0.0)
    return cut._replace(last=max(min(cut.distances(outline).max(), 70), cut.distances(place)[0] + 14, 20) + 3)


def png(found: Calculation, lang: str) -> bytes:
    """The picture, with a row for each road."""
    letters = lettering(lang)
    labels = catalogue(letters.lang)
    receiver, roads = next(iter(found.worked.items()))
    place = found.receivers.loc[receiver]
    with letters.style(), matplotlib.rc_context({"hatch.linewidth": 0.4}):
        figure = Figure((WIDTH, 1.2 + ROW * len(roads)), layout=ConstrainedLayoutEngine(h_pad=0.08))
        rows = figure.subplots(len(roads), 2, squeeze=False, width_ratios=[3, 1])
        for road, (section, plan) in zip(roads, rows, strict=True):
            cut = _cut(road, place["geometry"], found.building["geometry"])
            _draw_section(section, found, road, cut, labels)
            _draw_paths(section, found, road, place, labels)
            _draw_plan(plan, found, cut, place, labels)
            method = labels[f"method.{road.exposure['method']}"]
            title = labels["explain_figure.road"].format(
                section=road.exposure["section_id"][:50], method=method
            )
            section.set_title(letters.drawable(title), loc="left", fontsize=10)
        verdict = labels[f"verdict.{found.building['verdict']}"]
        title = labels["explain_figure.title"].format(id=found.building["id"][:60], verdict=verdict)
        figure.suptitle(letters.drawable(title), fontsize=12)
        keys = {
            artist.get_label(): artist for row in rows for artist in row[0].get_legend_handles_labels()[0]
        }
        note = labels["explain_figure.note"]
        figure.legend(keys.values(), keys, loc="outside lower center", ncols=5, frameon=False, title=note)
        stream = BytesIO()
        figure.savefig(stream, format="png", dpi=DPI)
    return stream.getvalue()


def _box(axes: Axes, first: float, last: float, bottom: float, top: float, **style: object) -> None:
    axes.add_patch(Rectangle((first, bottom), last - first, top - bottom)).set(**{"lw": 0.5, **style})


def _draw_section(axes: Axes, found: Calculation, road: Road, cut: _Cut, labels: dict[str, str]) -> None:
    """What really stands on the cut."""
    building, piece = found.building, road.emitters[0].piece
    deck, low = piece["road_height"], min(piece["road_height"], 0) - 1.5
    _box(axes, cut.first, cut.last, low, 0, fc=_GROUND, lw=0)
    for emitter, further in zip(road.emitters, (0.0, piece["partner_distance"]), strict=False):
        own = emitter.piece
        centre, half, height = -piece["width"] / 2 - further, own["width"] / 2, own["road_height"]
        if own["structure"] != "viaduct":
            _box(axes, centre - half, centre + half, height, 0, fc="white" if height < 0 else _GROUND, lw=0)
        _box(axes, centre - half, centre + half, height - 0.5, height, fc=_INK, lw=0)
        axes.plot([centre - own["offset"], centre + own["offset"]], [height] * 2, "o", c=_RED, ms=6, zorder=5)

    extent = cut.distances(building["geometry"])
    label = labels["explain_figure.own"]
    _box(axes, extent.min(), extent.max(), 0, building["height"], fc=_OWN, ec=_INK, label=label)
    others = found.footprints[
        found.footprints.intersects(cut.line) & (found.footprints["id"] != building["id"])
    ]
    parts, row = shapely.get_parts(others.intersection(cut.line).to_numpy(), return_index=True)
    for part, height in zip(parts, others["height"].to_numpy()[row], strict=True):
        extent, label = cut.distances(part), labels["explain_figure.cut"]
        _box(axes, extent.min(), extent.max(), 0, height, fc=_SOLID, ec=_INK, alpha=0.8, label=label)
    for _, barrier in () if found.barriers is None else found.barriers.iterrows():
        bottom, label = deck if barrier["on_road"] > 0 else 0.0, labels["explain_figure.barrier"]
        for place in cut.distances(barrier["geometry"].intersection(cut.line)):
            axes.plot([place] * 2, [bottom, bottom + barrier["height"]], c=_INK, lw=2.5, label=label)

    top = max(building["height"], deck + 4, *others["height"], found.receivers["height"].max(), 8)
    if road.block is not None and road.through_block:
        top = max(top, road.block["h"])
    axes.set(xlim=(cut.first, cut.last), ylim=(low, top * 1.1 + 2), aspect="equal")
    axes.set(xlabel=labels["explain_figure.distance"], ylabel=labels["explain_figure.height"])


def _draw_paths(axes: Axes, found: Calculation, road: Road, place: pd.Series, labels: dict[str, str]) -> None:
    """The receivers above one another, and the mean block with the paths over it."""
    piece, terms, block = road.emitters[0].piece, road.lines[0].terms, road.block
    source = (piece["offset"] - piece["width"] / 2, place["height"] - terms["rise"])
    point = (source[0] + terms["distance"], place["height"])

    def path(name: str, colour: str, style: str, *corners: tuple[float, float]) -> None:
        x, y = zip(source, *corners, point, strict=True)
        axes.plot(x, y, style, c=colour, lw=1.2, zorder=4, label=labels[f"explain_figure.{name}"])

    path("direct", _RED, ":")
    named = {source: "S", point: "P"}
    if block is not None and road.through_block:
        x, y, z = ((source[0] + terms[name], block["h"]) for name in "xyz")
        for name, first, last, colour, hatch in (
            ("first_row", x, y, _BLUE, "//"),
            ("rear", y, z, _GREEN, "\\\\"),
        ):
            if last[0] > first[0]:
                label = labels[f"explain_figure.{name}"]
                _box(axes, first[0], last[0], 0, block["h"], fc="none", ec=colour, hatch=hatch, label=label)
        if found.settings.method != "simple" and point[1] < block["h"]:
            path("over_all", _GREEN, "-", x, z)
            path("over_first", _BLUE, "--", x, y)
        corners = {"X": x, "Y": y, "Z": z}
        named |= {at: "=".join(name for name in corners if corners[name] == at) for at in corners.values()}
    for at, name in named.items():
        axes.annotate(name, at, (-3, 4), textcoords="offset points", ha="right", zorder=7)

    above = found.receivers[found.receivers.geom_equals(place["geometry"])]
    label = labels["explain_figure.receiver"]
    axes.plot([point[0]] * len(above), above["height"], "o", c=_INK, ms=3.5, zorder=6, label=label)
    # Labels for every floor of a tower would overprint one another.
    step = len(above) // 16 + 1
    for row in above[(above["floor"] - place["floor"]) % step == 0].dropna(subset="laeq_day").itertuples():
        text, paper = f"{row.laeq_day:.1f} / {row.laeq_night:.1f}", {"fc": "white", "ec": "none", "pad": 0.8}
        at = (point[0], row.height)
        axes.annotate(text, at, (7, 0), textcoords="offset points", va="center", size=8, bbox=paper, zorder=7)


def _draw_plan(axes: Axes, found: Calculation, cut: _Cut, place: pd.Series, labels: dict[str, str]) -> None:
    (x, y), half = cut.line.centroid.coords[0], cut.line.length / 2 + 15
    window = shapely.box(x - half, y - half, x + half, y + half)
    pieces = found.pieces[found.pieces["structure"] != "tunnel"]
    surface = shapely.union_all(pieces.buffer(pieces["width"] / 2, cap_style="flat").to_numpy())
    shapes = [(surface, "#8E8E8E"), *((shape, _SOLID) for shape in found.footprints.geometry)]
    for shape, colour in (*shapes, (found.building["geometry"], _OWN)):
        if shape.intersects(window):
            axes.add_patch(patch_from_polygon(shape, fc=colour, ec=_INK, lw=0.3))
    for barrier in () if found.barriers is None else found.barriers.geometry:
        axes.plot(*barrier.xy, c=_INK, lw=1.5)
    axes.plot(*cut.line.xy, c=_RED, lw=1)
    axes.plot(*place["geometry"].xy, "o", c=_INK, ms=3.5)
    axes.set(xlim=(x - half, x + half), ylim=(y - half, y + half), aspect="equal", xticks=[], yticks=[])
    axes.set_title(labels["explain_figure.plan"].format(size=2 * half), loc="left", fontsize=9)
