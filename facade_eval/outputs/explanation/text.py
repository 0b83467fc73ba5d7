"""A building's calculation as lines of text, in which every figure follows from those before it."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from rich.cells import cell_len

from facade_eval.outputs.explanation.model import Calculation, Emitter, Line, Road
from facade_eval.outputs.labels import catalogue
from facade_eval.schema import COUNTS, PERIODS, SEPARATOR, VEHICLES
from facade_eval.tables import has_flag

Lines = Iterator[str]


def explanation(calculation: Calculation, lang: str) -> list[str]:
    """The whole text."""
    writer = _Writer(calculation, catalogue(lang))
    return "\n".join(writer.whole()).split("\n")


def _both(row: pd.Series, name: str) -> np.ndarray:
    return np.array([row[f"{name}_{period}"] for period in PERIODS], float)


def _pair(values: Iterable[float], form: str = ".2f") -> str:
    """Day and night."""
    return " / ".join("-" if np.isnan(value) else f"{round(value, 6) + 0.0:{form}}" for value in values)


def _indented(lines: Iterable[str]) -> Lines:
    return (textwrap.indent(line, "  ") for line in lines)


def _table(rows: Sequence[Sequence[object]]) -> Lines:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield "  ".join(
            " " * (width - cell_len(cell)) + cell for cell, width in zip(row, widths, strict=True)
        )


def _correction(terms: pd.Series) -> np.ndarray:
    """dB from the free field to the level."""
    if terms["line"] == "all":
        return np.asarray(_both(terms, "level") - _both(terms, "free"))
    return np.full(2, 10 * np.log10(max(terms["factor"], 1e-12)))


def _sounds(terms: pd.Series) -> bool:
    """Silence is stored as 0 dB."""
    return bool(_both(terms, "free").any())


@dataclass
class _Writer:
    found: Calculation
    labels: dict[str, str]

    def say(self, key: str, *rows: pd.Series, **values: Any) -> str:
        """The label, filled from `values` and the columns of `rows`."""
        known = {name: value for row in rows for name, value in row.items()}
        return self.labels[f"explain.{key}"].format_map(known | values)

    def named(self, row: pd.Series, *columns: str) -> dict[str, str]:
        return {column: self.labels[f"{column}.{row[column]}"] for column in columns}

    def codes(self, key: str, table: str, text: str) -> Lines:
        names = [self.labels.get(f"{table}.{code}", code) for code in text.split(SEPARATOR) if code]
        if names:
            yield self.say(key, names=self.labels["explain.separator"].join(names))

    def number(self, receiver: int) -> str:
        return f"P{self.found.receivers.index.get_loc(receiver) + 1}"

    def whole(self) -> Lines:
        found = self.found
        yield self.say("title", found.building, model=found.settings.model)
        parts = [(self.say("building"), self.building())]
        if not np.isnan(found.building["laeq_day"]):
            for receiver, roads in found.worked.items():
                place, number = found.receivers.loc[receiver], self.number(receiver)
                at = self.say("at", place, number=number, x=place["geometry"].x, y=place["geometry"].y)
                parts += [(self.heading(road, at), self.road(road)) for road in roads]
                parts.append((self.say("sum", number=number), self.sum(receiver, roads)))
            if len(found.receivers) > 1:
                parts.append((self.say("others"), self.others()))
        parts.append((self.say("verdict"), self.verdict()))
        for place, (heading, lines) in enumerate(parts, 1):
            yield f"\n{place}. {heading}"
            yield from _indented(lines)

    def building(self) -> Lines:
        building, settings = self.found.building, self.found.settings
        area = building["geometry"].area
        total = sum(building[key] for key in ("dwellings", "dwellings_not_evaluated", "dwellings_beyond"))
        yield self.say("attributes", building, area=area, total=total, **self.named(building, "use", "zone"))
        yield self.say("place", building, **self.named(building, "space", "row"))
        own = [code for code in building["assumed"].split(SEPARATOR) if not code.startswith("road_")]
        yield from self.codes("assumed", "column", SEPARATOR.join(own))
        if "dwellings" in own and total > 1:
            floors = building["storeys"] - (building["use"] == "mixed")
            yield self.say("estimate", area=area, floors=floors, each=settings.dwelling_area, total=total)
        yield from self.codes("notes", "note", building["notes"])

    def heading(self, road: Road, at: str) -> str:
        piece = road.emitters[0].piece
        name = "" if pd.isna(piece["name"]) else f" {piece['name']}"
        return self.say("road", section=f"{road.exposure['section_id']}{name}", at=at)

    def road(self, road: Road) -> Lines:
        if road.other_settings:
            yield self.say("other_settings")
        for place, emitter in enumerate(road.emitters):
            yield self.say("partner" if place else "power", emitter.piece)
            yield from _indented(self.emitter(emitter))
        lines = [line for line in road.lines if _sounds(line.terms)]
        if not lines:
            yield self.say("silent")
            return
        yield self.say("free_field")
        for line in lines:
            yield from _indented(self.free_field(line))
        if lines[0].terms["line"] == "all":
            yield self.say("rays")
            yield from _indented(self.rays(lines[0].terms))
        else:
            yield self.say("correction", **self.named(road.exposure, "method"))
            yield from _indented(self.buildings(road, lines))
        yield self.say("level")
        for line in lines:
            terms = line.terms
            pairs = {name: _pair(_both(terms, name)) for name in ("free", "level")}
            change = _pair(_correction(terms), "+.2f")
            yield "  " + self.say("line_level", line=self.line(terms), change=change, **pairs)

    def line(self, terms: pd.Series) -> str:
        return self.labels[f"source_line.{terms['line']}"]

    def emitter(self, emitter: Emitter) -> Lines:
        piece = emitter.piece
        words = self.named(piece, "road_class", "structure", "pavement")
        yield self.say("cross_section", piece, flow=self.labels[f"explain.{piece['flow']}"], **words)
        yield from self.codes("assumed", "column", piece["assumed"])
        yield from self.codes("notes", "note", piece["notes"])
        if not emitter.formulas:
            return
        if not piece["pavement_known"]:
            yield self.say("pavement_unknown")
        for vehicle in VEHICLES:
            a, b, c, pavement = emitter.formulas[vehicle]
            gradient = piece["dl_gradient"] if vehicle == "heavy" else 0.0
            terms = f"{a:g} + {b:g} lg {piece['speed_used']:g}"
            terms += f" + {c:g} lg(1 + {piece['pavement_age']:g})" * bool(c)
            terms += self.say("pavement_term", term=pavement) * bool(pavement)
            terms += self.say("gradient_term", piece, term=gradient) * bool(gradient)
            level, count = piece[f"lwa_{vehicle}"] + gradient, _pair(_both(piece, vehicle), ".1f")
            yield self.say(vehicle, count=count, terms=terms, level=level)
        yield self.say("line_power", piece, power=_pair(emitter.power))
        roadside = _both(piece, "roadside")
        values = {"by_traffic": _pair(roadside - emitter.scale), "roadside": _pair(roadside)}
        if piece["basis"] == "calculated":
            yield self.say("calculated", **values)
            return
        yield self.say("scaled", scale=_pair(emitter.scale, "+.2f"), **values, **self.named(piece, "basis"))
        if not piece["counted"]:
            yield self.say("nominal")
        if not np.allclose(_both(piece, "laeq"), roadside, atol=0.005):
            yield self.say("scale_shared", given=_pair(_both(piece, "laeq"), ".1f"))

    def free_field(self, line: Line) -> Lines:
        terms, free = line.terms, _both(line.terms, "free")
        yield f"{self.line(terms)}:"
        for each in line.straight:
            values = each._asdict() | {"level": _pair(each.level), "rise": terms["rise"]}
            yield "  " + self.say("straight", power=_pair(each.emitter.power + each.emitter.scale), **values)
        if line.straight:
            straight = 10 * np.log10(sum(10 ** (each.level / 10) for each in line.straight))
            change = _pair(free - straight, "+.2f")
            yield "  " + self.say("real_road", straight=_pair(straight), change=change, free=_pair(free))
        else:
            yield "  " + self.say("integral", free=_pair(free))

    def rays(self, terms: pd.Series) -> Lines:
        settings = self.found.settings
        keys = ("reflections", "ground", "air_absorption", "structure_noise", "octave_bands", "source_range")
        yield self.say("ray_terms", settings=", ".join(f"{key} = {getattr(settings, key)}" for key in keys))
        yield f"ΔL = {_pair(_correction(terms), '+.2f')} dB"

    def buildings(self, road: Road, lines: list[Line]) -> Lines:
        settings, first = self.found.settings, lines[0].terms
        if not first["shielded"]:
            yield self.say("open")
            return
        form = "paths" if settings.method != "simple" else settings.simple_form
        if road.block is not None:
            yield self.say("block", road.block)
            yield self.say(f"formulas_{form}", road.block)
        if settings.view_floor:
            yield self.say("view", first, by_angle=first["view_angle"] / 180)
        for line in lines:
            terms = line.terms
            total = min(terms["c1"] + terms["c2"] + terms["c3"], 1.0)
            yield f"{self.line(terms)}:"
            if road.block is not None:
                values = {"detours": line.detours, "rear": np.round(line.rear, 6) + 0.0, "total": total}
                yield from _indented([self.say(f"terms_{form}", road.block, terms, **values)])
            key = "by_view" if terms["factor"] > total * (1 + 1e-5) else "by_block"
            yield "  " + self.say(key, terms, total=total, change=_correction(terms)[0])

    def sum(self, receiver: int, roads: list[Road]) -> Lines:
        found = self.found
        place = found.receivers.loc[receiver]
        levels = [_both(line.terms, "level") for road in roads for line in road.lines if _sounds(line.terms)]
        residual = 10 * np.log10(np.maximum(_both(found.groups.loc[place["group"]], "residual"), 1.0))
        if residual.any():
            yield self.say("residual", residual=_pair(np.where(residual > 0, residual, np.nan)))
        for column, period in enumerate(PERIODS):
            parts = [level[column] for level in (*levels, residual) if level[column] > 0]
            energies = " + ".join(f"10^({part:.2f}/10)" for part in parts) or "1"
            name = self.labels[f"period.{period}"]
            yield f"{name}: LAeq = 10 lg({energies}) = {place[f'laeq_{period}']:.2f} dB"
        shares = found.shares[found.shares["receiver"] == receiver].sort_values("energy_day", ascending=False)
        percent = 100 * shares[["energy_day", "energy_night"]].to_numpy() / 10 ** (_both(place, "laeq") / 10)
        listed = [
            f"{section} ({_pair(row, '.0f')} %)"
            for section, row in zip(shares["section_id"], percent, strict=True)
            if row.max() >= 0.5
        ]
        if len(listed) > 1:
            yield self.say("shares", names=", ".join(listed))

    def deciding(self) -> pd.DataFrame:
        """By group, its loudest receiver in each period."""
        receivers = self.found.receivers
        return (
            receivers[[f"laeq_{period}" for period in PERIODS]]
            .fillna(0.0)
            .groupby(receivers["group"])
            .idxmax()
        )

    def others(self) -> Lines:
        found = self.found
        # Rays put a receiver on every wall, and most of those decide nothing.
        traced = (found.receivers["method"] == "ray").any()
        shown = np.unique(self.deciding()) if traced else found.receivers.index
        if len(shown) < len(found.receivers):
            yield self.say("only_deciding", shown=len(shown), all=len(found.receivers))
        rows: list[Sequence[object]] = [self.say("others_columns").split("|")]
        for receiver in shown:
            place = found.receivers.loc[receiver]
            lead = [self.number(receiver), f"{place['height']:.1f}", _pair(_both(place, "laeq"))]
            for _, terms in found.paths[found.paths["receiver"] == receiver].iterrows():
                if _sounds(terms):
                    section = found.exposures["section_id"][terms["exposure"]]
                    free, change = _pair(_both(terms, "free")), _pair(_correction(terms), "+.2f")
                    rows.append([*lead, section, self.line(terms), f"{terms['distance']:.2f}", free, change])
                    lead = [""] * len(lead)
        yield from _table(rows)

    def verdict(self) -> Lines:
        found, building = self.found, self.found.building
        notes = pd.Series([building["notes"]])
        if building["verdict"] == "not_dwelling":
            yield self.say("all_beyond" if building["dwellings_beyond"] else "not_dwelling")
        if reasons := [code for code in ("no_level", "no_zone") if has_flag(notes, code)[0]]:
            yield from (self.say(code, building) for code in reasons)
        elif building["verdict"] != "not_dwelling":
            yield self.say("limits", lanes=found.lanes, **self.named(building, "zone"))
            if len(found.groups) > 1:
                yield self.say("split" if has_flag(notes, "split")[0] else "by_floor")
            yield from self.groups()
        if building["dwellings_beyond"]:
            yield self.say("beyond", building)
        counts = [f"{self.labels[f'column.{key}']} {building[key]}" for key in COUNTS if building[key]]
        yield self.say("outcome", **self.named(building, "verdict")) + f"  [{', '.join(counts)}]" * bool(
            counts
        )

    def groups(self) -> Lines:
        found, deciding = self.found, self.deciding()
        insulated = found.groups["indoor_verdict"].notna().any()
        columns = self.say("group_columns", decibels=found.settings.uncertainty).split("|")
        rows: list[Sequence[object]] = [columns[: None if insulated else -1]]
        for number, group in found.groups[found.groups["dwellings"] > 0].iterrows():
            receivers = deciding.loc[number].unique()
            row = [
                "/".join(map(self.number, receivers)),
                found.receivers["floor"][receivers[0]],
                self.labels[f"space.{group['space']}"],
                group["dwellings"],
                _pair(_both(group, "laeq")),
                *(_pair(_both(group, name), ".0f") for name in ("rounded", "limit")),
                self.labels[f"verdict.{group['verdict']}"],
                self.say("firm" if group["verdict_higher"] == group["verdict_lower"] else "open_verdict"),
            ]
            if insulated:
                row.append(
                    f"{_pair(_both(group, 'indoor'))} {self.labels['verdict.' + group['indoor_verdict']]}"
                )
            rows.append(row)
        yield from _table(rows)
        if insulated:
            yield self.say("indoor", found.building)
