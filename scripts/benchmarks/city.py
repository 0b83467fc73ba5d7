"""A seeded made-up city of any size: a gently bent grid of main roads, with 15 % of its footprints in the band."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

CRS = "EPSG:6677"
# Metres. A district lies between main roads, and has 16 × 40 street blocks of 6 × 2 lots.
DISTRICT = 1440.0
LOT = np.array([15.0, 18.0])
LOTS = (DISTRICT / LOT).astype(int)
# Every so-manyth section crosses its middle on a viaduct.
FLYOVER_EVERY = 10


def bent(xy):
    return xy + 60 * np.sin(xy[..., ::-1] / 430)


def buildings(count, columns, random):
    """The first `count` lots, district by district."""
    number = np.arange(int(count * 1.05) + LOTS.prod())
    district, lot = np.divmod(number, LOTS.prod())
    place = np.column_stack(np.divmod(lot, LOTS[1]))
    # The lots on the main roads themselves stay empty.
    free = (place > 0).all(axis=1)
    centre = (np.column_stack(np.divmod(district, columns)[::-1]) * DISTRICT + place * LOT)[free][:count]
    flats = random.random(count) < 0.15
    half = np.where(flats[:, None], [6.8, 7.4], random.uniform([3.5, 4.0], [5.5, 6.0], (count, 2)))
    centre = centre + random.uniform(-1, 1, (count, 2)) * (LOT / 2 - half - 0.6) * 0.5
    corners = centre[:, None] + half[:, None] * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    storeys = np.where(flats, random.integers(3, 9, count), random.choice([1, 2, 2, 2, 3], count))
    table = {
        "id": np.char.add("B", np.arange(count).astype(str)),
        "height": storeys * 3.0 + np.round(random.uniform(0, 1.5, count), 1),
        "use": np.where(flats, "apartment", np.where(random.random(count) < 0.1, "other", "house")),
    }
    return gpd.GeoDataFrame(table, geometry=shapely.polygons(bent(corners)), crs=CRS)


def line(corner, axis, aside, start, stop):
    along = np.linspace(start, stop, int((stop - start) / 40) + 2)
    xy = np.column_stack((along, np.full_like(along, aside)))
    return shapely.LineString(bent(corner + (xy[:, ::-1] if axis else xy)))


def roads(districts, columns, random):
    """Two main roads and their side streets for each district."""
    rows = []
    for district in range(districts):
        corner = np.array(divmod(district, columns)[::-1]) * DISTRICT
        for axis in (0, 1):
            route = f"{'EN'[axis]}{corner[1 - axis] / DISTRICT:.0f}"
            lanes = 4 if corner[1 - axis] / DISTRICT % 2 else 2
            light = round(lanes * random.uniform(150, 450))
            road = {
                "section_id": f"{route}-{district}",
                "route": route,
                "road_class": "prefectural",
                "lanes": lanes,
            }
            road |= {"width": 4.0 + 3 * lanes, "speed": 50.0, "light_day": light, "heavy_day": light // 7}
            road |= {"light_night": light // 4, "heavy_night": light // 20}
            flyover = (2 * district + axis) % FLYOVER_EVERY == FLYOVER_EVERY // 2
            for start, stop, height in ((0, 570, 0.0), (570, 870, 7.0 * flyover), (870, DISTRICT, 0.0)):
                structure = {"structure": "viaduct" if height else "ground", "road_height": height}
                rows.append(road | structure | {"geometry": line(corner, axis, 0, start, stop)})
            step = LOT[1 - axis] * (6 if axis else 4)
            for aside in np.arange(LOT[1 - axis] * 2.5, DISTRICT, step):
                rows.append({"road_class": "street", "geometry": line(corner, axis, aside, 0, DISTRICT)})
    return gpd.GeoDataFrame(rows, crs=CRS)


def write_city(footprints: int, folder: Path, seed: int = 1) -> dict[str, Path]:
    """Write the city unless it is there, and return its files by input."""
    files = {name: folder / f"{name}-{footprints}-{seed}.gpkg" for name in ("buildings", "roads")}
    if not all(path.exists() for path in files.values()):
        random = np.random.default_rng(seed)
        districts = -(-footprints // (LOTS - 1).prod())
        columns = int(np.ceil(np.sqrt(districts)))
        folder.mkdir(parents=True, exist_ok=True)
        buildings(footprints, columns, random).to_file(files["buildings"], use_arrow=True)
        roads(districts, columns, random).to_file(files["roads"])
    return files
