"""A small result whose every count can be checked by eye.

Route 20 (sections S1 and S2) runs east along y = 0, and route 7 (S10) north along x = 200. S11 has no level.
"""

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from shapely import LineString, MultiPolygon, Point, box
from shapely.affinity import translate

from facade_eval import schema
from facade_eval.arrays import Terrain
from facade_eval.errors import Text
from facade_eval.settings import Settings
from facade_eval.tables import Inputs, ResultTables, ScenarioTables

CRS = "EPSG:6677"
AWKWARD = "=1+1 {{7*7}} {% `${x}` </script><img src=x onerror=alert(1)>"
NAN = float("nan")

GROUPS = """
building section space zone dwellings day   night verdict       higher        lower
house    S1      near  B    1         70.49 65.0  pass          fail_both     pass
flats    S1      near  B    4         70.5  66.0  fail_both     fail_both     pass
flats    S1      far   B    6         64.0  61.0  fail_night    fail_both     pass
corner   S2      near  C    2         73.0  64.0  fail_day      fail_both     fail_day
0012     S10     far   A    3         50.4  45.0  pass          pass          pass
unknown  S11     near  B    5         nan   nan   not_evaluated not_evaluated not_evaluated
"""
PLACES = {"house": (20, 12), "flats": (60, 14), "corner": (175, 12), "0012": (235, 80), "unknown": (20, 212)}
LIMITS = {("near", "B"): (70, 65), ("near", "C"): (70, 65), ("far", "B"): (65, 60), ("far", "A"): (60, 55)}
LINES = {
    "S10": [(200, 0), (200, 150)],
    "S1": [(0, 0), (100, 0)],
    "S2": [(100, 0), (200, 0)],
    "S11": [(0, 200), (100, 200)],
}
BANDS = {"S10": (207, 0, 257, 150), "S1": (0, 8, 100, 58), "S2": (100, 8, 193, 58), "S11": (0, 208, 100, 258)}


def layer(rows, geometry):
    placed = [translate(shape, -15000, -33000) for shape in geometry]
    return GeoDataFrame(pd.DataFrame(rows).reset_index(drop=True), geometry=placed, crs=CRS)


def counted(groups, key, order):
    """COUNTS by `key`, one group at a time."""
    rows = {name: dict.fromkeys(schema.COUNTS, 0) for name in order}
    for group in groups.to_dict("records"):
        rows[group[key]][f"dwellings_{group['verdict']}"] += group["dwellings"]
        rows[group[key]]["dwellings"] += group["dwellings"] * (group["verdict"] != "not_evaluated")
    return pd.DataFrame(rows.values())


def with_ratio(counts):
    return counts.assign(exceed_ratio=1 - counts["dwellings_pass"] / counts["dwellings"].replace(0, NAN))


def make_groups():
    rows = []
    for line in GROUPS.split("\n")[2:-1]:
        building, section, space, zone, dwellings, day, night, verdict, higher, lower = line.split()
        row = {"building_id": building, "section_id": section, "unit_id": f"{section}-L1-{space}"}
        row |= {"space": space, "zone": zone, "dwellings": int(dwellings), "verdict": verdict}
        for period, level, limit in zip(schema.PERIODS, (day, night), LIMITS[space, zone], strict=True):
            row |= {f"laeq_{period}": float(level), f"rounded_{period}": np.floor(float(level) + 0.5)}
            row |= {f"limit_{period}": float(limit), f"residual_{period}": 0.0}
            row[f"indoor_{period}"] = float(level) - 26 if building in ("flats", "corner") else NAN
        row["indoor_verdict"] = {"flats": "pass", "corner": "fail_day"}.get(building)
        rows.append(row | {"verdict_higher": higher, "verdict_lower": lower})
    return pd.DataFrame(rows)


def make_buildings(groups):
    shared = ["section_id", "unit_id", "space", "zone", "laeq_day", "laeq_night", "limit_day", "limit_night"]
    rows = groups.drop_duplicates("building_id").set_index("building_id")[[*shared, "verdict"]]
    rows.loc["shed"] = ["S1", "S1-L1-far", "far", "B", 58.0, 52.0, NAN, NAN, "not_dwelling"]
    rows = rows.rename_axis("id").reset_index()
    rows = rows.assign(
        row=["first", "first", "first", "rear", "first", "rear"],
        distance=[4.0, 6.0, 4.0, 28.0, 4.0, 32.0],
        use=["house", "apartment", "mixed", "apartment", "apartment", "other"],
        storeys=[2, 5, 3, 2, 3, 1],
        height=[6.5, 15.0, 9.0, 6.0, 9.0, 2.5],
        basis=["measured", "measured", "calculated", "calculated", "none", "measured"],
        insulation=[NAN, 26, 26, NAN, NAN, NAN],
        dwellings_beyond=0,
        assumed=["", "use;dwellings;road_median;road_flow", "", "storeys", "", ""],
        notes=["", "split", "crossing", "", "no_level", ""],
    ).join(counted(groups, "building_id", rows["id"]))
    outlines = [box(x, y, x + 14, y + (30 if name == "flats" else 10)) for name, (x, y) in PLACES.items()]
    return layer(rows, [*outlines, MultiPolygon([box(20, 40, 24, 44), box(26, 40, 30, 44)])])


def make_sections(groups, name):
    rows = pd.DataFrame(
        {
            "section_id": list(LINES),
            "name": ["環七通り", name, name, None],
            "route": ["7", "20", "20", None],
            "road_class": ["prefectural", "national", "national", "municipal"],
            "lanes": [2, 4, 4, 4],
            "length": [150.0, 100.0, 100.0, 100.0],
            "roadside_day": [70.5, 70.4, 75.5, NAN],
            "roadside_night": [65.4, 70.0, 66.0, NAN],
            "basis": ["calculated", "measured", "calculated", "none"],
            "zone": ["A", "B", "C", "B"],
            "fiscal_year": [2019, 2025, 2025, 2025],
            "assumed": ["", "median;flow", "", ""],
            "notes": ["stale", "", "", "no_level;no_dwellings"],
        }
    )
    rows = rows.assign(structure="ground", pavement="dense", width=16.0, speed=50.0)
    rows = rows.assign(**{column: [300.0, 900.0, 900.0, NAN] for column in schema.TRAFFIC})
    rows = rows.assign(limit_day=70.0, limit_night=65.0, request_day=75.0, request_night=70.0)
    return layer(rows.join(with_ratio(counted(groups, "section_id", LINES))), map(LineString, LINES.values()))


def make_units(groups, blocks):
    rows, outlines = [], []
    for block in blocks.drop(columns="density").to_dict("records"):
        west, south, east, north = BANDS[block["section_id"]]
        near = box(west, south, east, south + 20) if west < 200 else box(west, south, west + 15, north)
        outlines += [near, box(west, south, east, north).difference(near)]
        rows += [
            {"unit_id": f"{block['block_id']}-{space}", **block, "space": space} for space in schema.SPACES
        ]
    rows = pd.DataFrame(rows)
    rows = rows.join(with_ratio(counted(groups, "unit_id", rows["unit_id"])))
    return layer(rows.assign(notes=np.where(rows["dwellings"] > 0, "", "no_dwellings")), outlines)


def make_scenario(groups, blocks, name):
    """S1 is 3 dB quieter, so the flats pass."""
    quieter = groups["section_id"] == "S1"
    groups = groups.assign(verdict=groups["verdict"].mask(quieter, "pass"))
    sections = pd.DataFrame(make_sections(groups, name))
    buildings = make_buildings(groups)
    for period in schema.PERIODS:
        sections[f"roadside_{period}"] -= 3.0 * (sections["section_id"] == "S1")
        buildings[f"change_{period}"] = -3.0 * (buildings["section_id"] == "S1")
        buildings[f"laeq_{period}"] += buildings[f"change_{period}"]
    ratio = [*schema.COUNTS, "exceed_ratio"]
    return ScenarioTables(
        buildings,
        pd.DataFrame(make_units(groups, blocks)[["unit_id", "section_id", "space", *ratio]]),
        sections[["section_id", "roadside_day", "roadside_night", *ratio]],
    )


def make_summary(groups, scenarios):
    def totals(verdicts):
        near, far = counted(groups.assign(verdict=verdicts), "space", schema.SPACES).to_dict("records")
        return {"total": {key: near[key] + far[key] for key in near}, "near": near, "far": far}

    ranges = {way: totals(groups[f"verdict_{way}"]) for way in ("higher", "lower")}
    return {
        "format_version": 1,
        "version": "0.1.0",
        **totals(groups["verdict"]),
        "scenarios": {
            name: one.units[list(schema.COUNTS)].sum().to_dict() for name, one in scenarios.items()
        },
        "scenario_changes": {name: {"sections": ["S1"], "set": {"pavement": "porous"}} for name in scenarios},
        "range": {"decibels": 2.0, **ranges},
        "warnings": ["Section S11 has no level."],
        "warnings_ja": ["区間 S11 には騒音レベルがありません。"],
        "seconds": {"levels": 0.25},
        "settings": Settings().model_dump(mode="json"),
        "inputs": [{"input": "roads", "name": "道路.gpkg", "sha256": "0123abcd" * 8, "credit": '© A, "B"'}],
        "crs": CRS,
        "assumed_share": 13 / 16,
        "calculated_share": 5 / 16,
        "unconfirmed": ["Levels are rounded half up."],
        "unconfirmed_ja": ["レベルは四捨五入します。"],
    }


def make_measurements():
    return pd.DataFrame(
        {
            "id": ["M1", "M2"],
            "section_id": "S1",
            "position": ["roadside", "rear"],
            "laeq_day": [69.85, 52.0],
            "laeq_night": [69.4, 47.0],
            "roadside_day": [70.4, NAN],
            "roadside_night": [70.0, NAN],
            "la95_day": [NAN, 45.0],
            "la95_night": [NAN, 39.0],
            "date": ["2025-11-05", None],
            "zone": pd.Series([None, None], dtype=object),
            "x": NAN,
            "y": NAN,
        }
    ).assign(limit_day=70.0, limit_night=65.0, request_day=75.0, request_night=70.0)


def handmade(name="甲州街道", scenario_names=("排水性舗装",)):
    groups = make_groups()
    blocks = pd.DataFrame({"block_id": [f"{key}-L1" for key in LINES], "section_id": list(LINES)})
    blocks = blocks.assign(
        side="left", length=100.0, setback=4.0, h=7.25, alpha=0.2, w1=12.0, beta=0.4, w2=34.0
    )
    blocks["density"] = 0.45
    buildings, sections = make_buildings(groups), make_sections(groups, name)
    receivers = groups[["building_id", "space", "dwellings", "laeq_day", "laeq_night", "verdict"]].assign(
        floor=1, height=1.2, free_day=groups["laeq_day"], free_night=groups["laeq_night"], dl_buildings=0.0
    )
    receivers = receivers.assign(d1=5.0, d2=0.0, view_angle=180.0, method="section-average", notes="")
    spots = [Point(PLACES[key][0] + 7, PLACES[key][1] - 1) for key in groups["building_id"]]
    exposures = pd.concat([buildings, buildings[buildings["id"] == "corner"].assign(section_id="S10")])
    exposures = pd.DataFrame(exposures[["id", "section_id", "distance", "row"]]).reset_index(drop=True)
    scenarios = {key: make_scenario(groups, blocks, name) for key in scenario_names}
    at_stake = {"dwellings": [2, 3], "dwellings_at_stake": [2, 0]}
    return ResultTables(
        buildings=buildings,
        receivers=layer(receivers.assign(group=range(len(groups))), spots),
        units=make_units(groups, blocks),
        sections=sections,
        points=layer([{"id": "P1", "height": 1.2, "laeq_day": 66.25, "laeq_night": 60.0}], [Point(130, 30)]),
        summary=make_summary(groups, scenarios),
        groups=groups,
        shares=pd.DataFrame(
            {"receiver": np.arange(5, dtype=np.int32), "section_id": pd.Categorical(groups["section_id"][:5])}
            | {f"energy_{period}": 10 ** (groups[f"laeq_{period}"][:5] / 10) for period in schema.PERIODS}
        ),
        exposures=exposures.rename(columns={"id": "building_id"}),
        blocks=blocks,
        roads=sections[["section_id", "lanes", "width", "geometry"]],
        paths=pd.DataFrame({"receiver": [0, 1], "distance": np.array([9.5, 11.5], np.float32)}),
        presets=pd.DataFrame(
            {"section_id": ["S1"], "preset": "porous", "change_day": -3.0, "change_night": -3.0}
        ),
        priorities=pd.DataFrame(
            {"rank": [1, 2], "section_id": ["S1", "S2"], "dwellings": [11, 2], "dwellings_failing": [10, 2]}
            | {"reduction_90": [0.51, 2.5], "reduction_100": [0.51, NAN], "gained_3db": [10, 2]}
            | {"gained_per_km": [100.0, 20.0]}
        ),
        to_measure=pd.DataFrame({"section_id": ["S2", "S10"], "basis": "calculated"} | at_stake),
        to_survey=pd.DataFrame(
            {"id": ["flats", "0012"], "section_id": ["S1", "S10"], "assumed": ["use;dwellings", "storeys"]}
            | {"dwellings": [10, 3], "dwellings_at_stake": [10, 0]}
        ),
        inputs=Inputs(
            buildings[["id", "height", "geometry"]],
            sections[["section_id", "name", "geometry"]],
            terrain=Terrain(np.arange(6.0).reshape(2, 3), -15000.0, -33000.0, 5.0),
            measurements=make_measurements(),
            files=[{"input": "roads", "name": "道路.gpkg", "sha256": "0123abcd" * 8, "credit": ""}],
            warnings=[Text("Section S11 has no level.", "区間 S11 には騒音レベルがありません。")],
        ),
        scenarios=scenarios,
        contours=layer(
            {
                "period": ["day", "day", "night"],
                "level_from": [65.0, 70.0, 65.0],
                "level_to": [70.0, 75.0, 70.0],
            },
            [box(0, -30, 200, -15), box(0, -15, 200, -8), box(0, -15, 200, -8)],
        ),
    )
