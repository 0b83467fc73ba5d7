"""Publishers' own attributes, OSM's tags and 地理院's road codes, put into our terms.

They are recognised by their columns, so they work as well after a GIS has saved them in another format.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from facade_eval.errors import Text
from facade_eval.inputs import cells, fields
from facade_eval.inputs.carriageways import separations
from facade_eval.inputs.columns import each_value, parse_column
from facade_eval.inputs.crs import working_crs
from facade_eval.inputs.findings import Source, listed
from facade_eval.inputs.shapes import with_shapes

LEVEL_HEIGHT = 7.0  # m for each level above the ground
SHORTEST_VIADUCT = 50.0  # m; a shorter bridge is taken to cross a stream at grade
BARRIER_HEIGHT = 3.0
# 地理院's five width classes: under 3 m, 3–5.5, 5.5–13, 13–19.5, and 19.5 or more.
CLASS_WIDTHS = (2.5, 5.0, 11.0, 16.0, 25.0)
CLASS_LANES = (1.0, 1.0, 2.0, 4.0, 4.0)
_CLASS_STARTS = (3, 5.5, 13, 19.5)

_HIGHWAYS = {
    "motorway": "expressway",
    "trunk": "national",
    "primary": "prefectural",
    "secondary": "prefectural",
}
_STREETS = "tertiary|unclassified|residential|living_street|service|pedestrian|road|busway|.*_link"
_OSM_USES = {
    "house": "house detached semidetached_house bungalow farm",
    "apartment": "apartments dormitory terrace",
    "school": "school kindergarten university college childcare",
    "hospital": "hospital nursing_home",
    "other": "commercial industrial retail office warehouse hotel garage garages shed hut barn cowshed stable sty "
    "farm_auxiliary greenhouse public civic government fire_station train_station transportation parking service "
    "temple shrine church chapel mosque religious supermarket kiosk factory manufacture hangar storage_tank silo "
    "toilets stadium sports_hall sports_centre grandstand construction ruins",
}
_GSI_CLASSES = fields.words(
    {
        "national": "0 国道",
        "prefectural": "1 都道府県道",
        "municipal": "2 市区町村道 市区町村道等",
        "expressway": "3 高速自動車国道 高速自動車国道等",
        "street": "5 6 その他 不明",
    }
)


@dataclass
class Translation:
    """`frame` is the layer less what was translated or left out. `values` fill the gaps of its own columns."""

    frame: GeoDataFrame
    values: dict[str, pd.Series] = field(default_factory=dict)
    estimated: dict[str, Any] = field(default_factory=dict)  # where a value is a guess
    origins: dict[str, str] = field(default_factory=dict)


class _Attributes:
    """A publisher's columns, found in any letter case. Those that are asked for are used up."""

    def __init__(self, frame: GeoDataFrame, source: Source) -> None:
        self.frame, self.source = frame, source.lenient()
        self.headers = {cells.key(header).removeprefix("vt"): header for header in reversed(frame.columns)}
        self.used: set[str] = set()

    def has(self, *names: str) -> bool:
        return all(cells.key(name) in self.headers for name in names)

    def raw(self, *names: str) -> pd.Series:
        header = next((self.headers[cells.key(name)] for name in names if self.has(name)), None)
        if header is None:
            return pd.Series(None, index=self.frame.index, dtype=object, name=names[0])
        self.used.add(header)
        return self.frame[header]

    def parsed(self, parse: Callable[[Any], Any], *names: str) -> pd.Series:
        values = each_value(self.raw(*names), parse, self.source, Text("", ""))
        return pd.Series(values, index=self.frame.index, dtype=object)

    def text(self, *names: str) -> pd.Series:
        return (
            self.parsed(lambda value: cells.folded(cells.text(value) or ""), *names).fillna("").astype("str")
        )

    def number(self, name: str, like: fields.Field) -> pd.Series:
        column = self.raw(name)
        return parse_column(column.mask(column.isin([0, "0"])), like, self.source)

    def keep(self, wanted: pd.Series, kinds: pd.Series, why: Text) -> None:
        if not wanted.all():
            names = listed(kinds[~wanted].value_counts().index)
            self.source.warn(
                f"{(~wanted).sum():,} features are left out, as {why.en}: {names}.",
                f"{why.ja} {(~wanted).sum():,} 件を除きました: {names}。",
            )
            self.frame = self.frame[wanted]

    def rest(self) -> GeoDataFrame:
        return self.frame.drop(columns=list(self.used))


def translated(frame: GeoDataFrame, source: Source, chosen: Mapping[str, str]) -> Translation:
    """Columns that the user mapped are the user's to explain, and are not translated."""
    given = _Attributes(frame, source)
    for header in chosen.values():
        given.headers.pop(cells.key(header), None)
    if source.input == "buildings":
        _leave_out_open_sheds(given)
        if given.has("building"):
            return _osm_buildings(given)
    elif source.input == "roads" and given.has("rdCtg", "rnkWidth"):
        return _gsi_roads(given)
    elif source.input == "roads" and (given.has("highway") or given.has("fclass")):
        if given.text("highway", "fclass").str.fullmatch(f"{'|'.join(_HIGHWAYS)}|{_STREETS}").any():
            return _osm_roads(given)
    elif source.input == "barriers" and given.has("wall", "barrier", "height"):
        return _osm_barriers(given)
    return Translation(given.frame)


def _leave_out_open_sheds(given: _Attributes) -> None:
    for name, pattern in (
        ("type", ".*無壁舎"),
        ("種別", ".*無壁舎"),
        ("class", ".*無壁舎|300[34]"),
        ("building", "roof|carport"),
    ):
        if given.has(name):
            kinds = given.text(name)
            why = Text("roofs without walls (無壁舎) neither shield nor house", "遮蔽も居住もしない無壁舎")
            given.keep(~kinds.str.fullmatch(pattern), kinds, why)
    given.used.clear()


def _osm_buildings(given: _Attributes) -> Translation:
    uses = {tag: use for use, tags in _OSM_USES.items() for tag in tags.split()}
    kind = given.text("building")
    amenity = given.text("amenity").map(uses)
    use = amenity.where(amenity.isin(["school", "hospital"]) & (kind == "yes"), kind.map(uses))
    storeys = given.number("building:levels", fields.BUILDINGS["storeys"])
    dwellings = given.number("building:flats", fields.BUILDINGS["dwellings"])
    lived_in = (kind == "residential") | (use.isna() & (dwellings > 0))
    several = (dwellings > 1) | (dwellings.isna() & (storeys > 3))
    use = use.astype(object).mask(lived_in, np.where(several, "apartment", "house"))
    values = {"use": use, "storeys": storeys, "dwellings": dwellings}
    origins = {"use": "building", "storeys": "building:levels", "dwellings": "building:flats"}
    return Translation(given.rest(), values, {"use": lived_in}, origins)


def _osm_barriers(given: _Attributes) -> Translation:
    height = given.number("height", fields.BARRIERS["height"])
    if height.isna().any():
        given.source.warn(
            f"barriers without a height tag are taken as {BARRIER_HEIGHT:g} m high.",
            f"高さのない遮音壁は {BARRIER_HEIGHT:g} m としました。",
            height.index[height.isna()],
        )
    return Translation(given.rest(), {"height": height.fillna(BARRIER_HEIGHT)}, {}, {"height": "height"})


def _width_class(value: object) -> int | None:
    """The position in CLASS_WIDTHS of a code, or of a range such as 5.5m〜13.0m or 3m未満."""
    plain = cells.folded(cells.text(value))
    if plain in ("0", "1", "2", "3", "4"):
        return int(plain)
    first = re.match(r"\d+(\.\d+)?(?=m(?!未満)|[-〜~])", plain)
    if first:
        return sum(float(first[0]) >= start for start in _CLASS_STARTS)
    if re.match(r"\d.*未満", plain):
        return 0
    if plain in ("5", "6", "その他") or cells.is_gap(value):
        return None
    raise ValueError(value)


def _lines_in_metres(frame: GeoDataFrame) -> Any:
    if frame.crs is None:  # which is reported elsewhere
        return np.full(len(frame), None)
    return frame.geometry.to_crs(working_crs(frame)).to_numpy()


def _osm_roads(given: _Attributes) -> Translation:
    kind = given.text("highway", "fclass")
    yard = given.text("service").isin(["parking_aisle", "driveway", "drive-through"]) | (
        given.text("area") == "yes"
    )
    drivable = (kind.isin(_HIGHWAYS) | kind.str.fullmatch(_STREETS)) & ~yard
    given.keep(drivable, kind, Text("they are paths, yards or not yet built", "歩道・構内路・未供用の道"))
    kind, direction = kind[drivable], given.text("oneway")
    # Geofabrik's Shapefiles write F for forwards, T for backwards and B for both.
    backwards = direction.isin(["-1", "reverse", "t"])
    implied = (kind == "motorway") | given.text("junction").isin(["roundabout", "circular"])
    oneway = backwards | direction.isin(["yes", "true", "1", "f"]) | (implied & (direction == ""))
    shapes = given.frame.geometry.to_numpy()
    given.frame = with_shapes(given.frame, np.where(backwards, shapely.reverse(shapes), shapes))

    each_way = [given.number(f"lanes:{way}", fields.ROADS["lanes"]) for way in ("forward", "backward")]
    lanes = given.number("lanes", fields.ROADS["lanes"]).fillna(each_way[0] + each_way[1])
    road_class = kind.map(_HIGHWAYS).astype(object).fillna("street")
    road_class[(kind == "tertiary") & (lanes >= 4)] = "municipal"
    halves = ((kind == "tertiary") & oneway & (lanes >= 2)).to_numpy()
    if halves.any():
        paired = np.isfinite(separations(_lines_in_metres(given.frame[halves]), np.zeros(halves.sum())))
        road_class.iloc[np.flatnonzero(halves)[paired]] = "municipal"

    level = given.number("layer", fields.Field("whole", "", -10, 10)).fillna(0)
    bridge = given.text("bridge")
    raised = ~bridge.isin(["", "no", "f"])
    if raised.any():
        long = shapely.length(_lines_in_metres(given.frame)) >= SHORTEST_VIADUCT
        raised &= long | (bridge == "viaduct") | (level >= 2) | (kind == "motorway")
    tunnel = given.text("tunnel").isin(["yes", "t", "avalanche_protector"])
    structure = np.select([tunnel, raised], ["tunnel", "viaduct"], "ground")
    ranged = given.parsed(_width_class, "yh:WIDTH").map(dict(enumerate(CLASS_WIDTHS))).astype(float)
    incline = given.text("incline").str.extract(r"^([-+]?[12]?\d(?:\.\d+)?) ?%$")[0].astype(float)
    values = {
        "road_class": road_class,
        "lanes": lanes,
        "oneway": oneway.astype(float),
        "width": given.number("width", fields.ROADS["width"]).fillna(
            ranged.where(lanes.isna() | (lanes <= 2))
        ),
        "speed": given.number("maxspeed", fields.ROADS["speed"]),
        "structure": pd.Series(structure, index=kind.index),
        "road_height": (LEVEL_HEIGHT * level.clip(lower=1)).where(raised & ~tunnel),
        "gradient": incline.mask(backwards, -incline),
    }
    origins = {
        "road_class": "highway",
        "speed": "maxspeed",
        "structure": "bridge, tunnel",
        "road_height": "layer",
    }
    # OSM's width is the carriageway's, which is less than the right of way.
    estimated = {"width": True, "road_height": True, "structure": raised}
    return Translation(given.rest(), values, estimated, {**origins, "gradient": "incline"})


def _gsi_class(value: object) -> str:
    if cells.loose_id(value) not in _GSI_CLASSES:
        raise ValueError(value)
    return _GSI_CLASSES[cells.loose_id(value)]


def _gsi_roads(given: _Attributes) -> Translation:
    code = given.text("ftCode", "code")
    given.keep(
        ~code.str.match("22|24"), code, Text("they are road edges, not centrelines", "中心線でない道路縁")
    )
    code, state = given.text("ftCode", "code"), given.text("state")
    rank = given.parsed(_width_class, "rnkWidth")
    in_centimetres = given.headers.get("width") == "vt_width"
    width = given.number("Width", fields.Field("number", "", 0.1, 20_000, fields.METRES)) / (
        100 if in_centimetres else 1
    )
    width = width.where(width <= fields.ROADS["width"].high)
    lanes = rank.map(dict(enumerate(CLASS_LANES))).astype(float).mask(width >= 30, 6.0)
    road_class = given.parsed(_gsi_class, "rdCtg").fillna("street")
    footpath = code.str.match("27[123]") | given.text("type").isin(["庭園路", "徒歩道", "石段"])
    road_class[footpath | ((road_class == "municipal") & ~(lanes >= 4))] = "street"
    level = given.number("lvOrder", fields.Field("whole", "", 0, 20)).fillna(0)
    tunnel = code.str.fullmatch(r"27\d4") | state.str.contains("トンネル")
    raised = (level > 0) & ~tunnel
    values = {
        "road_class": road_class,
        "lanes": lanes,
        "width": width.fillna(rank.map(dict(enumerate(CLASS_WIDTHS))).astype(float)),
        "structure": pd.Series(
            np.select([tunnel, raised], ["tunnel", "viaduct"], "ground"), index=code.index
        ),
        "road_height": (LEVEL_HEIGHT * level).where(raised),
    }
    origins = {"road_class": "rdCtg", "lanes": "rnkWidth", "width": "Width, rnkWidth"}
    origins |= {"structure": "ftCode, lvOrder", "road_height": "lvOrder"}
    return Translation(
        given.rest(), values, {"lanes": True, "width": width.isna(), "road_height": True}, origins
    )
