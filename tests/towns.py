"""Made-up towns, and what must hold for the result of any town. Metres, in plane rectangular zone IX."""

from itertools import pairwise, product

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from shapely.ops import substring

from facade_eval import Settings, evaluate

CRS = "EPSG:6677"
LEVELS = ["laeq_day", "laeq_night"]
TRAFFIC = {"light_day": 800.0, "heavy_day": 200.0, "light_night": 200.0, "heavy_night": 50.0}
NO_TRAFFIC = dict.fromkeys(TRAFFIC, np.nan)
CLASSES = ["dwellings_pass", "dwellings_fail_day", "dwellings_fail_night", "dwellings_fail_both"]
COUNTS = ["dwellings", *CLASSES, "dwellings_not_evaluated"]
# Long enough to be endless within 0.05 dB, anywhere in the band near the origin.
ENDLESS = ((-4000, 0), (4000, 0))


def frame(rows):
    return GeoDataFrame(list(rows), crs=CRS) if rows else GeoDataFrame(geometry=[], crs=CRS)


def line(points):
    return points if isinstance(points, shapely.Geometry) else shapely.LineString(points)


def road(points=ENDLESS, section_id="main", **columns):
    """A two-lane national road, 10 m wide, so that its source lines are 1.625 m from the centreline."""
    usual = {"road_class": "national", "lanes": 2, "width": 10.0, "speed": 60.0, "flow": "steady"}
    return {"section_id": section_id, **usual, **TRAFFIC, **columns, "geometry": line(points)}


def street(points):
    return {"road_class": "street", "geometry": line(points)}


def barrier(points, height, **columns):
    return {"height": height, **columns, "geometry": line(points)}


def point(id, x, y, height=1.2):
    return {"id": id, "height": height, "geometry": shapely.Point(x, y)}


def building(id, shape, **columns):
    """A two-storey house, unless `columns` say otherwise. `shape` is a polygon or the corners of a box."""
    shape = shape if isinstance(shape, shapely.Geometry) else shapely.box(*shape)
    return {"id": id, "height": 6.0, "storeys": 2, "use": "house", **columns, "geometry": shape}


def house(id, x, y, **columns):
    """8 m square, its middle at `x` and its wall nearest to the x axis at `y`."""
    return building(id, (x - 4, y, x + 4, y + np.copysign(8, y)), **columns)


def flats(id, shape, storeys, dwellings, **columns):
    return building(
        id, shape, use="apartment", storeys=storeys, height=3.0 * storeys, dwellings=dwellings, **columns
    )


def arc(radius, first, last, steps, centre=(0, 0)):
    """Points on a circle, from one angle in degrees to another."""
    angle = np.radians(np.linspace(first, last, steps + 1))
    return np.round(np.column_stack((np.cos(angle), np.sin(angle))) * radius + centre, 9)


def run(buildings, roads, *, zoning=None, barriers=None, points=None, scenarios=(), dem=None, **settings):
    """Evaluate rows or frames, and hold the result to `check_whole`."""

    def framed(rows):
        return frame(rows) if isinstance(rows, list) else rows

    result = evaluate(
        framed(buildings),
        framed(roads),
        framed(zoning),
        barriers=framed(barriers),
        points=framed(points),
        scenarios=scenarios,
        dem=dem,
        settings=Settings(**settings),
    )
    check_whole(result.buildings, result.receivers, result.units, result.sections, result.summary)
    return result


def by_id(result):
    return result.buildings.set_index("id").sort_index()


def levels(result):
    """Each building's day level, by id."""
    return by_id(result)["laeq_day"]


def check_whole(buildings, receivers, units, sections, summary):
    """Counts add up in every layer, units are valid and apart, and no published value is null without a note."""
    total = summary["total"]
    assert total["dwellings"] == sum(total[name] for name in CLASSES)
    assert total == {name: summary["near"][name] + summary["far"][name] for name in COUNTS}
    for layer in (buildings, units, sections):
        assert layer[COUNTS].sum().to_dict() == total
        assert (layer[CLASSES].sum(axis=1) == layer["dwellings"]).all()
        assert (layer[COUNTS] >= 0).all(axis=None)
    for space in ("near", "far"):
        assert units.loc[units["space"] == space, COUNTS].sum().to_dict() == summary[space]
    on_receivers = receivers.groupby("verdict")["dwellings"].sum()
    for name in COUNTS[1:]:
        assert on_receivers.get(name.removeprefix("dwellings_"), 0) == total[name]
    of_section = buildings.groupby("section_id")[COUNTS].sum().reindex(sections["section_id"], fill_value=0)
    assert (of_section.to_numpy() == sections[COUNTS].to_numpy()).all()

    assert buildings["id"].is_unique and units["unit_id"].is_unique and sections["section_id"].is_unique
    assert set(buildings["id"]) == set(receivers["building_id"])
    assert set(buildings["unit_id"]) <= set(units["unit_id"])

    shapes = units.geometry.to_numpy()
    assert shapely.is_valid(shapes).all() and (shapely.area(shapes) > 0).all()
    one, other = shapely.STRtree(shapes).query(shapes, "intersects")
    overlap = shapely.area(shapely.intersection(shapes[one[one < other]], shapes[other[one < other]]))
    assert overlap.max(initial=0.0) < 0.05

    for layer in (buildings, receivers, units, sections):
        values = pd.DataFrame(layer)
        assert (layer["notes"][values.isna().any(axis=1)] != "").all()
        assert not np.isinf(values.select_dtypes("number").to_numpy(float)).any()


def assert_same_layers(one, other):
    for layer in ("buildings", "receivers", "units", "sections", "points"):
        pd.testing.assert_frame_equal(getattr(one, layer), getattr(other, layer), rtol=0, atol=1e-9)


def placed(rows, degrees=0.0, east=0.0, north=0.0):
    """Rows turned about the origin, then moved."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))

    def move(xy):
        return xy @ np.array([[cos, sin], [-sin, cos]]) + (east, north)

    return [row | {"geometry": shapely.transform(row["geometry"], move)} for row in rows]


def chopped(roads, rng):
    """Each line cut at random places, with about half of the bits reversed."""
    bits = []
    for row in roads:
        cuts = [0.0, *np.sort(rng.uniform(0.02, 0.98, 5)), 1.0]
        for start, stop in pairwise(cuts):
            bit = substring(row["geometry"], start, stop, normalized=True)
            bits.append(row | {"geometry": bit.reverse() if rng.random() < 0.5 else bit})
    return bits


def shuffled(rows, rng):
    return [rows[number] for number in rng.permutation(len(rows))]


def regular_town(length=600, **columns):
    """Four rows of 8 m houses, 10 m apart and 2, 14, 26 and 38 m from each edge, and a street every 100 m.

    So setback = 2, α = 0.2, w1 = 8, w2 = 36, β = 3 × 0.8 × 8 / 36 and h = 6. An id reads `N2+5`: side, row, x.
    """
    half = length // 2
    buildings = [
        house(f"{side}{row + 1}{x:+d}", x, sign * (7 + 12 * row))
        for (side, sign), row, x in product((("N", 1), ("S", -1)), range(4), range(5 - half, half, 10))
    ]
    streets = [street([(x, -80), (x, 80)]) for x in range(-half, half + 1, 100)]
    return buildings, [road(**columns), *streets]


def scattered(roads, seed, spacing=17.0):
    """Houses, flats and shops of every bearing, on a jittered grid within 65 m of these roads."""
    rng = np.random.default_rng(seed)
    main = [row for row in roads if row["road_class"] != "street"]
    band = shapely.union_all([row["geometry"].buffer(65) for row in main])
    paved = shapely.union_all([row["geometry"].buffer(row.get("width", 4) / 2) for row in roads])
    west, south, east, north = band.bounds
    rows = []
    for x, y in product(np.arange(west, east, spacing), np.arange(south, north, spacing)):
        kind, (width, depth) = rng.random(), rng.uniform(3, 6, 2)
        if kind < 0.06:
            row = flats("", (-width, -2.5 * depth, width, 2.5 * depth), int(rng.integers(3, 6)), 23)
        else:
            use = "other" if kind < 0.12 else "house"
            row = building("", (-width, -depth, width, depth), use=use, height=rng.uniform(5, 9))
        (row,) = placed([row], rng.uniform(0, 180), *(rng.uniform(-2, 2, 2) + np.array([x, y])))
        if kind < 0.85 and band.intersects(row["geometry"]) and not paved.intersects(row["geometry"]):
            rows.append(row | {"id": f"b{len(rows):04d}"})
    return rows


def _curve():
    x = np.linspace(-250, 250, 41)
    cross_streets = [street([(at, -150), (at + 30, 150)]) for at in (-170, -60, 120)]
    return [road(np.column_stack((x, 40 * np.sin(x / 70))), lanes=4, width=18.0), *cross_streets]


def _dual():
    halves = {name: count / 2 for name, count in TRAFFIC.items()}
    return [
        road(arc(radius, *turn, 20, (0, -400)), oneway=1, width=9.0, **halves)
        for radius, turn in ((406, (60, 120)), (394, (120, 60)))
    ]


NETWORKS = {
    "curve": _curve,
    "dual": _dual,
    "ring": lambda: [road(arc(90, 0, 360, 36))],
    "ring with streets": lambda: [
        road(arc(90, 0, 360, 36)),
        street([(-150, 13), (150, 31)]),
        street([(17, 0), (40, 150)]),
    ],
    "cross": lambda: [
        road([(-200, 0), (0, 0), (230, 0)]),
        road([(-40, -160), (0, 0), (45, 180)], "side", lanes=4, width=16.0, light_day=300.0),
    ],
    "tee": lambda: [road([(-200, 0), (230, 0)]), road([(0, 0), (20, 170)], "side", road_class="municipal")],
    "corner": lambda: [road([(-210, 0), (0, 0), (0, 170)])],
    "hairpin": lambda: [road([(-170, 30), *arc(30, 90, -90, 10), (-210, -30)])],
    "fork": lambda: [road([(-170, 0), (0, 0), (190, 20)]), road([(0, 0), (170, -70)], "side")],
    "viaduct": lambda: [
        road([(-120, 0), (130, 0)], width=24.0, lanes=4),
        road([(-120, 1), (130, 1)], "above", road_class="expressway", structure="viaduct", road_height=8.0),
    ],
}


def town(name, seed=1):
    """Buildings and roads of one of the NETWORKS."""
    roads = NETWORKS[name]()
    return scattered(roads, seed), roads
