"""What a run assumed, left out or doubts, in words."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely

from facade_eval.errors import Text, some_of
from facade_eval.pipeline.calibration import SCALES
from facade_eval.pipeline.power import LEVELS, measured_piece
from facade_eval.pipeline.state import State
from facade_eval.schema import SEPARATOR, TRAFFIC
from facade_eval.site.network import Network
from facade_eval.site.plane import dot, headings
from facade_eval.tables import Inputs, has_flag

# A measured level this far from the traffic's hints at a wrong figure, dB.
ODD_SCALE = 10.0
# More vehicles an hour don't fit on a lane, and a lower storey (m) fits no one.
LANE_CAPACITY = 2500
LOWEST_STOREY = 2.0
# Lines this close together for this long are one road drawn twice, m.
TWIN_DISTANCE = 1.0
TWIN_LENGTH = 20.0

# {n} is how many, and {ids} the first few.
_OF_SECTIONS = {
    "no_level": Text(
        "{n} section(s) lack both traffic and a measured level; the dwellings there are not_evaluated: {ids}.",
        "{n} 区間に交通量も実測値もない部分があり、その住居は未評価です: {ids}",
    ),
    "calculated": Text(
        "{n} section(s) rest on traffic alone, which on average runs 3 dB or more above measurements: {ids}.",
        "{n} 区間は交通量だけからの推計で、平均して 3 dB 以上高めになります。実測を勧めます: {ids}",
    ),
    "no_vehicles": Text(
        "{n} section(s) have zero traffic by day or night, and are silent then; leave unknown counts blank: {ids}.",
        "{n} 区間は昼間または夜間の交通量が 0 のため、無音としました。不明な場合は空欄にしてください: {ids}",
    ),
    "crowded": Text(
        "{n} section(s) have over 2,500 vehicles per lane and hour; a 12- or 24-hour total must be divided: {ids}.",
        "{n} 区間は1車線1時間あたり 2,500 台を超えます。12・24時間交通量なら1時間あたりに直してください: {ids}",
    ),
    "speed_clamped": Text(
        "On {n} section(s) the speed is outside the formula's range, and was clamped to it: {ids}.",
        "{n} 区間の速度は式の適用範囲外のため、範囲の端の値で計算しました: {ids}",
    ),
    "pavement": Text(
        "On {n} section(s) the edition has no figures for the pavement and flow; dense asphalt stands in: {ids}.",
        "{n} 区間の舗装と走行状態にはこの版の係数がなく、密粒舗装として計算しました: {ids}",
    ),
    "pavement_age": Text(
        "On {n} section(s) a low-noise pavement has no pavement_age and is taken as new, when it is quietest: {ids}.",
        "{n} 区間の低騒音舗装は経過年数(pavement_age)がなく、最も静かな新設時として計算しました: {ids}",
    ),
    "odd_scale": Text(
        "On {n} section(s) the measured level is over 10 dB from what the traffic gives; check both: {ids}.",
        "{n} 区間で実測値と交通量からの計算値が 10 dB 以上違います。両方を確認してください: {ids}",
    ),
    "overruled": Text(
        "On {n} section(s) a measured level gives way to that of a road beside or below: {ids}.",
        "{n} 区間は併設道路の実測値と異なるため、実測値と一致しません(下の道路の実測値を優先): {ids}",
    ),
    "behind_barrier": Text(
        "On {n} section(s) the measured level is taken to be from behind the barrier that runs along it: {ids}.",
        "{n} 区間の実測値は、沿道の遮音壁の背後で測ったものとして扱いました: {ids}",
    ),
    "not_trunk": Text(
        "{n} municipal section(s) of under four lanes have no near space; their dwellings are counted as far: {ids}.",
        "{n} 区間は4車線未満の市町村道のため近接空間がなく、住居は非近接空間として数えました: {ids}",
    ),
    "in_tunnel": Text(
        "On {n} section(s) only a tunnel has a measured level, which is not used: {ids}.",
        "{n} 区間の実測値はトンネル部分にしかないため、使いません: {ids}",
    ),
    "odd_height": Text(
        "On {n} section(s) road_height doesn't fit the structure; it is kept, but is 0 on the ground: {ids}.",
        "{n} 区間の路面高さ(road_height)が道路構造と合いません。平面は 0 m、ほかは入力値で計算しました: {ids}",
    ),
    "narrow": Text(
        "On {n} section(s) the lanes and median put the source lines outside the width; check these: {ids}.",
        "{n} 区間は、車線数と中央帯から求めた音源が幅員の外に出ます。値を確認してください: {ids}",
    ),
    "twins": Text(
        "On {n} section(s) lines with different attributes lie on one another, and both sound: {ids}.",
        "{n} 区間で属性の違う線が重なっており、両方の交通量を数えています。重複なら削除してください: {ids}",
    ),
}
_OF_BUILDINGS = {
    "in_road": Text(
        "{n} building(s) reach into a road's stated width, and are evaluated at its edge: {ids}.",
        "{n} 棟が道路幅員の内側にかかるため、道路端で評価しました: {ids}",
    ),
    "enclosed": Text(
        "{n} building(s) have no free wall, and are evaluated outside the buildings around them: {ids}.",
        "{n} 棟は他の建物に囲まれているため、その外側で評価しました: {ids}",
    ),
    "beyond_band": Text(
        "{n} block(s) of flats reach past 50 m; the dwellings there are in dwellings_beyond, and not counted: {ids}.",
        "{n} 棟の集合住宅は 50 m の外に及び、その分の戸数(dwellings_beyond)は数えていません: {ids}",
    ),
    "road_missing": Text(
        "{n} building(s) lack the noise of another road or section within 50 m, which has no level: {ids}.",
        "{n} 棟は、50 m 以内の別の道路・区間に騒音レベルがないため、その寄与を含みません: {ids}",
    ),
    "no_zone": Text(
        "{n} building(s) stand in a zone with no 類型, and are not evaluated: {ids}.",
        "{n} 棟は類型指定のない地域にあり、未評価です: {ids}",
    ),
    "off_ground": Text(
        "{n} building(s) face a road off the ground, which this method does not describe; method = auto does: {ids}.",
        "{n} 棟は高架・盛土・切土の道路に面し、この手法の適用外です。method = auto を勧めます: {ids}",
    ),
    "barrier_ignored": Text(
        "{n} building(s) stand near a barrier, which this method ignores; method = auto does not: {ids}.",
        "{n} 棟の近くの遮音壁は、この手法では考慮されません。method = auto を勧めます: {ids}",
    ),
    "methods_differ": Text(
        "In {n} building(s) the section average and the ray method give different verdicts: {ids}.",
        "{n} 棟は区間平均と音線法で判定が異なります: {ids}",
    ),
    "lived_in": Text(
        "{n} building(s) of use `other` have dwellings given, which are counted: {ids}.",
        "用途が非住居の {n} 棟に戸数の入力があり、住居として数えました: {ids}",
    ),
    "low": Text(
        "{n} building(s) are too low for their storeys; receivers follow the storeys, shielding the height: {ids}.",
        "{n} 棟は階数に対して高さが足りません。予測点は階数、遮蔽は高さに従いました: {ids}",
    ),
    "near_aa": Text(
        "{n} building(s) in the near space of zone AA are held to 50/40 dB, not 70/65 (unconfirmed): {ids}.",
        "{n} 棟は AA 類型の近接空間にあり、50/40 dB で評価しました(70/65 の適用は未確認): {ids}",
    ),
}
_OF_POINTS = {
    "no_road": Text(
        "{n} point(s) have no road with a level in range, and get no level: {ids}.",
        "{n} 地点は範囲内に騒音レベルのある道路がなく、予測値がありません: {ids}",
    ),
    "in_building": Text(
        "{n} point(s) lie inside a footprint, which is left out for them: {ids}.",
        "{n} 地点は建物の中にあるため、その建物を除いて計算しました: {ids}",
    ),
}


def _about(
    texts: dict[str, Text], table: pd.DataFrame, key: str, marked: dict[str, object]
) -> Iterator[Text]:
    for code, text in texts.items():
        ids = table[key][
            np.asarray(marked[code] if code in marked else has_flag(table["notes"], code))
        ].unique()
        if len(ids):
            yield Text(
                *(words.format(n=f"{len(ids):,}", ids=some_of(sorted(ids[:100])[:6])) for words in text)
            )


def _twins(network: Network) -> np.ndarray:
    """The pieces that lie along another chain on the same level."""
    segments = network.segments
    direction, length = headings(segments.ends)
    one, other = network.tree.query(shapely.centroid(network.lines), "dwithin", TWIN_DISTANCE)
    twin = (segments.chain[one] != segments.chain[other]) & (
        np.abs(segments.height[one] - segments.height[other]) < 1
    )
    twin = np.unique(one[twin & (np.abs(dot(direction[one], direction[other])) > 0.9999)])
    return np.bincount(segments.piece[twin], length[twin], len(network.pieces)) > TWIN_LENGTH


def _of_sections(state: State, scenario: bool = False) -> Iterator[Text]:
    roads = state.sources.roads
    sounding, measured = roads["roadside_day"].notna(), roads[LEVELS].to_numpy(float)
    scale = 10 * np.log10(roads[SCALES].to_numpy())
    marked = {
        "calculated": sounding & (roads["basis"] == "calculated"),
        "no_vehicles": sounding & (state.sources.power.sum(axis=1) == 0).any(axis=1),
        "crowded": (
            roads[list(TRAFFIC)].to_numpy(float).reshape(-1, 2, 2).sum(axis=2).max(axis=1)
            > LANE_CAPACITY * roads["lanes"]
        ),
        "pavement": sounding & ~roads["pavement_known"],
        "pavement_age": sounding & has_flag(roads["assumed"], "pavement_age"),
        "odd_scale": (roads["counted"] | (roads["road_height"] != 0))
        & (np.abs(scale) > ODD_SCALE).any(axis=1),
        "overruled": (np.abs(roads[["roadside_day", "roadside_night"]].to_numpy() - measured) > 1).any(
            axis=1
        ),
        "behind_barrier": roads["barrier_in_section"] & ~np.isnan(measured).all(axis=1),
        "in_tunnel": ~np.isnan(measured).all(axis=1) & (measured_piece(roads) < 0),
        "odd_height": roads["odd_height"],
        "narrow": sounding & (roads["offset"] > roads["width"] / 2),
        "not_trunk": roads["near_width"] == 0,
        "twins": _twins(state.layout.network),
    }
    # A scenario is meant to move a level away from the measured one, and may close a road.
    meant = dict.fromkeys(
        ("overruled", "behind_barrier", "no_vehicles") if scenario else (), np.zeros(len(roads), bool)
    )
    return _about(_OF_SECTIONS, roads, "section_id", marked | meant)


def _of_defaults(assumed: pd.Series, what: Text) -> Iterator[Text]:
    tally: Counter[str] = Counter()
    for text, count in assumed.value_counts().items():
        tally.update(dict.fromkeys(filter(None, text.split(SEPARATOR)), count))
    if tally:
        listed = ", ".join(f"{name} ({count:,})" for name, count in sorted(tally.items()))
        yield Text(
            f"Missing values of {what.en} were assumed; `assumed` names them in each row: {listed}.",
            f"{what.ja}の未入力の値を仮定しました(各行の assumed 列を参照): {listed}",
        )


def _of_inputs(state: State, inputs: Inputs) -> Iterator[Text]:
    copied = state.layout.network.copied
    if copied.sum() >= 1:
        metres, ids = f"{copied.sum():,.0f}", some_of(copied.index[copied > 0])
        yield Text(
            f"{metres} m of road is drawn twice with the same attributes, and counts once: {ids}.",
            f"同じ属性で二重に描かれた道路が {metres} m あり、1本として数えました: {ids}",
        )
    streets = inputs.roads[inputs.roads["road_class"] == "street"]
    if busy := int(streets[[*TRAFFIC, *LEVELS]].gt(0).any(axis=1).sum()):
        yield Text(
            f"{busy} line(s) of class street have traffic or a level, which is not used: a street only cuts blocks.",
            f"street(細街路)の {busy} 本にある交通量・騒音レベルは使いません。street は街区を区切るだけです。",
        )
    averaged = int((np.bincount(state.layout.exposures.building, ~state.by_ray) > 0).sum())
    for given, name in ((inputs.terrain, Text("terrain", "地形")), (inputs.belts, Text("belts", "植樹帯"))):
        if given is not None and averaged:
            yield Text(
                f"The section average leaves out the {name.en}, at {averaged:,} building(s); method = ray does not.",
                f"区間平均の {averaged:,} 棟では{name.ja}を考慮していません。考慮するには method = ray とします。",
            )
    if not len(state.piece):
        yield Text(
            "No building lies within 50 m of a main road.", "幹線道路から 50 m 以内に建物がありません。"
        )


def scenario_cautions(name: str, changed: State, known: list[Text]) -> list[Text]:
    """What a scenario's roads give to doubt, beyond the `known` warnings of the present state."""
    new = (text for text in _of_sections(changed, scenario=True) if text not in known)
    return [Text(f"Scenario {name}: {text.en}", f"シナリオ {name}: {text.ja}") for text in new]


def cautions(
    state: State, inputs: Inputs, buildings: pd.DataFrame, sections: pd.DataFrame, points: pd.DataFrame
) -> list[Text]:
    """The warnings of a run, after those of its inputs."""
    given = state.layout.buildings
    marked: dict[str, object] = {
        "lived_in": (given["use"] == "other") & (given["dwellings"] > 0),
        "low": (given["storeys"] > 1) & (given["height"] < LOWEST_STOREY * given["storeys"]),
        "near_aa": (buildings["zone"] == "AA") & (buildings["space"] == "near"),
    }
    return [
        *inputs.warnings,
        *_of_sections(state),
        *_of_defaults(sections["assumed"], Text("sections", "区間")),
        *_of_defaults(state.layout.buildings["assumed"], Text("buildings", "建物")),
        *_about(_OF_BUILDINGS, buildings, "id", marked),
        *_about(_OF_POINTS, points, "id", {}),
        *_of_inputs(state, inputs),
    ]
