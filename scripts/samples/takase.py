"""The case study of 高瀬勝彦「騒音環境基準の評価区間マップ作成」, rebuilt from its tables 4-1 and 4-2.

The six sections lie end to end, built up on the north side. data_samples/README.md lists what is assumed.
"""

from typing import NamedTuple

from shapely import LineString, box

from samples import layer


class Section(NamedTuple):
    alpha: float
    w1: float
    beta: float
    w2: float
    length: float


TABLE_4_1 = {
    "1": Section(0.38, 8, 0.56, 42, 80),
    "2": Section(0.38, 18, 0.47, 32, 90),
    "3": Section(0.38, 18, 0.56, 32, 80),
    "4": Section(0.40, 8, 0.45, 42, 40),
    "5": Section(0.40, 18, 0.45, 32, 40),
    "6": Section(0.24, 8, 0.56, 42, 170),
}
HOUSE = {"height": 6.0, "storeys": 2, "use": "house", "dwellings": 1, "zone": "B"}
ROAD = {
    "name": "幹線道路",
    "road_class": "national",
    "lanes": 4,
    "width": 18.0,
    "median": 0.0,
    "structure": "ground",
    "pavement": "dense",
    "flow": "steady",
    "speed": 60.0,
    "light_day": 800.0,
    "heavy_day": 200.0,
    "light_night": 160.0,
    "heavy_night": 40.0,
}
STREET_WIDTH = 4.0
APPROACH = 500.0  # m of unbuilt road at each end, as the paper's road is endless
ROW_PITCH = 14.0
ROW_GAP = 1.5
LOT_WIDTH = 13.0


def rows(section):
    """For each row from the road: its front's distance from the edge, its depth, and the share built on."""
    count = round(section.w2 / ROW_PITCH)
    pitch = section.w2 / count
    depth = pitch - ROW_GAP
    rear = [(section.w1 + row * pitch + ROW_GAP, depth, section.beta * pitch / depth) for row in range(count)]
    return [(0.0, section.w1, 1 - section.alpha), *rear]


def houses(section_id, section, west):
    """Each house stands square behind one of the first row, so that no other counts as first row."""
    count = round(section.length / LOT_WIDTH)
    lot = (section.length - STREET_WIDTH) / count
    for row, (front, depth, share) in enumerate(rows(section), start=1):
        south = ROAD["width"] / 2 + front
        half = share * section.length / count / 2
        for number in range(count):
            middle = west + STREET_WIDTH / 2 + (number + 0.5) * lot
            outline = box(middle - half, south, middle + half, south + depth)
            yield {"id": f"{section_id}-{row}-{number + 1:02}", **HOUSE, "geometry": outline}


def layers():
    buildings, stretches, corners = [], {"west": (-APPROACH, 0.0)}, [0.0]
    for section_id, section in TABLE_4_1.items():
        west = corners[-1]
        buildings += houses(section_id, section, west)
        stretches[section_id] = (west, west + section.length)
        corners.append(west + section.length)
    stretches["east"] = (corners[-1], corners[-1] + APPROACH)
    roads = [
        {"section_id": section_id, **ROAD, "geometry": LineString([(west, 0), (east, 0)])}
        for section_id, (west, east) in stretches.items()
    ]
    roads += [
        {"road_class": "street", "width": STREET_WIDTH, "geometry": LineString([(x, -70), (x, 70)])}
        for x in corners
    ]
    return {"buildings": layer(buildings), "roads": layer(roads)}
