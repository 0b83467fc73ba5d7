"""Every column that we read: the headers it goes by, its units, its words and its limits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from facade_eval import schema
from facade_eval.inputs.cells import key


@dataclass(frozen=True)
class Field:
    """`aliases` are other headers, best first, parted by spaces. `raw` cells are left to the reader."""

    kind: Literal["text", "id", "number", "whole", "word", "flag", "year", "date", "raw"]
    aliases: str = ""
    low: float = -math.inf
    high: float = math.inf
    units: Mapping[str, float] = field(default_factory=dict)
    words: Mapping[str, str] = field(default_factory=dict)  # the key of a spelling: our word
    unknown: tuple[float, ...] = ()  # codes that stand for a gap
    step: float = 1.0  # of a whole number


Fields = Mapping[str, Field]


def units(names: str) -> dict[str, float]:
    return dict.fromkeys(names.split(), 1.0)


def words(spellings: Mapping[str, str]) -> dict[str, str]:
    return {key(each): word for word, others in spellings.items() for each in (word, *others.split())}


METRES = {**units("m メートル meters metres"), "cm": 0.01, "mm": 0.001, "ft": 0.3048}
DECIBELS = units("db dba db(a) デシベル")
PER_HOUR = units("台 台/h 台/時 台/時間 /h veh/h vph")
SPEED = {**units("km/h km/時 kmh kph km キロ"), "mph": 1.609344}
PERCENT = units("%")

FLAGS = words(
    {
        "1": "true yes y t ○ 〇 ◯ ● ✓ 有 有り あり はい 該当 一方通行 一通 吸音 吸音性",
        "0": "false no n f × ✕ 無 無し なし いいえ 非該当 双方向 両方向 対面 対面通行 反射 反射性",
    }
)
# The numbers are PLATEAU's building usage codes. 文教厚生施設 (422) mixes schools and hospitals with temples.
USES = words(
    {
        "house": "411 住宅 戸建 戸建て 戸建住宅 戸建て住宅 一戸建 一戸建て 一戸建住宅 一戸建て住宅 独立住宅 専用住宅 "
        "住居 住居専用 detached houses",
        "apartment": "412 414 共同住宅 集合住宅 店舗等併用共同住宅 店舗併用共同住宅 マンション アパート 長屋 長屋建 "
        "寄宿舎 寮 団地 apartments flats",
        "mixed": "413 415 併用住宅 併用 店舗等併用住宅 店舗併用住宅 作業所併用住宅 兼用住宅 店舗兼住宅 住商併用 "
        "住商併用建物 住居併用工場",
        "school": "422 学校 文教厚生施設 教育施設 教育文化施設 小学校 中学校 高等学校 高校 大学 幼稚園 保育園 保育所 "
        "kindergarten",
        "hospital": "病院 診療所 医療施設 厚生医療施設 福祉施設 老人ホーム",
        "other": "401 402 403 404 421 431 441 451 452 453 454 非住居 非住宅 その他 業務施設 商業施設 宿泊施設 "
        "商業系複合施設 官公庁施設 運輸倉庫施設 工場 農林漁業用施設 供給処理施設 防衛施設 店舗 事務所 倉庫 車庫 物置 "
        "ホテル 神社 寺院 空家 空き家 無壁舎 office shop factory warehouse commercial industrial retail",
    }
)
ROAD_CLASSES = words(
    {
        "expressway": "高速自動車国道 高速道路 高速 都市高速道路 都市高速 自動車専用道路 高速自動車国道等 motorway",
        "national": "一般国道 国道 直轄国道 補助国道",
        "prefectural": "都道府県道 一般都道府県道 主要地方道 主要地方道(都道府県道) 都道 道道 府道 県道 一般県道 "
        "一般都道 一般府道 一般道道",
        "municipal": "市町村道 市区町村道 区市町村道 4車線以上の市町村道 主要地方道(指定市市道) 指定市の一般市道 市道 "
        "区道 特別区道 町道 村道",
        "street": "街路 細街路 生活道路 区画道路 私道",
    }
)
STRUCTURES = words(
    {
        "ground": "平面 平面道路 平坦 地上 at-grade",
        "viaduct": "高架 高架道路 高架橋 橋梁 橋 bridge elevated",
        "embankment": "盛土 盛り土 盛土道路",
        "cutting": "切土 切り土 切土道路 掘割 堀割 掘割道路 半地下",
        "tunnel": "トンネル 隧道 地下",
    }
)
PAVEMENTS = words(
    {
        "dense": "密粒 密粒舗装 密粒度 密粒度アスファルト 密粒アスファルト 密粒度舗装 "
        "通常 通常舗装 アスファルト asphalt",
        "porous": "排水性 排水性舗装 低騒音 低騒音舗装 高機能舗装 高機能舗装I型 ポーラス ポーラスアスファルト",
        "type2": "高機能舗装II型 高機能II型 高機能舗装2型 II型",
    }
)


def _traffic(vehicle: str, period: str, english: str) -> Field:
    spellings = (
        f"{period}間{vehicle}車 {vehicle}車{period}間 {period}間{vehicle}車交通量 {vehicle}車交通量{period}間 "
        f"{period}間交通量{vehicle}車 {period}間{vehicle} {vehicle}{period}間 {period}{vehicle} {vehicle}{period} "
        f"{period}{vehicle}車 {vehicle}車{period} {period}間{vehicle}車類 {vehicle}車類{period}間"
    )
    return Field("number", f"{spellings} {english}", 0, 30_000, PER_HOUR)


def level(period: str, more: str = "") -> Field:
    spellings = (
        f"{period}間等価騒音レベル 等価騒音レベル{period}間 {period}間騒音レベル 騒音レベル{period}間 {period}間LAeq "
        f"LAeq{period}間 LAeq{period} {period}間Leq Leq{period}間 {period}間等価騒音レベルLeq "
        f"{period}間等価騒音レベルLAeq 等価騒音レベルLeq{period}間 等価騒音レベルLAeq{period}間 {period}間実測値 "
        f"{period}間測定値 測定値{period}間 測定結果{period}間"
    )
    return Field("number", f"{spellings} {more}", 10, 120, DECIBELS)


_HEIGHT = "高さ 建物高さ 建物高 建物の高さ 計測高さ measuredHeight building_height bldg_height"
# `district` is a 用途地域, by name or code; `zone` may be that too, or the 類型 itself.
ZONING: Fields = {
    "zone": Field("raw", "類型 地域類型 地域の類型 環境基準類型 類型区分 ruikei"),
    "district": Field(
        "raw",
        "A29_005 YoutoName 用途地域 用途地域名 用途地域名称 youto youto_name A29_004 YoutoCode "
        "districtsAndZonesType 用途地域コード youto_code zone_code zone_name zoning",
    ),
}
BUILDINGS: Fields = {
    "id": Field("id", "建物ID building_id bldg_id 建物番号 家屋番号 gml_id osm_id"),
    "height": Field("number", _HEIGHT, 0.01, 1000, METRES, unknown=(0, -9999, 9999)),
    "storeys": Field(
        "whole",
        "階数 地上階数 建物階数 storeysAboveGround stories floors levels building:levels",
        1,
        200,
        units("階 階建 階建て f 層"),
        unknown=(0, -9999, 9999),
    ),
    "use": Field("word", "用途 建物用途 主要用途 建物の用途 usage", words=USES, unknown=(461,)),
    "dwellings": Field(
        "whole",
        "戸数 住戸数 住居等戸数 住宅戸数 世帯数 households building:flats",
        0,
        10_000,
        units("戸 世帯"),
    ),
    **ZONING,
    "insulation": Field("number", "防音性能 防音性能値 遮音性能", 0, 70, DECIBELS),
    "assumed": Field("text"),
    "notes": Field("text"),
}
ROADS: Fields = {
    "section_id": Field(
        "id",
        "評価区間番号 区間番号 区間ID 評価区間ID 評価区間 section 交通調査基本区間番号 基本区間番号 census",
    ),
    "census_id": Field(
        "id", "交通調査基本区間番号 基本区間番号 センサス区間番号 センサス番号 census 交通量調査単位区間番号"
    ),
    "name": Field("text", "路線名 道路名 路線名称 道路名称 名称 road_name"),
    "route": Field("id", "路線番号 ref route_no route_number"),
    "road_class": Field("word", "道路種別 道路の種類 道路区分 道路分類", words=ROAD_CLASSES),
    # Each carriageway of a three-lane road gets 1.5.
    "lanes": Field("whole", "車線数 車線 車線数合計", 0.5, 20, units("車線 lanes"), step=0.5),
    "width": Field("number", "道路部幅員 幅員 道路幅員 道路幅 全幅員 総幅員", 0.1, 200, METRES),
    "median": Field("number", "中央帯幅員 中央帯 中央分離帯幅員 中央分離帯幅", 0, 100, METRES),
    "oneway": Field("flag", "一方通行"),
    "structure": Field("word", "道路構造 構造", words=STRUCTURES),
    "road_height": Field("number", "路面高さ 路面高 道路高さ 高架高さ road_heigh", -100, 200, METRES),
    "gradient": Field("number", "縦断勾配 勾配", -30, 30, PERCENT),
    "pavement": Field("word", "舗装 舗装種別 舗装種類 舗装の種類 路面種別", words=PAVEMENTS),
    "pavement_age": Field("number", "舗装経過年数 経過年数 pavement_a", 0, 100, units("年 years y")),
    "flow": Field(
        "word",
        "走行状態",
        words=words({"steady": "定常 定常走行", "non-steady": "非定常 非定常走行 unsteady"}),
    ),
    "speed": Field(
        "number",
        "走行速度 速度 平均走行速度 平均速度 規制速度 制限速度 指定最高速度 最高速度 maxspeed",
        1,
        300,
        SPEED,
    ),
    # A Shapefile cuts names to ten letters.
    "light_day": _traffic("小型", "昼", "day_light"),
    "heavy_day": _traffic("大型", "昼", "day_heavy"),
    "light_night": _traffic("小型", "夜", "night_light light_nigh"),
    "heavy_night": _traffic("大型", "夜", "night_heavy heavy_nigh"),
    "laeq_day": level("昼"),
    "laeq_night": level("夜"),
    "basis": Field("word", words=words(dict.fromkeys(schema.BASES, ""))),
    "residual_day": Field("number", "昼間残留騒音 残留騒音昼間 residual_d", 0, 100, DECIBELS),
    "residual_night": Field("number", "夜間残留騒音 残留騒音夜間 residual_n", 0, 100, DECIBELS),
    "fiscal_year": Field("year", "評価年度 評価の実施年度 年度 fiscal_yea", 1990, 2200),
    "assumed": Field("text"),
}
BARRIERS: Fields = {
    "height": Field("number", "高さ 壁高 壁の高さ 遮音壁高さ", 0.01, 100, METRES),
    "on_road": Field("flag", "路面上 路面基準 高架上"),
    "absorptive": Field("flag", "吸音性 吸音"),
    "transmission_loss": Field("number", "透過損失 音響透過損失 transmissi", 0, 200, DECIBELS),
}
BELTS: Fields = {
    "kind": Field(
        "word",
        "種類 種別",
        words=words(
            {"trees": "tree forest wood 樹林 樹林帯 樹木 植樹帯 林", "grass": "lawn 草地 芝生 芝地 芝"}
        ),
    ),
    "height": Field("number", "高さ 樹高", 0, 100, METRES),
}
POINTS: Fields = {
    "id": Field("id", "地点番号 地点ID 地点名 地点 point_id name"),
    "height": Field("number", "高さ 地上高 地上高さ 地上からの高さ 予測高さ", 0, 1000, METRES),
}
COORDINATES: Fields = {
    "longitude": Field("number", "経度 東経 lon lng long", -180, 180, units("度 °")),
    "latitude": Field("number", "緯度 北緯 lat", -90, 90, units("度 °")),
    "x": Field("number", "x座標 easting", -1e8, 1e8, METRES),
    "y": Field("number", "y座標 northing", -1e8, 1e8, METRES),
}
