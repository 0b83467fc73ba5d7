"""One building's calculation, gathered from a saved result. No level is computed anew."""

import hashlib
import re
import unicodedata
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from shapely import Point

from facade_eval.acoustics.building_groups import rear_group
from facade_eval.acoustics.coefficients import POWER_ROWS
from facade_eval.acoustics.emission import applies
from facade_eval.acoustics.free_field import CLOSEST, long_road_gain
from facade_eval.arrays import Floats
from facade_eval.assessment.verdicts import decibels
from facade_eval.errors import Fault, InputError, Text
from facade_eval.inputs.findings import listed, shown
from facade_eval.inputs.saved_result import read_result
from facade_eval.outputs.explanation.model import Calculation, Emitter, Formula, Line, Road, Straight
from facade_eval.outputs.explanation.text import explanation
from facade_eval.outputs.labels import catalogue
from facade_eval.pipeline.calibration import SCALES
from facade_eval.pipeline.merge.sources import settings_of
from facade_eval.pipeline.power import LEVELS, traffic_power
from facade_eval.schema import BAND, VEHICLES
from facade_eval.settings import Settings
from facade_eval.site.buildings import with_estimates
from facade_eval.tables import ResultTables

# The picture's plan reaches no further from the building than this, m.
AROUND = 4 * BAND


def explain_building(folder: Path, building_id: str, picture: Path | None, lang: str) -> list[str]:
    """The lines to print. The cross-section goes to `picture`, else into the result's folder `explain`."""
    from facade_eval.outputs.explanation.picture import png  # matplotlib is slow to import

    target = _picture_file(folder, building_id, picture)
    found = calculation(read_result(folder), building_id, str(folder))
    lines, image, labels = explanation(found, lang), png(found, lang), catalogue(lang)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(image)
    except OSError as error:
        if picture is None:  # a result on a read-only disk can still be explained
            return [*lines, "", labels["explain.not_saved"].format(file=target)]
        problem = Text(f"The picture could not be written ({error.strerror}).", "図を書き込めませんでした。")
        raise InputError(Fault(problem, _ANOTHER_FILE, file=str(target))) from error
    return [*lines, "", labels["explain.saved"].format(file=target)]


_ANOTHER_FILE = Text("Give -o a .png file or a folder.", "-o に .png ファイルかフォルダを指定してください。")


def _picture_file(folder: Path, building_id: str, picture: Path | None) -> Path:
    stem = re.sub(r"[^\w-]+", "_", building_id)[:50]
    if stem != building_id:
        stem += "_" + hashlib.sha256(building_id.encode(errors="replace")).hexdigest()[:6]
    if picture is None or picture.is_dir():
        return (picture or folder / "explain") / f"building_{stem}.png"
    if picture.suffix.lower() != ".png":
        problem = Text("The picture is a PNG file.", "図は PNG 形式です。")
        raise InputError(Fault(problem, _ANOTHER_FILE, file=str(picture)))
    return picture


def _unknown(result: ResultTables, building_id: str, where: str) -> InputError:
    name = shown(building_id)
    if (result.inputs.buildings["id"] == building_id).any():
        problem = Text(
            f"Building {name} only shields others: it is not within 50 m of a section that this result counts.",
            f"建物 {name} は、この結果の評価区間から 50 m 以内にないため、遮蔽物としてだけ使っています。",
        )
    else:
        problem = Text(f"There is no building {name}.", f"建物 {name} がありません。")
    ids = {unicodedata.normalize("NFKC", each).casefold(): each for each in result.buildings["id"]}
    asked = unicodedata.normalize("NFKC", building_id).casefold().strip()
    close = sorted((each for each in ids if asked in each), key=len)[:5] or get_close_matches(asked, ids, 5)
    remedy = Text("The map and the workbook show the ids.", "建物IDは地図と集計表で確認できます。")
    if near := listed(ids[each] for each in close):
        remedy = Text(f"Ids like it: {near}.", f"似ているID: {near}")
    return InputError(Fault(problem, remedy, file=where))


def calculation(result: ResultTables, building_id: str, where: str) -> Calculation:
    """All that the result holds about one building. `where` names the result in an error."""
    rows = result.buildings[result.buildings["id"] == building_id]
    if rows.empty:
        raise _unknown(result, building_id, where)
    building = rows.iloc[0]
    settings = settings_of(result, building["section_id"], where)[0]
    receivers, groups, exposures = (
        table[table["building_id"] == building_id]
        for table in (result.receivers, result.groups, result.exposures)
    )
    paths, shares = (
        table[table["receiver"].isin(receivers.index)] for table in (result.paths, result.shares)
    )
    # The road to which the building belongs comes first.
    exposures = exposures.sort_values(
        "section_id", key=lambda ids: ids != building["section_id"], kind="stable"
    )

    def heard_at(receiver: int) -> list[Road]:
        own, place = paths[paths["receiver"] == receiver], receivers.loc[receiver]
        return [
            _road(result, exposure, own[own["exposure"] == row], place, settings, where)
            for row, exposure in exposures.iterrows()
        ]

    def around(frame: GeoDataFrame) -> GeoDataFrame:
        return frame[frame.dwithin(building["geometry"], AROUND)]

    return Calculation(
        building=building,
        settings=settings,
        lanes=result.roads["road_lanes"].iloc[exposures["piece"]].max(),
        receivers=receivers,
        groups=groups,
        exposures=exposures,
        paths=paths,
        shares=shares,
        worked={row: heard_at(row) for row in receivers[LEVELS].fillna(0.0).idxmax().unique().tolist()},
        footprints=with_estimates(around(result.inputs.buildings), settings),
        pieces=around(result.roads),
        barriers=None if result.inputs.barriers is None else around(result.inputs.barriers),
    )


def _road(
    result: ResultTables,
    exposure: pd.Series,
    paths: pd.DataFrame,
    receiver: pd.Series,
    settings: Settings,
    where: str,
) -> Road:
    blocks = result.blocks[result.blocks["block_id"] == exposure["block_id"]]
    block = blocks.iloc[0] if len(blocks) else None
    own = settings_of(result, exposure["section_id"], where)[0]
    emitters = _emitters(result.roads, exposure["piece"], receiver["geometry"], own)
    lines = []
    for _, terms in paths.iterrows():
        detours, rear = np.full(3, np.nan), np.full(2, np.nan)
        if block is not None:
            detours = _detours(terms, block["h"] - receiver["height"] + terms["rise"])
            rear = rear_group(block["beta"], terms[["d1", "d2"]].to_numpy(float))
        lines.append(Line(terms, _straight(emitters, terms), detours, rear))
    return Road(exposure, block, emitters, lines, own != settings)


def _emitters(roads: GeoDataFrame, piece: int, place: Point, settings: Settings) -> list[Emitter]:
    """The road's piece that is nearest to `place`, and the other carriageway's if it is one of a pair."""
    pieces = roads[(roads["road"] == roads["road"].iloc[piece]) & (roads["structure"] != "tunnel")]
    edge = (pieces.distance(place) - pieces["width"] / 2).round(3)
    pieces = pieces.iloc[np.lexsort((pieces.index != piece, edge))]
    chosen = pieces.drop_duplicates("chain")[: 2 if pieces["inner_side"].iloc[0] >= 0 else 1]
    # Structure-borne sound is traced by rays alone, and is no part of the free field.
    power, scale = (
        decibels(traffic_power(chosen, settings)[:, :2].sum(axis=1)),
        chosen[SCALES].to_numpy(float),
    )
    return [
        Emitter(row, _formulas(row, settings.model), power[place], 10 * np.log10(scale[place]))
        for place, (_, row) in enumerate(chosen.iterrows())
    ]


def _formulas(piece: pd.Series, model: str) -> dict[str, Formula]:
    if piece["basis"] == "none":
        return {}
    road = (piece["flow"], piece["pavement"], piece["road_class"] == "expressway")
    row = next(row for row in POWER_ROWS if model in row.editions and applies(row, *road))
    formulas = {}
    for vehicle in VEHICLES:
        a, c = row.a[vehicle], row.c.get(vehicle, 0.0)
        plain = a + row.b * np.log10(piece["speed_used"]) + c * np.log10(1 + piece["pavement_age"])
        formulas[vehicle] = Formula(a, row.b, c, round(piece[f"lwa_{vehicle}"] - plain, 6))
    return formulas


def _straight(emitters: list[Emitter], terms: pd.Series) -> list[Straight]:
    """The source lines that a row of `paths` stands for; none where the nearest pieces don't say."""
    first = emitters[0]
    offset = first.piece["offset"]
    lines = [(first, 0.5, 0.0), (first, 0.5, 2 * offset)] if offset > 0 else [(first, 1.0, 0.0)]
    lines += [(other, 1.0, first.piece["partner_distance"]) for other in emitters[1:]]
    if terms["line"] != "all":
        own = lines[:1] if terms["line"] == "near" else lines[1:]
        lines = [(emitter, share, 0.0) for emitter, share, _ in own]
    found = []
    for emitter, share, further in lines:
        distance = terms["distance"] + further
        slant = max(np.hypot(distance, terms["rise"]), CLOSEST)
        level = emitter.power + emitter.scale + 10 * np.log10(share * long_road_gain(np.array(slant)))
        found += [Straight(emitter, share, distance, slant, level)] * bool(emitter.formulas)
    return found


def _detours(terms: pd.Series, top: float) -> Floats:
    corner, distance, rise = terms[["x", "y", "z"]].to_numpy(float), terms["distance"], terms["rise"]
    detour = np.hypot(corner, top) + np.hypot(distance - corner, rise - top) - np.hypot(distance, rise)
    return np.asarray(np.where(top * distance > rise * corner, detour, -detour))
