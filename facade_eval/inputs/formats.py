"""Tell a path's format, and read what it holds for one input as batches of raw features."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from geopandas import GeoDataFrame

from facade_eval.errors import Text
from facade_eval.inputs import citygml, fgd, osm_files, vector
from facade_eval.inputs.fields import Fields
from facade_eval.inputs.files import Member, damaged, is_container, members, on_disk, read_text, record
from facade_eval.inputs.findings import Source, listed
from facade_eval.inputs.safe_xml import head_text, records, root_name

# Where a download holds the same data in several formats, the first of these is read.
FORMATS = ("citygml", "fgd", "gpkg", "shp", "parquet", "fgb", "json", "mapinfo", "gdb", "pbf", "osm", "xml")
CREDITS = {"citygml": citygml.CREDIT, "fgd": fgd.CREDIT, "osm": osm_files.CREDIT, "pbf": osm_files.CREDIT}
_BY_SUFFIX = {
    **dict.fromkeys((".parquet", ".geoparquet"), "parquet"),
    **dict.fromkeys((".geojson", ".json", ".geojsonl", ".geojsons"), "json"),
    **dict.fromkeys((".tab", ".mif"), "mapinfo"),
    **{f".{name}": name for name in ("gpkg", "shp", "fgb", "gdb", "pbf")},
}
# GDAL picks its driver by content, and some drivers open other files or URLs. So the content must match.
_SIGNATURES = {
    "gpkg": rb"SQLite format 3\x00",
    "shp": rb"\x00\x00\x27\x0a",
    "fgb": rb"fgb",
    "parquet": rb"PAR1",
    "pbf": rb"(?s).{6}OSMHeader",
    "mapinfo": rb"(?i)\s*(!table|version)",
}
_SIDECARS = {"shp": (".dbf", ".shx", ".prj", ".cpg"), "mapinfo": (".dat", ".map", ".id", ".ind", ".mid")}
_XML_SUFFIXES = (".gml", ".xml", ".osm", ".kml", ".citygml")
_PLATEAU_MODULES = {"buildings": "bldg", "zoning": "urf", "road_edges": "tran"}
_GEOMETRY_WORDS = {0: "Point", 1: "Line|Curve", 2: "Polygon|Surface"}


class Dataset(NamedTuple):
    """Features that are checked together. `format` is one of FORMATS, or "sheet"."""

    name: str
    format: str
    batches: Iterator[GeoDataFrame]


def _format(member: Member) -> str | None:
    if member.suffix in _BY_SUFFIX:
        return _BY_SUFFIX[member.suffix]
    if member.suffix not in _XML_SUFFIXES:
        return None
    root = root_name(member)
    if root == "Dataset" and "fgd.gsi.go.jp" in head_text(member):
        return "fgd"
    if root in ("CityModel", "osm"):
        return "osm" if root == "osm" else "citygml"
    return "xml" if root in ("kml", "FeatureCollection") else None


def _is_for(member: Member, input_name: str) -> bool:
    """Whether a publisher's name for a file allows that it holds this input."""
    if plateau := re.match(r"\d+_([a-z]{3,4})_\d{4,5}(_|$)", member.stem):
        return plateau[1] == _PLATEAU_MODULES.get(input_name)
    if gsi := re.match(r"FG-GML-\d+-([A-Za-z]+)-", member.stem):
        return gsi[1] == fgd.FEATURES.get(input_name)
    return "/codelists/" not in member.name


def datasets(
    path: Path,
    layer: str | None,
    source: Source,
    stack: ExitStack,
    fields: Fields,
    dimension: int | None,
    legacy: str | None,
) -> list[Dataset]:
    """What a file, folder or zip holds for `source.input`. The batches can be read until `stack` closes."""
    reader = _Reader(path, source, stack, fields, legacy)
    files = reader.files
    if is_container(path):
        files = [each for each in files if _is_for(each, source.input)]
        if source.input == "zoning" and layer is None:
            files = [each for each in files if re.search("youto|A29|用途|_urf_", each.stem, re.I)] or files
    formats = {member: name for member in files if (name := _format(member))}
    if not formats:
        raise source.error(
            Text(
                f"It holds no {source.input} in a format that we read.",
                "読み込める形式のデータがありません。",
            ),
            Text(
                "Give CityGML, 基盤地図情報, OSM, Shapefile, GeoPackage, GeoJSON, FlatGeobuf or GeoParquet.",
                "CityGML、基盤地図情報、OSM、シェープファイル、GeoPackage などを指定してください。",
            ),
        )
    if layer is not None and is_container(path) and len(formats) > 1:
        stem = vector.choose(sorted({member.stem for member in formats}), layer, source.name)
        formats, layer = {member: name for member, name in formats.items() if member.stem == stem}, None
    best = min(formats.values(), key=FORMATS.index)
    chosen = [member for member, name in formats.items() if name == best]
    if passed := [each.name for each in formats if each.stem not in {member.stem for member in chosen}]:
        source.warn(
            f"only its {best} files are read, not {listed(passed, 3)}.",
            f"{best} 形式のファイルだけを読みました。対象外: {listed(passed, 3)}。",
        )
    if len(chosen) > 1 and best not in CREDITS:
        chosen = reader.tiles(chosen, best, dimension)
    reader.record(chosen, best)
    if best in CREDITS:
        return [
            Dataset(
                source.name, best, (batch for each in chosen for batch in reader.batches(each, best, layer))
            )
        ]
    return [Dataset(each.name, best, reader.batches(each, best, layer)) for each in chosen]


class _Reader:
    def __init__(
        self, path: Path, source: Source, stack: ExitStack, fields: Fields, legacy: str | None
    ) -> None:
        self.path, self.source, self.stack, self.fields, self.legacy = path, source, stack, fields, legacy
        self.files = members(path, stack)
        self.copies: dict[Member, Path] = {}
        # Features in each GeoJSON. GDAL passes over one that it doesn't understand.
        self.stated: dict[Member, int] = {}

    def _with_sidecars(self, member: Member, name: str) -> list[Member]:
        suffixes = _SIDECARS.get(name, ())
        if member.path is None:
            base = member.name.removesuffix(PurePosixPath(member.name).suffix)
            return [
                member,
                *(each for each in self.files if each.suffix in suffixes and each.name[:-4] == base),
            ]
        if member.path.is_dir():
            return [
                on_disk(each, f"{member.name}/{each.name}") for each in sorted(member.path.glob("*.gdbtable"))
            ]
        beside = [member.path.with_suffix(each) for suffix in suffixes for each in (suffix, suffix.upper())]
        found = {each.suffix.lower(): each for each in reversed(beside) if each.exists()}
        return [member, *(on_disk(each, member.name[:-4] + each.suffix) for each in reversed(found.values()))]

    def record(self, chosen: list[Member], name: str) -> None:
        whole = [on_disk(self.path)] if self.path.suffix.lower() == ".zip" else None
        for member in whole or [each for main in chosen for each in self._with_sidecars(main, name)]:
            record(member, self.source, CREDITS.get(name, ""))

    def _on_disk(self, member: Member, name: str) -> Path:
        """A real file for GDAL. Copies get names of ours, since those in a zip can't be trusted."""
        if name in _SIGNATURES and not re.match(_SIGNATURES[name], member.read(64)):
            raise damaged(member.name, f"it does not begin like a {member.suffix} file")
        if member.path is not None and name != "json" and "!" not in str(member.path):
            return member.path.absolute()
        if member not in self.copies:
            folder = Path(self.stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
            self.copies[member] = folder / f"layer{member.suffix}"
            if name == "json":
                self._copy_json(member)
                return self.copies[member]
            for each in self._with_sidecars(member, name):
                with each.open() as stream, (folder / f"layer{each.suffix}").open("wb") as copy:
                    shutil.copyfileobj(stream, copy)
        return self.copies[member]

    def _copy_json(self, member: Member) -> None:
        """GDAL reads only UTF-8, and would fetch a CRS that is given as a link."""
        text = read_text(member, self.legacy).lstrip()
        if not text.lstrip("\x1e").startswith("{") or not re.search('"(coordinates|features)"', text):
            raise damaged(member.name, "no GeoJSON")
        for crs in re.finditer(r'"crs"\s*:\s*{(?:[^{}]|{[^{}]*})*}', text):
            if re.search('"(link|url)"', crs[0], re.I):
                raise self.source.error(
                    Text("Its CRS is a link, which is not followed.", "座標系がリンクで指定されています。"),
                    Text(
                        "Remove its crs member and give the setting crs.",
                        "crs を削除し、設定 crs で指定してください。",
                    ),
                )
        self.stated[member] = min(
            len(re.findall(f'"{key}"\\s*:\\s*[{{n]', text)) for key in ("geometry", "properties")
        )
        self.copies[member].write_text(text, encoding="utf-8")

    def tiles(self, chosen: list[Member], name: str, dimension: int | None) -> list[Member]:
        """Several GIS files are read together only if they are tiles of one layer, with like names."""
        if name != "parquet" and dimension is not None:
            fitting = re.compile(_GEOMETRY_WORDS[dimension] + "|Unknown")
            kinds = {each: vector.spatial_layers(self._on_disk(each, name), each.name) for each in chosen}
            chosen = [each for each in chosen if any(map(fitting.search, kinds[each].values()))] or chosen
        if len({re.sub(r"\d+", "", each.stem) for each in chosen}) > 1:
            vector.choose(sorted({each.stem for each in chosen}), None, self.source.name)
        return chosen

    def batches(self, member: Member, name: str, layer: str | None) -> Iterator[GeoDataFrame]:
        if name == "citygml":
            yield from citygml.read_citygml(member, self.source.input)
        elif name == "fgd":
            yield from fgd.read_fgd(member, self.source.input)
        elif name in ("osm", "pbf"):
            if self.source.input in osm_files.TAGS and name == "osm":
                yield from osm_files.read_osm_xml(member, self.source)
            elif self.source.input in osm_files.TAGS:
                yield from osm_files.read_pbf(self._on_disk(member, name), member.name, self.source)
        elif name == "parquet":
            yield from vector.parquet_batches(self._on_disk(member, name), member.name)
        elif name == "shp":
            yield from vector.shapefile_batches(
                self._on_disk(member, name), member.name, self.legacy, self.fields
            )
        else:
            if name == "xml":
                list(records(member, ()))  # our limits hold for what GDAL reads, too
            path = self._on_disk(member, name)
            if not (layers := list(vector.spatial_layers(path, member.name))):
                raise vector.no_geometry(member.name)
            chosen = vector.choose(layers, layer, member.name)
            yield from vector.gdal_batches(path, member.name, chosen, self.stated.get(member, 0))
