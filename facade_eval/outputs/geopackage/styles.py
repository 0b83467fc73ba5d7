"""QGIS styles: a renderer, field aliases and value names for each layer, in the XML of QGIS 3.22."""

import sqlite3
from itertools import pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from facade_eval import schema
from facade_eval.outputs import palette
from facade_eval.outputs.classes import HALF_UP, level_names, ratio_names
from facade_eval.outputs.geopackage.layers import GEOMETRY_COLUMN, Layer
from facade_eval.outputs.labels import catalogue

QGIS_VERSION = "3.22.0-Białowieża"
LEGEND_ORDER = ("pass", "fail_night", "fail_day", "fail_both", "not_evaluated", "not_dwelling")
_OUTLINE = "#404040"


class Rule(NamedTuple):
    filter: str
    label: str
    colour: str


def write_styles(database: sqlite3.Connection, layers: list[Layer], lang: str) -> None:
    """Fill `layer_styles`, where QGIS looks for each layer's default style."""
    database.execute(
        "CREATE TABLE layer_styles (id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT,"
        " f_table_schema TEXT, f_table_name TEXT, f_geometry_column TEXT, styleName TEXT, styleQML TEXT,"
        " styleSLD TEXT, useAsDefault BOOLEAN, description TEXT, owner TEXT, ui TEXT, update_time DATETIME)"
    )
    database.execute(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id)"
        " VALUES ('layer_styles', 'attributes', 'layer_styles', 0)"
    )
    for layer in layers:
        for place, theme in enumerate(themes(layer)):
            style = Element("qgis", version=QGIS_VERSION, styleCategories="AllStyleCategories")
            add_style(style, layer, theme, lang)
            name = catalogue(lang)[f"theme.{theme}"]
            # QGIS ignores a style whose catalog or schema is NULL.
            database.execute(
                "INSERT INTO layer_styles VALUES (NULL, '', '', ?, ?, ?, ?, '', ?, ?, '', NULL,"
                " strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))",
                (layer.name, GEOMETRY_COLUMN, name, tostring(style, encoding="unicode"), place == 0, name),
            )


def themes(layer: Layer) -> tuple[str, ...]:
    """The ways to colour a layer, the default first."""
    match layer.kind:
        case "units" | "sections":
            return ("exceed_ratio",)
        case "receivers" | "points":
            return ("laeq_day", "laeq_night")
        case "contours":
            return ("contours_day", "contours_night")
    return ("verdict", "laeq_day", "laeq_night")


def add_style(parent: Element, layer: Layer, theme: str, lang: str) -> None:
    """Add the style's elements to a QML document, or to a project's layer."""
    labels = catalogue(lang)
    _add_renderer(parent, layer, theme, _rules(theme, lang))
    if layer.kind == "sections":
        _add_section_labels(parent)
    if layer.kind in ("units", "contours"):
        SubElement(parent, "layerOpacity").text = "0.7"

    aliases, fields = SubElement(parent, "aliases"), SubElement(parent, "fieldConfiguration")
    for index, column in enumerate(["fid", *layer.columns]):
        alias = labels.get(f"{layer.kind}_column.{column}") or labels.get(f"column.{column}", "")
        SubElement(aliases, "alias", field=column, index=str(index), name=alias)
        table = "verdict" if column.endswith("_verdict") else column
        if names := _value_names(table, labels):
            widget = SubElement(SubElement(fields, "field", name=column), "editWidget", type="ValueMap")
            config = SubElement(SubElement(widget, "config"), "Option", type="Map")
            entries = SubElement(config, "Option", type="List", name="map")
            for code, name in names.items():
                _add_options(entries, {name: code})
    SubElement(parent, "previewExpression").text = f'"{layer.columns[0]}"'


def _value_names(table: str, labels: dict[str, str]) -> dict[str, str]:
    codes = {
        "verdict": LEGEND_ORDER,
        "use": schema.USES,
        "zone": schema.ZONES,
        "space": schema.SPACES,
        "row": ("first", "rear"),
        "side": ("left", "right"),
        "basis": schema.BASES,
        "road_class": schema.ROAD_CLASSES,
        "structure": schema.STRUCTURES,
        "pavement": schema.PAVEMENTS,
        "method": ("section-average", "simple", "ray"),
        "period": schema.PERIODS,
    }
    return {code: labels[f"{table}.{code}"] for code in codes.get(table, ())}


def _rules(theme: str, lang: str) -> list[Rule]:
    labels = catalogue(lang)
    if theme == "verdict":
        return [
            Rule(f"\"verdict\" = '{verdict}'", labels[f"verdict.{verdict}"], palette.VERDICT_COLOURS[verdict])
            for verdict in LEGEND_ORDER
        ]
    if theme == "exceed_ratio":
        filters = _classes('"exceed_ratio"', palette.RATIO_BOUNDS)[:-1]
        rules = map(Rule, filters, ratio_names(lang), palette.RATIO_COLOURS)
        return [*rules, Rule('"exceed_ratio" IS NULL', labels["class.no_ratio"], palette.NO_VALUE_COLOUR)]
    if theme.startswith("contours_"):
        # A band is coloured by a level just inside its lower edge; the lowest may have none.
        inside = 'coalesce("level_from" + 1, "level_to" - 1)'
        period = f"\"period\" = '{theme.removeprefix('contours_')}'"
        filters = [f"{period} AND {test}" for test in _classes(inside, palette.LEVEL_BOUNDS)]
        return list(map(Rule, filters, level_names(lang), palette.LEVEL_COLOURS))
    filters = _classes(f'floor("{theme}" + {HALF_UP})', palette.LEVEL_BOUNDS)
    rules = map(Rule, filters, level_names(lang), palette.LEVEL_COLOURS)
    return [*rules, Rule(f'"{theme}" IS NULL', labels["class.no_level"], palette.NO_VALUE_COLOUR)]


def _classes(value: str, bounds: tuple[float, ...]) -> list[str]:
    """Filters for up to and including each bound, and for above the last."""
    between = (f"{value} > {low} AND {value} <= {high}" for low, high in pairwise(bounds))
    return [f"{value} <= {bounds[0]}", *between, f"{value} > {bounds[-1]}"]


def _add_renderer(parent: Element, layer: Layer, theme: str, rules: list[Rule]) -> None:
    # A façade's floors share one spot, so the loudest is drawn last. Symbol levels keep casings under lines.
    stacked, cased = layer.kind == "receivers", layer.shape == "LineString"
    flags = {"enableorderby": str(int(stacked)), "symbollevels": str(int(cased))}
    renderer = SubElement(parent, "renderer-v2", flags, type="RuleRenderer")
    rule_list, symbols = SubElement(renderer, "rules", key="root"), SubElement(renderer, "symbols")
    symbol_type = {"Point": "marker", "LineString": "line", "Polygon": "fill"}[layer.shape]
    for number, rule in enumerate(rules):
        name = str(number)
        SubElement(rule_list, "rule", key=f"rule{name}", symbol=name, filter=rule.filter, label=rule.label)
        symbol = SubElement(symbols, "symbol", type=symbol_type, name=name, alpha="1", clip_to_extent="1")
        for level, (kind, options) in enumerate(_symbol_layers(layer, _rgba(rule.colour))):
            _add_options(
                SubElement(symbol, "layer", {"class": kind, "pass": str(level)}, enabled="1"), options
            )
    if stacked:
        SubElement(SubElement(renderer, "orderby"), "orderByClause", asc="1", nullsFirst="1").text = theme


def _symbol_layers(layer: Layer, colour: str) -> list[tuple[str, dict[str, str]]]:
    """Sizes are in mm."""
    outline = {"color": colour, "outline_color": _rgba(_OUTLINE)}
    if layer.shape == "Point":
        name, size = ("circle", "1.6") if layer.kind == "receivers" else ("diamond", "3.6")
        return [("SimpleMarker", outline | {"name": name, "size": size, "outline_width": "0.1"})]
    if layer.shape == "LineString":
        ends = {"capstyle": "round", "joinstyle": "round"}
        return [
            ("SimpleLine", ends | {"line_color": _rgba(_OUTLINE), "line_width": "1.3"}),
            ("SimpleLine", ends | {"line_color": colour, "line_width": "0.9"}),
        ]
    # An outline 0.2 m wide on the ground: crisp close up, and it doesn't blacken a whole city's view.
    ground = {"outline_width": "0.2", "outline_width_unit": "MapUnit"}
    return [
        ("SimpleFill", outline | ground | {"outline_style": "no" if layer.kind == "contours" else "solid"})
    ]


def _add_section_labels(parent: Element) -> None:
    parent.set("labelsEnabled", "1")
    settings = SubElement(SubElement(parent, "labeling", type="simple"), "settings")
    text = SubElement(
        settings,
        "text-style",
        fieldName='trim(concat("section_id", \' \', "name"))',
        isExpression="1",
        allowHtml="0",
        fontSize="9",
        fontWeight="50",
        textColor="0,0,0,255",
        textOpacity="1",
    )
    SubElement(text, "text-buffer", bufferDraw="1", bufferSize="0.8", bufferColor="255,255,255,255")
    SubElement(settings, "placement", placement="2", placementFlags="10", dist="1", layerType="LineGeometry")
    SubElement(settings, "rendering", drawLabels="1", mergeLines="1")


def _add_options(parent: Element, options: dict[str, str]) -> None:
    group = SubElement(parent, "Option", type="Map")
    for name, value in options.items():
        SubElement(group, "Option", type="QString", name=name, value=value)


def _rgba(colour: str) -> str:
    return ",".join(map(str, (*bytes.fromhex(colour[1:]), 255)))
