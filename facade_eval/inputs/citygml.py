"""PLATEAU's CityGML: building footprints, zoning and road surfaces, read as a stream."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from facade_eval.inputs import cells
from facade_eval.inputs.columns import add_code
from facade_eval.inputs.files import Member
from facade_eval.inputs.gml import Paths, named_crs, parse_paths, path_text, polygons
from facade_eval.inputs.safe_xml import local_name, records
from facade_eval.inputs.shapes import merged
from facade_eval.inputs.zones import PLATEAU_CODES

CREDIT = "国土交通省 Project PLATEAU"
_BATCH_RINGS = 20_000
_BATCH_FEATURES = 10_000
_FEATURES = {"buildings": "Building", "zoning": "UseDistrict", "road_edges": "Road"}
# Where a feature's outline is looked for, best first.
_OUTLINES = ("lod0FootPrint", "lod0RoofEdge", "lod0MultiSurface", "lod1Solid", "lod1MultiSurface")
_VALUES = {"measuredHeight", "storeysAboveGround", "usage", "class", "function"}
_DETAILS = {"buildingDetails", "buildingDetailAttribute"}
_PARTS = {"consistsOfBuildingPart", "buildingPart"}
# A face counts as a wall when its plan is thinner than this share of its length.
_WALL = 1e-4


class _Names(dict[str, str]):
    """Local names by tag. The namespaces vary between editions."""

    def __missing__(self, tag: str) -> str:
        name = self[tag] = tag.rpartition("}")[2]
        return name


class _Batch:
    """Features collected as text, whose shapes are then built all at once."""

    def __init__(self, file: str, srs_name: str | None) -> None:
        self.file, self.srs_name, self.dimension = file, srs_name, 3
        self.names = _Names()
        self.rows: list[dict[str, Any]] = []
        self.rings: list[str] = []
        self.is_outline: list[bool] = []
        self.ring_counts: list[int] = []

    def is_full(self) -> bool:
        return len(self.rings) >= _BATCH_RINGS or len(self.rows) >= _BATCH_FEATURES

    def add(self, feature: Any) -> None:
        before = len(self.rings)
        row = self._read(feature)
        if "id" not in row:
            row["id"] = next((value for name, value in feature.items() if name.endswith("}id")), None)
        self.rows.append(row)
        self.ring_counts.append(len(self.rings) - before)

    def _read(self, feature: Any) -> dict[str, Any]:
        """The attributes of a feature or part. Its rings are added to the batch."""
        row: dict[str, Any] = {}
        children, parts, names = {}, [], self.names
        for child in feature:
            name = names[child.tag]
            children[name] = child
            if name in _VALUES:
                row.setdefault(name, child.text)
            elif name == "stringAttribute":
                if child.get("name") == "建物ID" and len(child):
                    row["id"] = child[0].text
            elif name == "buildingIDAttribute":
                for value in child.iter("{*}buildingID"):
                    row["id"] = value.text
            elif name in _DETAILS:
                if zones := [each.text or "" for each in child.iter("{*}districtsAndZonesType")]:
                    row["zones"] = " ".join(zones)
            elif name in _PARTS:
                parts.extend(child)
        # Without a measured height the solid gives it, and for that it must be read.
        order = _OUTLINES if "measuredHeight" in row or parts else ("lod1Solid", *_OUTLINES)
        start = len(self.rings)
        outlined = any(name in children and self._add_rings(children[name]) for name in order)
        if not outlined and not parts:
            self._add_detailed_rings(feature)
        if "measuredHeight" not in row and feature.findtext(".//{*}lod1HeightType") == "0":
            row["measuredHeight"] = "-9999"  # the solid has a stand-in height
        for part in parts:
            end = len(self.rings)
            _take_from_part(row, self._read(part))
            if outlined and end > start:
                del self.rings[end:], self.is_outline[end:]
        return row

    def _add_detailed_rings(self, feature: Any) -> None:
        for surface in ("{*}GroundSurface", "{*}RoofSurface"):
            if sum(self._add_rings(each) for each in feature.iter(surface)):
                return
        self._add_rings(feature)

    def _add_rings(self, geometry: Any) -> bool:
        before = len(self.rings)
        for ring in geometry.iter("{*}LinearRing"):
            text = ring[0].text if len(ring) == 1 else path_text(ring)
            if text and not text.isspace():
                if not self.rings:
                    self._note_system(ring)
                self.rings.append(text)
                self.is_outline.append(self.names[ring.getparent().tag] != "interior")
        return len(self.rings) > before

    def _note_system(self, ring: Any) -> None:
        around = [*ring[:1], ring, *ring.iterancestors()]
        self.srs_name = next((name for each in around if (name := each.get("srsName"))), self.srs_name)
        if next((size for each in around if (size := each.get("srsDimension"))), None) == "2":
            self.dimension = 2

    def frame(self) -> GeoDataFrame:
        crs = named_crs(self.srs_name)
        table = pd.DataFrame(self.rows, columns=["id", "zones", *sorted(_VALUES)], dtype=object)
        shapes, table["extent"] = np.full(len(table), None), np.nan
        if self.rings:
            paths = parse_paths(self.rings, self.dimension, crs, self.file)
            owner = np.repeat(np.arange(len(table)), self.ring_counts)
            shapes, table["extent"] = _footprints(paths, owner, np.array(self.is_outline), len(table))
        return GeoDataFrame(table, geometry=shapes, crs=crs)


def _take_from_part(row: dict[str, Any], part: dict[str, Any]) -> None:
    """A building is one row. It is as high as its highest part, and takes from them what it lacks."""

    def size(value: str | None) -> float:
        try:
            number = float(value or "")
        except ValueError:
            return 0.0
        return number if number != 9999 else 0.0

    for name, value in part.items():
        if name in ("measuredHeight", "storeysAboveGround"):
            row[name] = max(row.get(name), value, key=size)
        elif name in ("usage", "zones") and row.get(name) in (None, "461"):
            row[name] = value


def _footprints(paths: Paths, owner: Any, is_outline: Any, count: int) -> tuple[Any, Any]:
    """Each feature's plan, which is what its faces cover seen from above, and its vertical extent."""
    first, sizes = paths.starts[:-1], np.diff(paths.starts)
    plan = paths.points[:, :2] - np.repeat(paths.points[first, :2], sizes, axis=0)
    following = np.roll(plan, -1, axis=0)
    area = np.abs(np.add.reduceat(plan[:, 0] * following[:, 1] - plan[:, 1] * following[:, 0], first))
    has_plan = (area > _WALL * np.maximum.reduceat((plan**2).sum(axis=1), first)) & (sizes >= 3)
    low, high = np.minimum.reduceat(paths.points[:, 2], first), np.maximum.reduceat(paths.points[:, 2], first)
    # A level ring of no net area may be a bow tie, which is repaired later.
    has_plan |= (low == high) & (sizes >= 4)
    is_outline = is_outline | (np.diff(owner, prepend=-1) > 0)
    face = np.cumsum(is_outline) - 1
    faces = np.flatnonzero(is_outline & has_plan)
    # The top of a prism repeats its bottom, and leaving it out saves a union.
    corner = np.minimum.reduceat(paths.points[:, :2], first)
    before, after = faces[:-1], faces[1:]
    repeats = (owner[before] == owner[after]) & (corner[before] == corner[after]).all(axis=1)
    repeats &= np.isclose(area[before], area[after], rtol=1e-6, atol=0) & (low[before] != low[after])
    faces = np.delete(faces, 1 + np.flatnonzero(repeats))
    made = polygons(paths, np.flatnonzero(np.isin(face, face[faces]) & has_plan), face)
    shapes = np.full(count, None)
    shapes[owner[faces]] = made
    ends = np.cumsum(np.bincount(owner[faces], minlength=count))
    for row in np.flatnonzero(np.diff(ends, prepend=0) > 1):
        shapes[row] = merged(made[ends[row - 1] if row else 0 : ends[row]])
    shapes[shapely.is_empty(shapes)] = None
    bottom, top = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(bottom, owner, low)
    np.maximum.at(top, owner, high)
    return shapes, np.where(top - bottom >= 1, (top - bottom).round(2), np.nan)


def _district_codes(zones: str) -> list[int]:
    """The 用途地域 among a building's zones, strictest first."""
    codes = {int(code) for code in zones.split() if code.isdecimal() and len(code) < 3}
    known = [code for code in codes if PLATEAU_CODES.get(code)]
    return sorted(known, key=lambda code: {8: 4.5, 0: 7.5}.get(code, code))


def _building_columns(frame: GeoDataFrame) -> GeoDataFrame:
    def known(name: str, unknown: tuple[str, ...]) -> pd.Series:
        gaps = [each for each in frame[name].dropna().unique() if cells.loose_id(each) in unknown]
        return frame[name].mask(frame[name].isin(gaps))

    codes = {zones: _district_codes(zones) for zones in frame["zones"].dropna().unique()}
    columns = {
        "id": frame["id"],
        "measuredHeight": known("measuredHeight", ("-9999", "-9999.0")).where(
            frame["measuredHeight"].notna(), frame["extent"]
        ),
        "storeysAboveGround": known("storeysAboveGround", ("9999",)),
        "usage": frame["usage"],
        "class": frame["class"],
        "districtsAndZonesType": frame["zones"].map(
            {zones: each[0] for zones, each in codes.items() if each}
        ),
        "assumed": frame["zones"].map({zones: "zone" for zones, each in codes.items() if each[1:]}),
    }
    buildings = GeoDataFrame(columns, geometry=frame.geometry)
    # 文教厚生施設 is taken as a school, though it may be a temple or a hall.
    add_code(buildings, "assumed", "use", frame["usage"] == "422")
    return buildings


_COLUMNS: dict[str, Callable[[GeoDataFrame], GeoDataFrame]] = {
    "buildings": _building_columns,
    "zoning": lambda frame: frame[["function", "geometry"]].rename(
        columns={"function": "districtsAndZonesType"}
    ),
    "road_edges": lambda frame: frame[["geometry"]],
}


def read_citygml(member: Member, input_name: str) -> Iterator[GeoDataFrame]:
    """Batches of the features that an input takes from one file."""
    batch = _Batch(member.name, None)
    for record in records(member, ("boundedBy", "cityObjectMember", "featureMember")):
        for element in record:
            name = local_name(element)
            if name == "Envelope":
                batch.srs_name = element.get("srsName")
            elif name == _FEATURES.get(input_name):
                batch.add(element)
        if batch.is_full():
            yield _COLUMNS[input_name](batch.frame())
            batch = _Batch(member.name, batch.srs_name)
    if batch.rows:
        yield _COLUMNS[input_name](batch.frame())
