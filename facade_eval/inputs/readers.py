"""Read one layer from its files."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame
from pyproj import CRS

from facade_eval.errors import InputError, Text
from facade_eval.inputs import fgd
from facade_eval.inputs.crs import own_zone, projected, working_crs
from facade_eval.inputs.fields import Fields
from facade_eval.inputs.files import split_layer
from facade_eval.inputs.findings import Findings, Source
from facade_eval.inputs.formats import CREDITS, Dataset, datasets
from facade_eval.inputs.identity import with_unique_ids
from facade_eval.inputs.layers import LAYERS, checked_layer, finished_shapes
from facade_eval.inputs.located import point_table
from facade_eval.inputs.sheets import SHEET_SUFFIXES, Sheet, read_sheets
from facade_eval.inputs.vicinity import Sieve, Vicinity
from facade_eval.settings.reading import ReadingSettings

Paths = str | PathLike[str] | Iterable[str | PathLike[str]]


@dataclass
class Request:
    """What to read, and how. With `near`, only features around those places are kept."""

    input: str
    paths: list[Path]
    settings: ReadingSettings
    findings: Findings
    columns: Mapping[str, str] = field(default_factory=dict)
    near: Vicinity | None = None
    layer: str | None = None
    most_batches: int | None = None

    @property
    def name(self) -> str:
        return ", ".join(split_layer(path)[0].name for path in self.paths[:3]) + (
            ", …" if self.paths[3:] else ""
        )

    def sheets(
        self,
        fields: Fields,
        is_enough: Callable[[set[str]], object],
        preferred: Callable[[str], object] = lambda name: False,
        shown: Fields | None = None,
    ) -> list[Sheet]:
        """The tables in all the files, as `read_sheets` finds them. A file that can't be read leaves its fault."""
        found = []
        for path, sheet in map(split_layer, dict.fromkeys(self.paths)):
            source = Source(self.input, path.name or str(path), self.findings, "row")
            with self.findings.collecting():
                found += read_sheets(
                    path,
                    sheet,
                    source,
                    fields,
                    self.columns,
                    self.settings.encoding,
                    preferred,
                    is_enough,
                    shown,
                )
        return found


def _datasets(request: Request, given: Path, stack: ExitStack) -> list[Dataset]:
    path, layer = split_layer(given)
    source = Source(request.input, path.name or str(path), request.findings)
    layer = request.layer or layer
    if request.input == "points" and path.suffix.lower() in SHEET_SUFFIXES:
        table = point_table(path, layer, source, request.columns, request.settings)
        return [Dataset(source.name, "sheet", iter([table]))]
    kind = LAYERS[request.input]
    return datasets(path, layer, source, stack, kind.fields, kind.dimension, request.settings.encoding)


def _checked(request: Request, dataset: Dataset, sieve: Sieve) -> tuple[GeoDataFrame, Source]:
    source = Source(
        request.input, dataset.name, request.findings, "row" if dataset.format == "sheet" else "feature"
    )
    # A user can't be asked to mend one value in a publisher's download.
    source = replace(source, is_lenient=dataset.format in CREDITS)
    batches: list[GeoDataFrame] = []
    done = 0
    for batch in islice(dataset.batches, request.most_batches):
        if dataset.format != "sheet":
            batch.index = pd.RangeIndex(done + 1, done + len(batch) + 1)
        done += len(batch)
        if batches and batch.crs != batches[0].crs and None not in (batch.crs, batches[0].crs):
            batch = projected(batch, batches[0].crs, source)
        batches.append(sieve.near(batch, source))
    if not done:
        raise source.error(
            Text(f"There are no {request.input} in it.", "該当する地物がありません。"),
            Text("Check that it is the right file and layer.", "ファイルとレイヤを確認してください。"),
        )
    crs = batches[0].crs if all(batch.crs for batch in batches) else None
    raw = (
        pd.concat([batch.set_crs(crs, allow_override=True) for batch in batches])
        if batches[1:]
        else batches[0]
    )
    chosen = {
        name: header for name, header in request.columns.items() if dataset.format != "sheet" or header in raw
    }
    frame = checked_layer(raw, source, request.settings, chosen)
    request.findings.readings[-1] = request.findings.readings[-1]._replace(rows=done)
    return frame, source


def read_layer(request: Request, crs: CRS | None = None) -> GeoDataFrame:
    """All the files of one input as one finished frame, in `crs` or else in the working CRS of the first.

    Faults in cells are left in `request.findings`; one that stops a file from being read is raised.
    """
    sieve = Sieve(request.near, request.settings, request.columns)
    parts: list[tuple[GeoDataFrame, Source]] = []
    pieces: list[tuple[GeoDataFrame, Source]] = []
    faults = Findings()
    for path in dict.fromkeys(request.paths):
        with faults.collecting(), ExitStack() as stack:
            for dataset in _datasets(request, path, stack):
                is_cut = dataset.format == "fgd" and request.input == "buildings"
                (pieces if is_cut else parts).append(_checked(request, dataset, sieve))
    if faults.stopped:
        raise InputError(*faults.faults)
    whole = Source(request.input, request.name, request.findings)
    if pieces:
        # The parts of one building are in the files of different meshes.
        joined = [projected(frame, pieces[0][0].crs, source) for frame, source in pieces]
        together = pd.concat(joined, ignore_index=len(pieces) > 1)
        source = replace(whole, ids=together["id"])
        parts.append((fgd.rejoined(together, source), source))
    crs = (
        crs
        or next((own for frame, _ in parts if (own := own_zone(frame.crs))), None)
        or working_crs(parts[0][0])
    )
    frames = [finished_shapes(projected(frame, crs, source), source) for frame, source in parts]
    frame = pd.concat(frames, ignore_index=True)
    return with_unique_ids(frame, whole, sieve.repeated_ids()) if "id" in frame else frame


def _read(
    name: str, path: Paths, layer: str | None, columns: Mapping[str, str] | None, settings: dict[str, Any]
) -> GeoDataFrame:
    paths = [Path(path)] if isinstance(path, str | PathLike) else [Path(each) for each in path]
    findings = Findings()
    request = Request(
        name, paths, ReadingSettings.model_construct(**settings), findings, columns or {}, layer=layer
    )
    if not paths:
        raise Source(name, name, findings).error(
            Text("No file is given.", "ファイルが指定されていません。"),
            Text("Give a path.", "パスを指定してください。"),
        )
    if request.settings.zone_codes not in (None, "A29", "A55", "PLATEAU"):
        raise Source(name, "zone_codes", findings).error(
            Text("There is no such list.", "そのコード表はありません。"),
            Text("Use A29, A55 or PLATEAU.", "A29、A55、PLATEAU から選んでください。"),
        )
    try:
        frame = read_layer(request)
    except InputError as error:
        raise InputError(*dict.fromkeys([*findings.faults, *error.faults])) from None
    findings.raise_faults()
    findings.attach(frame)
    return frame


def read_buildings(
    path: Paths,
    *,
    layer: str | None = None,
    columns: Mapping[str, str] | None = None,
    crs: str | None = None,
    encoding: str | None = None,
) -> GeoDataFrame:
    """Footprints from a file, folder or zip, or a list of them, in the plane rectangular zone of the data.

    Reads PLATEAU CityGML, 基盤地図情報, OpenStreetMap and GIS layers. `layer` chooses among several layers,
    `columns` maps our names to the file's, and `crs` and `encoding` serve a file that states none.
    Gaps stay null. Raises InputError with every fault found; warnings travel with the frame to `evaluate`.
    """
    return _read("buildings", path, layer, columns, {"crs": crs, "encoding": encoding})


def read_roads(
    path: Paths,
    *,
    layer: str | None = None,
    columns: Mapping[str, str] | None = None,
    crs: str | None = None,
    encoding: str | None = None,
) -> GeoDataFrame:
    """Centrelines from OpenStreetMap, 地理院's road data or any line layer. See `read_buildings`."""
    return _read("roads", path, layer, columns, {"crs": crs, "encoding": encoding})


def read_zoning(
    path: Paths,
    *,
    layer: str | None = None,
    columns: Mapping[str, str] | None = None,
    crs: str | None = None,
    encoding: str | None = None,
    zone_codes: str | None = None,
) -> GeoDataFrame:
    """Polygons with a 類型 (`zone`) from A29, A55, PLATEAU or any layer of names. See `read_buildings`.

    `district` keeps the 用途地域, so that `Settings.zone_map` can still apply. `zone_codes` is "A29", "A55" or
    "PLATEAU", for a column of codes whose name doesn't tell.
    """
    return _read("zoning", path, layer, columns, {"crs": crs, "encoding": encoding, "zone_codes": zone_codes})


def read_barriers(path: Paths, *, layer: str | None = None, crs: str | None = None) -> GeoDataFrame:
    return _read("barriers", path, layer, None, {"crs": crs})


def read_belts(path: Paths, *, layer: str | None = None, crs: str | None = None) -> GeoDataFrame:
    return _read("belts", path, layer, None, {"crs": crs})


def read_points(path: Paths, *, layer: str | None = None, crs: str | None = None) -> GeoDataFrame:
    return _read("points", path, layer, None, {"crs": crs})
