"""From measured points to each section's level at the road edge, and its residual noise."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from facade_eval import schema
from facade_eval.acoustics import emission
from facade_eval.errors import Text
from facade_eval.inputs import cells
from facade_eval.inputs.findings import Findings, Source, listed, shown
from facade_eval.inputs.levels import PERCENTILES, energy_mean
from facade_eval.inputs.road_keys import RoadKeys
from facade_eval.inputs.routes import routes
from facade_eval.settings import Settings
from facade_eval.site.network import Network, build_network
from facade_eval.site.road_defaults import LANE_WIDTH, with_traffic

EDGE_HEIGHT = 1.2  # m
WALL_REFLECTION = 2.0  # dB that a wall 1–2 m behind the microphone adds
# Metres from the road edge within which a point given by coordinates finds its road.
FARTHEST = {"roadside": 50.0, "rear": 200.0}
# Coordinates only choose the road. A point this far out with no stated distance is worth a warning.
_OFF_THE_EDGE = 5.0

_LAEQ, _ROADSIDE, _RESIDUAL, _LA95 = (
    [f"{stem}_{period}" for period in schema.PERIODS] for stem in ("laeq", "roadside", "residual", "la95")
)
_PERCENTILES = [f"{name}_{period}" for name in PERCENTILES for period in schema.PERIODS]
_KEPT = ["id", "section_id", "position", *_LAEQ, *_ROADSIDE, *_PERCENTILES, "date", "zone", "x", "y"]


class _CrossSection:
    """The source lines of a long straight road like one piece, seen from its edge or from a microphone."""

    def __init__(self, network: Network, piece: int) -> None:
        self.piece = own = network.pieces.iloc[piece]
        pairs = network.companions[(network.companions["piece"] == piece) & ~network.companions["stacked"]]
        # Metres behind the centreline. The edge of a pair of carriageways is the outer one.
        self.lines = [0.0, abs(pairs["lateral"].iloc[0])] if len(pairs) else [-own["offset"], own["offset"]]
        self.pieces = network.pieces.iloc[[piece, *pairs["other"][:1]]]
        self.edge = own["width"] / 2
        self.kerb = min(own["lanes"] * LANE_WIDTH / 2 + own["median"] / 2, self.edge)
        self.centre = -self.lines[1] / 2 if len(pairs) else 0.0

    def spreading(self, across: float, height: float) -> float:
        """dB at a place, less a constant: an infinite line gives 1/r. A source is never taken as nearer than 1 m."""
        distances = np.hypot(across + np.array(self.lines), height - self.piece["road_height"])
        return float(10 * np.log10(np.mean(1 / np.maximum(distances, 1.0))))

    def to_edge(self, point: Any) -> float:
        """dB to add to a microphone's level for that at the road edge, 1.2 m up, with no wall behind it."""
        stated = (
            self.edge + point.distance,
            self.centre + point.centre_distance,
            self.kerb + point.kerb_distance,
        )
        across = next((each for each in stated if not np.isnan(each)), self.edge)
        height = EDGE_HEIGHT if np.isnan(point.height) else point.height
        moved = self.spreading(self.edge, EDGE_HEIGHT) - self.spreading(across, height)
        return moved - WALL_REFLECTION if point.wall > 0 else moved

    def calculated(self, model: str) -> Any:
        """dB by day and night at the edge from traffic, less a constant; NaN without traffic."""
        pieces = with_traffic(pd.DataFrame(self.pieces), pd.Series(False, self.pieces.index))
        power = np.zeros(2)
        for vehicle in schema.VEHICLES:
            state = {name: pieces[name].to_numpy() for name in ("speed", "flow", "pavement", "pavement_age")}
            one = emission.vehicle_power(
                model, vehicle, expressway=pieces["road_class"].to_numpy() == "expressway", **state
            )
            counts = pieces[[f"{vehicle}_{period}" for period in schema.PERIODS]].to_numpy(float)
            power += emission.line_power(one.level[:, None], counts, one.speed[:, None]).sum(axis=0)
        return 10 * np.log10(np.where(power > 0, power, np.nan)) + self.spreading(self.edge, EDGE_HEIGHT)


class _Survey:
    """The points of a run, and the pieces of road that they may belong to."""

    def __init__(self, network: Network, points: pd.DataFrame, has_own_ids: bool, findings: Findings) -> None:
        self.network, self.pieces, self.points, self.findings = network, network.pieces, points, findings
        self.has_own_ids = has_own_ids
        self.keys = RoadKeys(network.given)
        self.shapes = self.pieces.geometry.to_numpy()

    def tell(
        self, rows: Iterable[Any], en: str, ja: str, remedy: Text | None = None, column: str = ""
    ) -> None:
        """A warning about some points, or with a remedy a fault."""
        for file, points in self.points.loc[list(rows)].groupby("file", sort=False):
            ids = points.groupby("row")["id"].first()
            source = Source("measurements", file, self.findings, "row", ids)
            if remedy is None:
                source.warn(en, ja, ids.index)
            else:
                source.fault(Text(en, ja), remedy, ids.index, column)

    def pieces_of(self, point: Any) -> list[int]:
        """A piece for each section that a point speaks for: the nearest to it, else the section's longest."""
        named = [self.keys.of_route(route) for route in routes(point.route)] + [self.keys.of_name(point.name)]
        named_pieces = next((each for each in named if len(each)), np.empty(0, int))
        own = self.keys.of_section(point.section_id) if pd.notna(point.section_id) else np.empty(0, int)
        if pd.notna(point.section_id) and not len(own) and (np.isnan(point.x) or self.has_own_ids):
            return []
        if np.isnan(point.x):
            chosen = self.pieces.iloc[own if len(own) else named_pieces]
            return list(chosen.length.groupby(chosen["section_id"]).idxmax())
        beyond = (
            shapely.distance(self.shapes, shapely.Point(point.x, point.y))
            - self.pieces["width"].to_numpy() / 2
        )
        near = np.flatnonzero((beyond <= FARTHEST[point.position]) & (self.pieces["structure"] != "tunnel"))
        found = next((each for each in (own, np.intersect1d(near, named_pieces), near) if len(each)), near)
        if not len(found):
            return []
        # Under a viaduct, the point belongs to the road on the ground; the engine scales both.
        cost = (
            np.maximum(beyond[found], 0)
            + self.pieces["road_height"].abs().to_numpy()[found]
            + beyond[found] / 1e3
        )
        piece = int(found[np.argmin(cost)])
        unstated = np.isnan([point.distance, point.kerb_distance, point.centre_distance]).all()
        if point.position == "roadside" and unstated and beyond[piece] > _OFF_THE_EDGE:
            self.tell(
                [point.Index],
                f"a point lies {beyond[piece]:.0f} m from the road edge by its coordinates, and is taken to be at the "
                "edge. If it is not, give its distance.",
                f"道路端から {beyond[piece]:.0f} m の座標を道路端とみなしました。違えば距離を入力してください。",
            )
        return [piece]

    def linked(self) -> pd.DataFrame:
        """The points, once for each of their sections, with its `piece` and the levels at its edge."""
        pieces = pd.Series(
            [self.pieces_of(point) for point in self.points.itertuples()], self.points.index, object
        )
        lost = self.points[pieces.map(len) == 0]
        placeless = lost[["section_id", "route", "name", "x"]].isna().all(axis=1)
        remedy = Text(
            "Give a section_id, route or name that the roads have, or coordinates beside a main road.",
            "道路と同じ区間番号・路線番号・路線名か、幹線道路沿いの座標を入力してください。",
        )
        self.tell(
            lost.index[placeless], "The point has no place.", "地点の位置がありません。", remedy, "section_id"
        )
        names = listed(lost["section_id"].fillna(lost["id"])[~placeless], 10)
        self.tell(
            lost.index[~placeless],
            f"points that match no main road are not used: {names}.",
            f"道路と対応づかない地点は使っていません: {names}。",
            remedy if len(lost) == len(self.points) else None,
        )
        links = self.points.assign(piece=pieces).explode("piece").dropna(subset="piece")
        links["piece"] = links["piece"].astype(int)
        links["section_id"] = self.pieces["section_id"].to_numpy()[links["piece"]]
        roadside = (links["position"] == "roadside").to_numpy()
        change = np.array(
            [_CrossSection(self.network, each.piece).to_edge(each) for each in links.itertuples()]
        )
        links[_ROADSIDE] = links[_LAEQ].to_numpy(float) + np.where(roadside, change, np.nan)[:, None]
        links[_RESIDUAL] = np.where(
            links[_RESIDUAL].isna() & ~roadside[:, None], links[_LA95].to_numpy(float), links[_RESIDUAL]
        )
        moved = roadside & (np.abs(change + WALL_REFLECTION * (links["wall"] > 0)) > 0.05)
        self.tell(
            links.index[moved & (self.pieces["structure"].to_numpy()[links["piece"]] != "ground")],
            "the road is off the ground, and the move to its edge allows for distance only, not for shielding.",
            "平面でない道路の地点は、距離減衰だけで道路端に補正しました。",
        )
        unused = links[[*_ROADSIDE, *_RESIDUAL, "borrow_from"]].isna().all(axis=1)
        self.tell(
            links.index[unused],
            "points with no roadside L_Aeq and no rear L_A95 change nothing.",
            "道路端の LAeq も背後地の LA95 もない地点は、評価に使っていません。",
        )
        return links

    def of_sections(self, links: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
        """The energy mean over each section's points of its latest fiscal year."""
        links = links.dropna(subset=columns, how="all")
        year = (pd.to_datetime(links["date"]) - pd.DateOffset(months=3)).dt.year  # 年度 starts in April
        old = (year < year.groupby(links["section_id"].to_numpy()).transform("max")).to_numpy()
        self.tell(
            links.index[old],
            "a section's points of earlier fiscal years are not used.",
            "同じ区間に新しい年度の測定がある地点は使っていません。",
        )
        links = links[~old]
        self.tell(
            links.index[links["section_id"].duplicated(keep=False)],
            "a section with several points gets their energy mean.",
            "複数の地点がある区間には、エネルギー平均を使いました。",
        )
        return links.groupby("section_id")[columns].agg(energy_mean).astype(float)

    def borrowed(self, links: pd.DataFrame, measured: pd.DataFrame, model: str) -> pd.DataFrame:
        """準用: the lender's level, plus the difference between the two sections' levels calculated from traffic."""
        lenders = links.dropna(subset=_ROADSIDE, how="all")
        found = {}
        for point in links[
            links["borrow_from"].notna() & ~links["section_id"].isin(measured.index)
        ].itertuples():
            sections = self.pieces["section_id"].to_numpy()[self.keys.of_section(point.borrow_from)]
            by_id = lenders["section_id"][
                lenders["id"].map(cells.loose_id) == cells.loose_id(point.borrow_from)
            ]
            lender = next(
                (each for each in (sections if len(sections) else by_id) if each in measured.index), None
            )
            if lender is None or point.section_id in found:
                why = "has no measured level" if lender is None else "is this section's second lender"
                self.tell(
                    [point.Index],
                    f'"{shown(point.borrow_from)}" {why}.',
                    f"{shown(point.borrow_from)} からは準用できません。",
                    Text(
                        "Name one measured section or point.", "実測のある区間か地点を1つ指定してください。"
                    ),
                    "borrow_from",
                )
                continue
            own = _CrossSection(self.network, point.piece)
            other = _CrossSection(self.network, self._longest(lender))
            change = own.calculated(model) - other.calculated(model)
            if np.isnan(change).any():
                self.tell(
                    [point.Index],
                    "a borrowed level is taken unchanged, since one of the two sections has no traffic.",
                    "交通量のない区間があるため、準用するレベルは補正していません。",
                )
            if own.piece["structure"] != other.piece["structure"]:
                self.tell(
                    [point.Index],
                    "a level is borrowed from a road of another structure.",
                    "構造の異なる道路から準用しています。",
                )
            found[point.section_id] = measured.loc[lender].to_numpy() + np.nan_to_num(change)
        return pd.DataFrame(list(found.values()), index=list(found), columns=_ROADSIDE, dtype=float)

    def _longest(self, section_id: str) -> int:
        return int(self.pieces.length[self.pieces["section_id"] == section_id].idxmax())


def with_measurements(
    roads: GeoDataFrame, points: pd.DataFrame, settings: Settings, findings: Findings
) -> tuple[GeoDataFrame, pd.DataFrame]:
    """The roads with laeq_*, basis and residual_* from the points, and the points as `Inputs.measurements`.

    A level holds for a whole section, so lines without a section_id get the one that the run would give them.
    """
    street = roads["road_class"] == "street"
    points = points.copy()
    only_la95 = points[_LAEQ].isna().all(axis=1) & points[_LA95].notna().any(axis=1)
    points["position"] = points["position"].fillna(only_la95.map({True: "rear", False: "roadside"}))
    if street.all() or points.empty:
        return roads, pd.DataFrame(columns=_KEPT)
    network = build_network(roads)
    survey = _Survey(network, points, bool(roads["section_id"][~street].notna().all()), findings)
    if not survey.has_own_ids:
        roads = pd.concat([network.given, roads[street]], ignore_index=True)[roads.columns].astype(
            roads.dtypes
        )
    links = survey.linked()
    measured = survey.of_sections(links, _ROADSIDE)
    in_layer = roads[roads["basis"] != "borrowed"].groupby("section_id")[_LAEQ].median().dropna(how="all")
    lending = measured.combine_first(in_layer.set_axis(_ROADSIDE, axis=1))[_ROADSIDE]
    roads = roads.copy()
    for basis, levels in (
        ("borrowed", survey.borrowed(links, lending, settings.model)),
        ("measured", lending.loc[measured.index]),
    ):
        own = roads["section_id"].isin(levels.index)
        roads.loc[own, _LAEQ] = levels.loc[roads["section_id"][own]].to_numpy()
        roads.loc[own, "basis"] = basis
    for name, levels in survey.of_sections(links, _RESIDUAL).items():
        roads[name] = roads["section_id"].map(levels).astype(float).fillna(roads[name])
    kept = links.dropna(subset=[*_LAEQ, *_PERCENTILES], how="all")
    kept = kept.assign(date=pd.to_datetime(kept["date"]).dt.strftime("%Y-%m-%d").astype("str"))
    return roads, kept[_KEPT].sort_values(["section_id", "id"]).reset_index(drop=True)
