"""Which coordinate system the work is done in, and getting every layer into it."""

from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from geopandas import GeoDataFrame
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from facade_eval.arrays import Floats
from facade_eval.errors import Fault, InputError, Text
from facade_eval.inputs import cells
from facade_eval.inputs.findings import Findings, Source, shown
from facade_eval.inputs.plane_zones import zone_at

JGD2011 = CRS.from_epsg(6668)
# The EPSG code of zone I, less one, in JGD2011, JGD2000 and the Tokyo Datum.
_ZONE_BASES = (6668, 2442, 30160)
_ZONES = range(1, 20)


def parse_crs(name: Any) -> CRS:
    try:
        return CRS.from_user_input(cells.identifier(name) if isinstance(name, str) else name)
    except ProjError:
        raise InputError(
            Fault(
                Text(f'"{shown(name)}" is not a known CRS.', f"{shown(name)} という座標系はありません。"),
                Text("Give an EPSG code such as EPSG:6677.", "EPSG:6677 のように指定してください。"),
                "setting crs",
            )
        ) from None


@lru_cache(maxsize=64)
def _plane_zone(crs: CRS) -> int | None:
    """The number of the plane rectangular zone that a CRS is, in any datum."""
    code = crs.to_epsg() if crs.is_projected else None
    return next((code - base for base in _ZONE_BASES if code and code - base in _ZONES), None)


@lru_cache(maxsize=64)
def transformer(source: CRS, target: CRS) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


def stated_crs(crs: CRS | None, source: Source, fallback: Any) -> CRS:
    """A layer's horizontal CRS, or the `crs` setting for a layer that states none."""
    if crs is not None and crs.is_compound:
        crs = crs.sub_crs_list[0]
    if crs is not None and crs.is_bound:
        crs = crs.source_crs
    # GeoPackage has placeholders for "undefined", which are no place on earth.
    if crs is not None and (crs.is_geographic or crs.is_projected) and "undefined" not in crs.name.lower():
        return crs.to_2d() if len(crs.axis_info) > 2 else crs
    if fallback is None:
        raise source.error(
            Text("It states no coordinate system (CRS).", "座標系 (CRS) が設定されていません。"),
            Text(
                "Give it with the setting crs, as in --set crs=EPSG:6677, or restore the .prj file.",
                "--set crs=EPSG:6677 のように指定するか、.prj ファイルを添えてください。",
            ),
        )
    source.warn(
        f"it states no CRS, so {shown(fallback)} is used.", f"座標系がないため {shown(fallback)} としました。"
    )
    return stated_crs(parse_crs(fallback), source, None)


def check_coordinates(bounds: Floats, crs: CRS, source: Source, rows: Any) -> None:
    """Refuse coordinates that can't be in their CRS. `bounds` has a row for each feature."""
    reach = np.abs(bounds)
    x, y = np.fmax(reach[:, 0], reach[:, 2]), np.fmax(reach[:, 1], reach[:, 3])
    outside = (x > 360) | (y > 90) if crs.is_geographic else (x > 1e8) | (y > 1e8)
    if crs.is_geographic and outside.any() and (x[outside] <= 90).all() and (y[outside] <= 180).all():
        raise source.error(
            Text("Latitude and longitude are swapped.", "緯度と経度が逆です。"),
            Text(
                "Swap the axes, so that x is the longitude.", "x が経度になるよう座標軸を入れ替えてください。"
            ),
            rows[outside],
        )
    size = np.fmax(bounds[:, 2] - bounds[:, 0], bounds[:, 3] - bounds[:, 1])
    in_japan = (bounds[:, 0] > 122) & (bounds[:, 2] < 154) & (bounds[:, 1] > 20) & (bounds[:, 3] < 46)
    degrees = crs.is_projected and in_japan.any() and in_japan[size >= 0].all() and 0 < np.nanmax(size) < 0.5
    if outside.any() or degrees:
        look = "look like degrees" if degrees else "are out of range"
        raise source.error(
            Text(
                f"The coordinates {look}, but the CRS is {shown(crs.name)}.", "座標値が座標系と合いません。"
            ),
            Text("Save the layer with its true CRS.", "正しい座標系を設定して保存し直してください。"),
            rows[outside],
        )


def own_zone(crs: CRS) -> CRS | None:
    """The JGD2011 zone that data in a plane rectangular zone stays in."""
    zone = _plane_zone(crs)
    return None if zone is None else CRS.from_epsg(_ZONE_BASES[0] + zone)


def working_crs(frame: GeoDataFrame) -> CRS:
    """The JGD2011 plane rectangular zone of a layer; outside Japan, its UTM zone."""
    if (zone := own_zone(frame.crs)) is not None:
        return zone
    west, south, east, north = frame.total_bounds
    longitude, latitude = transformer(frame.crs, JGD2011).transform((west + east) / 2, (south + north) / 2)
    if not np.isfinite([longitude, latitude]).all():
        return CRS.from_epsg(6677)  # an empty layer, or one that `projected` will refuse
    if (number := zone_at(longitude, latitude)) is not None:
        return CRS.from_epsg(_ZONE_BASES[0] + number)
    return CRS.from_epsg((32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6))


def projected(frame: GeoDataFrame, target: CRS, source: Source) -> GeoDataFrame:
    if frame.crs == target:
        return frame
    if "tokyo" in frame.crs.geodetic_crs.name.lower():
        source.warn(
            "the Tokyo Datum was converted by a formula, which may be a few metres off.",
            "日本測地系を計算式で変換しました。数 m の誤差があり得ます。",
        )
    try:
        move = transformer(frame.crs, target).transform
        shapes = shapely.transform(frame.geometry.to_numpy(), move, interleaved=False)
        lost = np.isinf(shapely.bounds(shapes)).any(axis=1)
    except (ProjError, shapely.errors.GEOSException):
        lost = np.ones(len(frame), dtype=bool)
    if lost.any():
        raise source.error(
            Text(
                f"It can't be placed in {target.name}, where the other layers are.",
                "他のレイヤと同じ座標系に変換できません。",
            ),
            Text("Check its CRS and its area.", "座標系と範囲を確認してください。"),
            frame.index[lost],
        )
    return frame.set_geometry(
        GeoDataFrame(geometry=shapes, index=frame.index, crs=target).geometry, crs=target
    )


def _gap(first: Floats, second: Floats) -> float:
    return float(np.hypot(*np.maximum(0, np.maximum(first[:2] - second[2:], second[:2] - first[2:]))))


def check_overlap(
    bounds: Floats, road_bounds: Floats, name: str, findings: Findings, most: float = 1000
) -> None:
    """Refuse a layer that lies over `most` metres from the roads. Both bounds are in the working CRS."""
    gap = _gap(bounds, road_bounds)
    swapped = _gap(bounds[[1, 0, 3, 2]], road_bounds) == 0
    if not gap > (1000 if swapped else most):
        return
    remedy = Text(
        "Check that both cover the same area, and the CRS of each.", "両方の範囲と座標系を確認してください。"
    )
    if swapped:
        remedy = Text(
            "They would with x and y swapped: swap the axes of one, so that x points east.",
            "X と Y が逆のようです。x が東向きになるよう座標軸を入れ替えてください。",
        )
    problem = Text(
        f"It does not overlap the roads: they are {gap / 1000:,.1f} km apart.",
        f"道路と重なりません ({gap / 1000:,.1f} km 離れています)。",
    )
    findings.faults.append(Fault(problem, remedy, name))
