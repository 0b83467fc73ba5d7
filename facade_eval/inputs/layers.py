"""Any frame of one input, turned into that input's columns and shapes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd
import shapely
from geopandas import GeoDataFrame

from facade_eval import schema
from facade_eval.errors import InputError, Text
from facade_eval.inputs import fields
from facade_eval.inputs.columns import add_code, match_headers, parse_columns
from facade_eval.inputs.crs import check_coordinates, stated_crs
from facade_eval.inputs.dialects import Translation, translated
from facade_eval.inputs.findings import Findings, Source, listed, shown
from facade_eval.inputs.shapes import LINES, POINTS, POLYGONS, flat_shapes, single_parts, valid_polygons
from facade_eval.inputs.zones import resolve_zones
from facade_eval.settings.reading import ReadingSettings


class Layer(NamedTuple):
    fields: fields.Fields
    columns: schema.Columns
    dimension: int | None  # None for lines or polygons


LAYERS = {
    "buildings": Layer(fields.BUILDINGS, schema.BUILDING_COLUMNS, POLYGONS),
    "roads": Layer(fields.ROADS, schema.ROAD_COLUMNS, LINES),
    "zoning": Layer(fields.ZONING, schema.ZONING_COLUMNS, POLYGONS),
    "barriers": Layer(fields.BARRIERS, schema.BARRIER_COLUMNS, LINES),
    "belts": Layer(fields.BELTS, schema.BELT_COLUMNS, POLYGONS),
    "points": Layer(fields.POINTS, schema.POINT_COLUMNS, POINTS),
    "road_edges": Layer({"type": fields.Field("text", "種別")}, {}, None),
}


def checked_layer(
    raw: GeoDataFrame, source: Source, settings: ReadingSettings, chosen: Mapping[str, str]
) -> GeoDataFrame:
    """The layer in its own CRS, with flat shapes of the right kind. `raw` is left as it is.

    Faults go to the source's findings. If the layer can't be placed, an empty InputError follows them.
    """
    layer = LAYERS[source.input]
    if raw.active_geometry_name != "geometry":
        raw = raw.drop(columns="geometry", errors="ignore").rename_geometry("geometry")
    crs = None
    with source.findings.collecting():
        stated = stated_crs(raw.crs, source, settings.crs)
        check_coordinates(shapely.bounds(raw.geometry.to_numpy()), stated, source, raw.index)
        crs = stated
    # Without a place the cells are still checked, so that all faults are told at once.
    given = translated(raw.set_crs(crs, allow_override=True), source, chosen)
    table = pd.DataFrame(given.frame.drop(columns="geometry"))
    matched = match_headers(table, layer.fields, source, chosen)
    if source.input == "roads":
        _blank_zeros_of_streets(table, matched)
    values = parse_columns(table, matched, layer.fields, source)
    if "zone" in layer.fields:
        resolve_zones(values, matched, source, settings)
    _keep_our_codes(values)
    _fill_from(given, values, source)
    _check_required(values, table, {**given.origins, **matched}, source)
    if crs is None:
        raise InputError()
    frame = GeoDataFrame(values, geometry=given.frame.geometry.to_numpy(), crs=crs)
    return flat_shapes(frame, layer.dimension, source)


def _fill_from(given: Translation, values: pd.DataFrame, source: Source) -> None:
    for name, column in given.values.items():
        filled = values[name].isna() & column.notna()
        if filled.any():
            values[name] = values[name].mask(filled, column)
            source.findings.readings[-1].columns.setdefault(name, given.origins.get(name, name))
            if name in given.estimated:
                add_code(values, "assumed", name, filled & given.estimated[name])


def finished_shapes(frame: GeoDataFrame, source: Source) -> GeoDataFrame:
    """Valid polygons, or single lines or points. Done in the working CRS, since projecting can spoil a polygon."""
    dimension = LAYERS[source.input].dimension
    if dimension is None:
        return frame
    return valid_polygons(frame, source) if dimension == POLYGONS else single_parts(frame, dimension, source)


def _blank_zeros_of_streets(table: pd.DataFrame, matched: Mapping[str, Any]) -> None:
    """Many GIS write 0 for an empty number. On a street, which has no traffic, that is no fault."""
    if "road_class" not in matched:
        return
    streets = table[matched["road_class"]].isin(["street", "街路", "細街路", "生活道路"])
    for name in ("lanes", "width", "speed", "laeq_day", "laeq_night", "fiscal_year"):
        if name in matched and pd.api.types.is_numeric_dtype(column := table[matched[name]]):
            table[matched[name]] = column.mask(streets & (column == 0))


def _keep_our_codes(values: pd.DataFrame) -> None:
    """A user's own `notes` column is free text, and not the codes that ours holds."""
    for name, codes in (("notes", schema.NOTES.keys()), ("assumed", set(values.columns))):
        if name in values:
            foreign = [each for each in values[name].dropna().unique() if not set(each.split(";")) <= codes]
            values[name] = values[name].mask(values[name].isin(foreign))


def _check_required(
    values: pd.DataFrame, table: pd.DataFrame, matched: Mapping[str, Any], source: Source
) -> None:
    others = listed((header for header in table.columns if header not in (*matched.values(), "fid")), 20)
    if table.index.empty:
        return
    if source.input == "zoning" and not matched:
        source.fault(
            Text(
                f"No column gives the zone; it has: {others or 'none'}.",
                "用途地域または類型の列がありません。",
            ),
            Text(
                'Name it in [columns.zoning], as zone = "…".',
                '[columns.zoning] に zone = "列名" と指定してください。',
            ),
            column="zone",
        )
    if source.input == "barriers" and values["height"].isna().any():
        header = str(matched.get("height", "height"))
        if not any(fault.file == source.name and fault.column == header for fault in source.findings.faults):
            source.fault(
                Text("A barrier has no height.", "遮音壁の高さがありません。"),
                Text(
                    "Give it in metres, in a column named height.", "height 列に m 単位で入力してください。"
                ),
                values.index[values["height"].isna()],
                header,
            )
    if source.input == "belts":
        _check_belts(values, source)
    if (
        source.input == "buildings"
        and others
        and not source.is_lenient
        and not matched.keys() & {"height", "storeys"}
    ):
        source.warn(
            f"no column gives height or storeys. If one of these does, name it in [columns.buildings]: {others}.",
            f"高さ・階数の列がありません。次の列にあれば [columns.buildings] で指定してください: {others}。",
        )


def _check_belts(values: pd.DataFrame, source: Source) -> None:
    values["height"] = values["height"].mask(values["height"].isna() & (values["kind"] == "grass"), 0.0)
    lacking = values[["kind", "height"]].isna().any(axis=1)
    if lacking.any() and not any(fault.file == source.name for fault in source.findings.faults):
        source.fault(
            Text("A belt has no kind, or its trees have no height.", "種類または樹高がありません。"),
            Text(
                "Give kind as trees or grass, and height in metres.",
                "kind と height (m) を入力してください。",
            ),
            values.index[lacking],
            "kind, height",
        )


def checked_road_values(values: Mapping[str, Any], where: str) -> dict[str, Any]:
    """A scenario's new values of road columns, read and checked like the cells of a road layer."""
    findings = Findings()
    source = Source("roads", where, findings, unit="entry")
    allowed = {
        name: field for name, field in fields.ROADS.items() if name not in ("assumed", "basis", "census_id")
    }
    table = pd.DataFrame(
        {name: pd.Series([value], index=["set"], dtype=object) for name, value in values.items()}
    )
    matched = match_headers(table, allowed, source, {})
    for name in values:
        if name not in matched.values():
            source.fault(
                Text(f"{shown(name)} is not a road column.", f"{shown(name)} という道路の項目はありません。"),
                Text(f"Use: {', '.join(allowed)}.", "上の項目名から選んでください。"),
            )
    parsed = parse_columns(table, matched, {name: allowed[name] for name in matched}, source)
    findings.raise_faults()
    return {name: parsed[name].tolist()[0] for name in matched}
