"""A made-up town along a curved four-lane road.

The plan is drawn in (along, across): metres east along the main road, and metres to its left.
"""

from itertools import pairwise

import numpy as np
import shapely
from shapely import LineString, affinity

from samples import layer

SEED = 1998
LENGTH = 840.0
CROSSING = 470.0  # where the two-lane road crosses
SIDE_STREETS = {
    1: (0, 95, 180, 280, 375, CROSSING, 570, 660, 755, LENGTH),
    -1: (0, 80, 180, 265, 370, CROSSING, 560, 660, 745, LENGTH),
}
STREET_WIDTH = 5.0
SCHOOL_BLOCK = (-1, 180, 0)  # side, its western street, and its place counted from the main road
PARK_BLOCK = (1, 570, 1)

AT_GRADE = {"structure": "ground", "gradient": 0.0, "pavement": "dense", "flow": "non-steady"}
MAIN = {"name": "みどり大通り", "route": "国道999号", "road_class": "national", "lanes": 4, "width": 22.0}
MAIN |= {"median": 1.5, "speed": 60.0, **AT_GRADE}
CROSS = {"name": "さくら通り", "route": "県道888号", "road_class": "prefectural", "lanes": 2, "width": 12.0}
CROSS |= {"median": 0.0, "speed": 50.0, **AT_GRADE}
POROUS = {"pavement": "porous", "pavement_age": 3}
MEASURED = {"laeq_day": 70.8, "laeq_night": 68.4}


def traffic(*per_hour):
    return dict(zip(("light_day", "heavy_day", "light_night", "heavy_night"), per_hour, strict=True))


# Each section's two ends in the plan, and its attributes. A road runs on a little past the last houses.
SECTIONS = {
    "101": ((-60, 0), (180, 0), MAIN | traffic(1350, 150, 380, 70) | POROUS),
    "102": ((180, 0), (CROSSING, 0), MAIN | traffic(1700, 260, 520, 150)),
    "103": ((CROSSING, 0), (660, 0), MAIN | traffic(1500, 200, 470, 130) | MEASURED),
    "104": ((660, 0), (LENGTH + 60, 0), MAIN | traffic(1300, 150, 360, 80)),
    "201": ((CROSSING, -260), (CROSSING, 0), CROSS | traffic(480, 35, 110, 10)),
    "202": ((CROSSING, 0), (CROSSING, 260), CROSS | traffic(820, 95, 150, 14)),
}


def to_ground(plan):
    """Bend (along, across) points onto the ground, where the main road is a gentle S."""
    along, across = plan.T
    phase = 2 * np.pi * (along - CROSSING) / 1150
    heading = np.arctan(42 * 2 * np.pi / 1150 * np.cos(phase))
    return np.column_stack((along - across * np.sin(heading), 42 * np.sin(phase) + across * np.cos(heading)))


def bent(geometry):
    return shapely.transform(shapely.segmentize(geometry, 15), to_ground)


def blocks(rng):
    """Each street block: its key, and its west, east, inner and outer bounds in the plan."""
    for side, streets in SIDE_STREETS.items():
        for west, east in pairwise(streets):
            count = 5 if CROSSING in (west, east) else 4 if 150 < west < 700 else 3
            depths = [rng.uniform(66, 74), *rng.uniform(33, 38, count - 1)]
            for place, (inner, outer) in enumerate(pairwise([0, *np.cumsum(depths)])):
                yield (side, west, place), (west, east, side * inner, side * outer)


def road_rows(street_blocks):
    rows = [
        {"section_id": section_id, **attributes, "geometry": bent(LineString([start, end]))}
        for section_id, (start, end, attributes) in SECTIONS.items()
    ]
    streets, reach = [], {}
    for (side, _, _), (west, east, _, outer) in street_blocks.items():
        streets.append([(west, outer), (east, outer)])
        for along in {west, east} - {CROSSING}:
            reach[side, along] = max(reach.get((side, along), 0), abs(outer))
    streets += [[(along, 0), (along, side * far)] for (side, along), far in sorted(reach.items())]
    street = {"road_class": "street", "width": STREET_WIDTH}
    return rows + [{**street, "geometry": bent(LineString(ends))} for ends in streets]


def house(rng):
    storeys = int(rng.choice([1, 2, 3], p=[0.1, 0.78, 0.12]))
    return "house", storeys, rng.uniform(7, 10.5), rng.uniform(8, 10.5)


def back_street_building(rng):
    """Use, storeys, frontage and depth."""
    if rng.random() < 0.07:
        return "apartment", int(rng.integers(2, 4)), rng.uniform(15, 21), rng.uniform(9, 10.5)
    return house(rng)


def roadside_building(rng, busy):
    """Shops and tall flats gather where it is busy, around the crossing."""
    use = rng.choice(
        ["house", "mixed", "other", "apartment"],
        p=[0.2, 0.35, 0.2, 0.25] if busy else [0.68, 0.12, 0.08, 0.12],
    )
    if use == "apartment":
        return use, int(rng.integers(4, 10 if busy else 6)), rng.uniform(15, 24), rng.uniform(11, 13)
    if use == "other":
        return use, int(rng.integers(1, 4)), rng.uniform(11, 19), rng.uniform(10, 13)
    if use == "mixed":
        return use, int(rng.integers(2, 4)), rng.uniform(6.5, 9), rng.uniform(10, 13)
    return house(rng)


def outline(rng, use, frontage, depth):
    """A footprint with its front wall centred on (0, 0); some houses lack a corner."""
    whole = shapely.box(-frontage / 2, 0, frontage / 2, depth)
    if use != "house" or rng.random() < 0.55:
        return whole
    corner = shapely.Point(rng.choice([-0.5, 0.5]) * frontage, rng.choice([0, depth]))
    return whole - corner.buffer(rng.uniform(1.8, 3.2), cap_style="square")


class Builder:
    """Puts up buildings one by one, wherever the ground is still free."""

    def __init__(self, rng, roads):
        self.rng = rng
        self.roads = shapely.union_all([row["geometry"].buffer(row["width"] / 2) for row in roads])
        shapely.prepare(self.roads)
        self.rows = []

    def put(self, footprint, use, storeys):
        others = [row["geometry"] for row in self.rows]
        if shapely.dwithin(self.roads, footprint, 1.0) or shapely.dwithin(footprint, others, 1.2).any():
            return False
        flats = storeys * max(1, round(footprint.area / 65))
        self.rows.append(
            {
                "id": f"B{len(self.rows) + 1:04}",
                "height": round(3 * storeys + self.rng.uniform(0.3, 1.5), 1),
                "storeys": storeys,
                "use": str(use),
                "dwellings": {"apartment": flats, "other": 0}.get(use, 1),
                "geometry": footprint,
            }
        )
        return True

    def line_up(self, start, end, choose):
        """A row of buildings that front on a line of the plan and stand to its left."""
        front = bent(LineString([start, end]))
        done = 0.0
        while done < front.length - 6:
            use, storeys, frontage, depth = choose(self.rng)
            if done + frontage > front.length:
                done += 0.3
                continue
            first, last = shapely.get_coordinates(front.interpolate([done, done + frontage]))
            footprint = affinity.translate(
                outline(self.rng, use, frontage, depth), 0, self.rng.uniform(0, 1.2)
            )
            footprint = affinity.rotate(
                footprint, np.arctan2(*(last - first)[::-1]), (0, 0), use_radians=True
            )
            if self.rng.random() < 0.04:  # a car park
                done += 11
            elif self.put(affinity.translate(footprint, *(first + last) / 2), use, storeys):
                done += frontage + self.rng.uniform(1.4, 2.8)
            else:
                done += 1

    def line_across(self, west, east, across, backwards, choose):
        """A row parallel to the main road, standing to the north of `across`, or else to the south."""
        ends = [(west + 3.6, across), (east - 3.6, across)]
        self.line_up(*(ends[::-1] if backwards else ends), choose)


def building_rows(rng, street_blocks, roads):
    builder = Builder(rng, roads)
    for corners, storeys in (((191, -31, 254, -19), 3), ((238, -62, 254, -36), 1)):
        wing = shapely.oriented_envelope(shapely.transform(shapely.box(*corners), to_ground))
        builder.put(wing, "school" if storeys > 1 else "other", storeys)
    built_up = {key: bounds for key, bounds in street_blocks.items() if key not in (SCHOOL_BLOCK, PARK_BLOCK)}
    for (side, _, place), (west, east, _, _) in built_up.items():
        if place == 0:
            busy = abs((west + east) / 2 - CROSSING) < 160
            builder.line_across(
                west, east, side * 12.4, side < 0, lambda rng, busy=busy: roadside_building(rng, busy)
            )
    for west, east, inner, outer in built_up.values():
        if CROSSING in (west, east):
            south, north = sorted((inner, outer))
            along = CROSSING + (7.4 if west == CROSSING else -7.4)
            ends = [(along, south + 3.6), (along, north - 3.6)]
            builder.line_up(
                *(ends[::-1] if west == CROSSING else ends), lambda rng: roadside_building(rng, False)
            )
    for (side, _, place), (west, east, inner, outer) in built_up.items():
        builder.line_across(west, east, outer - side * 3.8, side > 0, back_street_building)
        for offset in (27.5, 40.8) if place == 0 else (3.8,):
            builder.line_across(west, east, inner + side * offset, side < 0, back_street_building)
    # As in real data, a few buildings lack some attributes.
    gaps = (("use", "dwellings"), ("storeys",), ("height", "storeys", "use", "dwellings"))
    for number, row in enumerate(rng.choice(builder.rows[2:], 36, replace=False)):
        row.update(dict.fromkeys(gaps[number % len(gaps)]))
    return builder.rows


def zone_rows():
    """C around the crossing, B along both roads, and A for the rest."""
    everything = shapely.box(-75, -275, LENGTH + 75, 275)
    centre = shapely.box(370, -70, 570, 70)
    roadside = shapely.box(-75, -70, 660, 70) | shapely.box(660, -26.5, LENGTH + 75, 26.5)
    roadside |= shapely.box(CROSSING - 36, -275, CROSSING + 36, 275)
    zones = {"A": everything - roadside, "B": roadside - centre, "C": centre}
    return [
        {"zone": zone, "geometry": bent(part)}
        for zone, area in zones.items()
        for part in shapely.get_parts(area)
    ]


def layers():
    rng = np.random.default_rng(SEED)
    street_blocks = dict(blocks(rng))
    roads = road_rows(street_blocks)
    buildings = layer(building_rows(rng, street_blocks, roads)).astype(
        {"storeys": "Int32", "dwellings": "Int32"}
    )
    return {"buildings": buildings, "roads": layer(roads), "zoning": layer(zone_rows())}
