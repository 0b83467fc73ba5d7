"""What is taken for a building's missing attributes. docs/method.md lists the same defaults."""

import numpy as np
import shapely
from geopandas import GeoDataFrame

from facade_eval.settings import Settings
from facade_eval.site.plane import best_of
from facade_eval.tables import flag

STOREY_HEIGHT = 3.0
STOREYS = 2
# Of unknown use, a smaller footprint or a lower building is a shed. m² and m.
SHED_AREA = 20.0
SHED_HEIGHT = 2.5
# Up to this footprint and these storeys it is a house.
HOUSE_AREA = 150.0
HOUSE_STOREYS = 3
# Above this footprint, a building of one or two storeys is a shop, works or hall.
HALL_AREA = 1000.0


def _zones(buildings: GeoDataFrame, zoning: GeoDataFrame | None) -> np.ndarray:
    """A building's own zone, else that of the smallest zoning polygon at its centroid."""
    zone = np.array(buildings["zone"].to_numpy(object, na_value=None))
    if zoning is not None:
        zoning = zoning[zoning["zone"].notna()]
        unknown = np.flatnonzero(buildings["zone"].isna())
        centres = shapely.centroid(buildings.geometry.to_numpy()[unknown])
        polygon, building = shapely.STRtree(centres).query(zoning.geometry.to_numpy(), "intersects")
        names = zoning["zone"].to_numpy(str)[polygon]
        best = best_of(
            building, np.round(zoning.area.to_numpy()[polygon], 1), np.unique(names, return_inverse=True)[1]
        )
        zone[unknown[building[best]]] = names[best].astype(object)
    return zone


def with_zones(buildings: GeoDataFrame, zoning: GeoDataFrame | None) -> GeoDataFrame:
    """Buildings with the zoning layer's 類型 where they have none of their own."""
    return buildings.assign(zone=_zones(buildings, zoning)).astype({"zone": buildings["id"].dtype})


def with_estimates(buildings: GeoDataFrame, settings: Settings) -> GeoDataFrame:
    """Buildings with every gap but `insulation` filled and named in `assumed`."""
    area = np.round(buildings.area.to_numpy(), 3)
    height, storeys, dwellings = (
        buildings[name].to_numpy(float) for name in ("height", "storeys", "dwellings")
    )

    by_height = np.maximum(np.floor(height / STOREY_HEIGHT + 1e-9), 1)
    by_area = np.where(area < SHED_AREA, 1, STOREYS)
    storeys = np.where(
        np.isnan(storeys), np.where(np.isnan(height), by_area, by_height), np.maximum(storeys, 1)
    )
    height = np.where(np.isnan(height), storeys * STOREY_HEIGHT, height)

    guess = np.select(
        [
            dwellings == 0,
            dwellings == 1,
            dwellings > 1,
            (area < SHED_AREA) | (height < SHED_HEIGHT) | ((area > HALL_AREA) & (storeys <= 2)),
            (area <= HOUSE_AREA) & (storeys <= HOUSE_STOREYS),
        ],
        ["other", "house", "apartment", "other", "house"],
        "apartment",
    )
    use = np.where(buildings["use"].isna(), guess, buildings["use"].to_numpy(str, na_value=""))

    flats = np.maximum(np.floor(area * storeys / settings.dwelling_area + 0.5), 2)
    # A shop-house is one dwelling; a larger mixed building has flats above a floor of shops.
    large = (area > HOUSE_AREA) | (storeys > HOUSE_STOREYS)
    above_shops = np.maximum(np.floor(area * (storeys - 1) / settings.dwelling_area + 0.5), 1)
    estimate = np.select(
        [use == "other", use == "apartment", (use == "mixed") & large], [0, flats, above_shops], 1
    )

    filled = buildings.assign(
        height=height,
        storeys=storeys.astype(np.int64),
        use=use,
        dwellings=np.where(np.isnan(dwellings), estimate, dwellings).astype(np.int64),
        zone=buildings["zone"].fillna(settings.default_zone),
        assumed=buildings["assumed"].fillna(""),
        notes=buildings["notes"].fillna(""),
    )
    for column in ("height", "storeys", "use", "zone"):
        flag(filled, "assumed", buildings[column].isna(), column)
    # A known house, school or hospital is one dwelling by the rules, not by guess.
    by_rule = buildings["use"].isin(("house", "school", "hospital", "other"))
    flag(filled, "assumed", buildings["dwellings"].isna() & ~by_rule, "dwellings")
    return filled
