"""OpenStreetMap files, as frames of shapes with a column for each tag that we use."""

import re
import tempfile
from array import array
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import shapely
from geopandas import GeoDataFrame

from facade_eval.errors import InputError
from facade_eval.inputs.files import Member, damaged
from facade_eval.inputs.findings import Source, listed
from facade_eval.inputs.safe_xml import records
from facade_eval.inputs.vector import gdal_batches

CREDIT = "© OpenStreetMap contributors (ODbL)"
# For each input, the tag that marks its features and then the others that are read.
TAGS = {
    "buildings": ("building", "amenity", "height", "building:levels", "building:flats"),
    "roads": (
        *(
            "highway",
            "name",
            "ref",
            "lanes",
            "lanes:forward",
            "lanes:backward",
            "oneway",
            "junction",
            "maxspeed",
        ),
        *("width", "yh:WIDTH", "bridge", "tunnel", "layer", "incline", "service", "area"),
    ),
    "barriers": ("wall", "barrier", "height"),
}


def _is_wanted(tags: Mapping[str, Any], input_name: str) -> bool:
    if input_name == "barriers":
        return "noise_barrier" in (tags.get("wall"), tags.get("barrier"))
    return bool(tags.get(TAGS[input_name][0], "no") != "no")


class _Extract:
    """The nodes and ways of an XML file. Editors and Overpass write them in any order."""

    def __init__(self) -> None:
        self.node_ids, self.places = array("q"), array("d")
        self.ways: dict[int, array[int]] = {}
        self.features: list[tuple[str, dict[str, str], list[tuple[int, str]]]] = []

    def add_node(self, number: int, element: Any) -> None:
        self.places.extend((float(element.get("lon")), float(element.get("lat"))))
        self.node_ids.append(number)

    def add_way(self, number: int, element: Any) -> None:
        nodes = self.ways[number] = array("q")
        for node in element.iterchildren("nd"):
            # Overpass's "out geom" puts the places on the way, and within a relation gives no ids.
            nodes.append(int(node.get("ref") or -(2**62) - len(self.node_ids)))
            if node.get("lat"):
                self.add_node(nodes[-1], node)

    def add(self, element: Any, input_name: str) -> None:
        number = int(element.get("id"))
        if element.tag == "node":
            self.add_node(number, element)
            return
        tags = {tag.get("k"): tag.get("v") for tag in element.iterchildren("tag")}
        ways = [(number, "outer")]
        if element.tag == "way":
            if len(element) or number not in self.ways:
                self.add_way(number, element)
        elif input_name == "buildings" and tags.get("type") == "multipolygon":
            members = [each for each in element.iterchildren("member") if each.get("type") == "way"]
            ways = [(int(each.get("ref")), each.get("role")) for each in members]
            for (way, _), each in zip(ways, members, strict=True):
                if len(each) and way not in self.ways:
                    self.add_way(way, each)
        else:
            return
        if _is_wanted(tags, input_name):
            kept = {name: tags[name] for name in TAGS[input_name] if name in tags}
            self.features.append((f"{element.tag}/{number}", kept, ways))

    def runs(self) -> dict[int, tuple[list[Any], bool]]:
        """For each way in use, its unbroken runs of known places, and whether that is all of it."""
        ids = np.append(np.asarray(self.node_ids), np.iinfo(np.int64).max)
        order = np.argsort(ids)
        ids, places = ids[order], np.append(np.asarray(self.places), (0, 0)).reshape(-1, 2)[order]
        if not np.isfinite(places).all():
            raise ValueError("a node has no place")
        found = {}
        for way in {way for _, _, ways in self.features for way, _ in ways}:
            nodes = np.asarray(self.ways.get(way, array("q")))
            at = np.searchsorted(ids, nodes)
            lost = np.flatnonzero(ids[at] != nodes)
            pieces = [piece[bool(turn) :] for turn, piece in enumerate(np.split(places[at], lost))]
            found[way] = ([piece for piece in pieces if len(piece) > 1], len(nodes) > 1 and not len(lost))
        return found


def _area(outer: list[Any], inner: list[Any]) -> Any:
    if len(outer) == 1 and not inner:
        closed = len(outer[0]) > 3 and (outer[0][0] == outer[0][-1]).all()
        return shapely.polygons(outer[0]) if closed else None
    return shapely.build_area(shapely.union_all([shapely.linestrings(run) for run in (*outer, *inner)]))


def read_osm_xml(member: Member, source: Source) -> Iterator[GeoDataFrame]:
    extract, line = _Extract(), 0
    try:
        for element in records(member, ("node", "way", "relation", "remark")):
            line = element.sourceline
            if element.tag == "remark" and "error" in (element.text or ""):
                raise ValueError(element.text)  # Overpass gave up part-way
            deleted = element.get("action") == "delete" or element.get("visible") == "false"
            if not deleted and element.tag != "remark":
                extract.add(element, source.input)
        runs = extract.runs()
    except InputError:
        raise
    except (ValueError, TypeError, OverflowError) as error:
        raise damaged(member.name, error, f"line {line}") from None
    rows, shapes, incomplete = [], [], []
    for name, tags, ways in extract.features:
        outer = [run for way, role in ways if role != "inner" for run in runs[way][0]]
        inner = [run for way, role in ways if role == "inner" for run in runs[way][0]]
        if not (whole := all(runs[way][1] for way, _ in ways)):
            incomplete.append(name)
        if source.input == "buildings":
            shapes.append(_area(outer, inner) if whole else None)
        else:
            shapes.append(
                shapely.MultiLineString(outer) if len(outer) != 1 else shapely.linestrings(outer[0])
            )
        rows.append({"id": name, **tags})
    if incomplete:
        source.warn(
            f"{len(incomplete):,} features lack nodes, and are cut short or left out: {listed(incomplete)}.",
            f"ノードの欠けた地物 {len(incomplete):,} 件は、欠けた部分を除きました: {listed(incomplete)}。",
        )
    if rows:
        table = pd.DataFrame(rows, columns=["id", *TAGS[source.input]], dtype=object)
        yield GeoDataFrame(table, geometry=shapes, crs=4326)


@contextmanager
def _gdal_options(**options: str) -> Iterator[None]:
    before = {name: pyogrio.get_gdal_config_option(name) for name in options}
    pyogrio.set_gdal_config_options(options)
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(before)


def _check_blocks(path: Path, name: str) -> None:
    """A .pbf is a chain of blocks that state their lengths. GDAL takes a broken chain for the file's end."""
    size, position = path.stat().st_size, 0
    with path.open("rb") as stream:
        while position < size:
            stream.seek(position)
            length = int.from_bytes(stream.read(4), "big")
            found = re.search(rb"\x18([\x80-\xff]{0,4}[\x00-\x7f])\Z", stream.read(min(length, 1 << 16)))
            if not found:
                break
            position += 4 + length + sum((byte & 0x7F) << 7 * turn for turn, byte in enumerate(found[1]))
    if position != size:
        raise damaged(name, "a block is incomplete")


def _tag(batch: GeoDataFrame, name: str) -> pd.Series:
    if name in batch:
        return batch[name]
    codes, texts = pd.factorize(batch["other_tags"])
    pattern = re.compile(f'(?:^|,)"{re.escape(name)}"=>"((?:[^"\\\\]|\\\\.)*)"')
    values = [found[1] if (found := pattern.search(text)) else None for text in texts.tolist()]
    return pd.Series(np.array([*values, None], dtype=object)[codes], index=batch.index)


def read_pbf(path: Path, name: str, source: Source) -> Iterator[GeoDataFrame]:
    _check_blocks(path, name)
    buildings = source.input == "buildings"
    # GDAL's own index of nodes can't hold negative or unsorted ids, and it spills into the working folder.
    with (
        tempfile.TemporaryDirectory() as scratch,
        _gdal_options(OSM_USE_CUSTOM_INDEXING="NO", CPL_TMPDIR=scratch),
    ):
        for batch in gdal_batches(path, name, "multipolygons" if buildings else "lines"):
            table = pd.DataFrame({tag: _tag(batch, tag) for tag in TAGS[source.input]})
            table["id"] = "way/" + batch["osm_way_id" if buildings else "osm_id"].astype("string")
            if buildings:
                table["id"] = table["id"].fillna("relation/" + batch["osm_id"].astype("string"))
            if source.input == "barriers":
                wanted = (table[["wall", "barrier"]] == "noise_barrier").any(axis=1)
            else:
                wanted = table.iloc[:, 0].notna() & (table.iloc[:, 0] != "no")
            yield GeoDataFrame(table, geometry=batch.geometry)[wanted]
