"""The four classes by section, route, road class, zone and unit, and the lists of sections and blocks."""

import numpy as np
import pandas as pd

from facade_eval import schema
from facade_eval.outputs.report import counts
from facade_eval.outputs.report.source import Source, in_order, stacked
from facade_eval.outputs.sheets import Column, Sheet, Table
from facade_eval.tables import has_flag


def section_list(source: Source) -> Sheet:
    sections = source.sections.assign(kilometres=source.sections["length"] / 1000)
    stale = has_flag(sections["notes"], "stale")
    sections["stale"] = pd.Series(source.say("word.stale"), index=sections.index).where(stale)
    total = pd.DataFrame(
        {"section_id": [source.say("word.total")], "kilometres": sections["kilometres"].sum()}
    )
    rows = stacked([sections, total])
    columns = [
        *(source.text(rows, name, widest=24) for name in ("section_id", "name", "route", "road_class")),
        source.number(rows, "lanes"),
        source.number(rows, "width", 1),
        *(source.text(rows, name) for name in ("structure", "pavement")),
        source.number(rows, "kilometres", 2),
        source.number(rows, "fiscal_year"),
        source.text(rows, "stale", centred=True, colours={source.say("word.stale"): "#F0E442"}),
        source.text(rows, "basis"),
        *(source.text(rows, name, widest=26) for name in ("assumed", "notes")),
    ]
    return source.sheet("sections", [Table("sections", columns, totals=1)], frozen_columns=1)


def by_section(source: Source) -> Sheet:
    groups = source.result.groups
    rows = counts.by_key_and_space(
        source.tally, groups["section_id"], source.sections["section_id"], groups["space"]
    )
    rows = rows.join(source.of_sections(rows["key"])[["section_id", "name", "basis", "fiscal_year"]])
    rows = stacked([rows, source.totals.assign(section_id=source.say("word.total"))])
    names = [source.text(rows, "section_id", widest=24), source.text(rows, "name", widest=22)]
    after = [source.text(rows, "basis"), source.number(rows, "fiscal_year")]
    return source.sheet("by_section", [_by_space(source, "by_section", rows, names, after)], frozen_columns=1)


def by_route(source: Source) -> Sheet:
    """A dwelling stands under every route within 50 m of it, with the one verdict that it has."""
    groups, sections = source.result.groups, source.sections
    routes = sections[["road_class", "route", "name"]].astype(object)
    routes = routes.where(routes.notna(), "")
    unnamed = (routes["route"] == "") & (routes["name"] == "")
    routes.loc[unnamed, "name"] = [
        source.say("word.unnamed", id=id_) for id_ in sections["section_id"][unnamed]
    ]
    route_of = routes.groupby(list(routes), sort=False).ngroup().to_numpy()
    routes = routes.drop_duplicates().reset_index(drop=True)

    pair = ["building_id", "section_id"]
    pairs = stacked([groups[pair], source.result.exposures[pair]])
    building, section = (
        pd.factorize(pairs["building_id"])[0],
        counts.places(pairs["section_id"], sections["section_id"]),
    )
    near = pd.DataFrame({"building": building, "key": route_of[section]})[section >= 0].drop_duplicates()
    building = building[: len(groups)]
    crossing = np.isin(building, near["building"][near["building"].duplicated()])
    once = source.tally.assign(shared=source.tally["dwellings"] * crossing)
    listed = once.assign(building=building, space=groups["space"]).merge(near, on="building")
    tally = listed[list(once)]

    rank = routes["road_class"].map({name: place for place, name in enumerate(schema.ROAD_CLASSES)})
    order = counts.natural_order(rank.astype(str) + " " + routes["route"] + " " + routes["name"])
    rows = counts.by_key_and_space(tally, listed["key"], order, listed["space"])
    rows = stacked(
        [
            rows.join(routes, on="key"),
            counts.by_space(tally, listed["space"]).assign(name=source.say("word.sum_of_routes")),
            counts.by_space(once, groups["space"]).assign(name=source.say("word.counted_once")),
        ]
    )
    names = [source.text(rows, name, widest=24) for name in ("name", "route", "road_class")]
    table = _by_space(source, "by_route", rows, names, [source.number(rows, "shared")], totals=6)
    return source.sheet("by_route", [table], frozen_columns=1)


def by_road_class(source: Source) -> Sheet:
    classes = source.sections["road_class"]
    keys = classes.reindex(counts.places(source.result.groups["section_id"], source.sections["section_id"]))
    return _by_code(
        source, "road_class", keys, [name for name in schema.ROAD_CLASSES if name in set(classes)]
    )


def by_zone(source: Source) -> Sheet:
    zones = source.result.groups["zone"]
    present = set(zones.unique())
    return _by_code(source, "zone", zones, [zone for zone in schema.ZONES if zone in present])


def by_unit(source: Source) -> Sheet:
    units = source.units
    rows = counts.sum_by(source.tally, source.result.groups["unit_id"], units["unit_id"])
    rows = rows.join(units[["unit_id", "section_id", "side", "space"]])
    rows = stacked([rows, source.totals.assign(unit_id=source.say("word.total"))])
    columns = [source.text(rows, name) for name in ("unit_id", "section_id", "side", "space")]
    table = Table("by_unit", [*columns, *source.core(rows)], totals=3)
    return source.sheet("by_unit", [table], frozen_columns=1)


def blocks(source: Source) -> Sheet:
    rows = source.by_section(in_order(source.result.blocks, "block_id"))
    decimals = {"length": 1, "setback": 1, "h": 1, "alpha": 3, "w1": 1, "beta": 3, "w2": 1, "density": 3}
    columns = [
        *(source.text(rows, name) for name in ("block_id", "section_id", "side")),
        *(source.number(rows, name, places) for name, places in decimals.items()),
    ]
    return source.sheet("blocks", [Table("blocks", columns)], frozen_columns=1)


def _by_code(source: Source, name: str, keys: pd.Series, order: list[str]) -> Sheet:
    rows = counts.by_key_and_space(source.tally, keys, order, source.result.groups["space"])
    rows = stacked([rows, source.totals.assign(key=source.say("word.total"))]).rename(columns={"key": name})
    return source.sheet(f"by_{name}", [_by_space(source, f"by_{name}", rows, [source.text(rows, name)], [])])


def _by_space(
    source: Source, key: str, rows: pd.DataFrame, names: list[Column], after: list[Column], totals: int = 3
) -> Table:
    space = source.text(rows, "space")
    columns = [*names, space, *source.core(rows), *after]
    return Table(key, columns, totals=totals, emphasis=(space, source.say("space.total")))
