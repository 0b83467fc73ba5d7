"""What `explain` shows. Rows are those of `tables.ResultTables`, and pairs are day and night."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
from geopandas import GeoDataFrame

from facade_eval.arrays import Floats
from facade_eval.settings import Settings


class Formula(NamedTuple):
    """L_WA = a + b lg V + c lg(1 + y) + pavement, in dB."""

    a: float
    b: float
    c: float
    pavement: float


class Emitter(NamedTuple):
    """The piece of a road, or of one carriageway, that is nearest to the receiver."""

    piece: pd.Series
    formulas: dict[str, Formula]  # by vehicle; empty without traffic
    power: Floats  # dB a metre, from the traffic
    scale: Floats  # dB that a measurement adds


class Straight(NamedTuple):
    """A source line as if it were straight and endless, with its emitter's traffic."""

    emitter: Emitter
    share: float  # of the emitter's traffic
    distance: float
    slant: float
    level: Floats


class Line(NamedTuple):
    """A row of `paths`, with what lies behind it."""

    terms: pd.Series
    straight: list[Straight]
    detours: Floats  # m over X, Y and Z, below 0 where the source is in view
    rear: Floats  # ΔL(β, d1) and ΔL(β, d2)


class Road(NamedTuple):
    """One road as one receiver hears it."""

    exposure: pd.Series
    block: pd.Series | None
    emitters: list[Emitter]
    lines: list[Line]
    other_settings: bool  # in a merged result, its stored power and block may follow other settings

    @property
    def through_block(self) -> bool:
        """Whether the block's mean cross-section stands between the road and the receiver."""
        terms = self.lines[0].terms
        return self.block is not None and terms["line"] != "all" and bool(terms["shielded"])


@dataclass(frozen=True)
class Calculation:
    """Frames keep the result's index, which its row numbers refer to."""

    building: pd.Series
    settings: Settings
    lanes: float  # of the widest road within 50 m
    receivers: GeoDataFrame
    groups: pd.DataFrame
    exposures: pd.DataFrame
    paths: pd.DataFrame
    shares: pd.DataFrame
    # By receiver: the loudest by day, and the loudest by night if that is another.
    worked: dict[int, list[Road]]
    # Around the building, for the picture; footprints have a height.
    footprints: GeoDataFrame
    pieces: GeoDataFrame
    barriers: GeoDataFrame | None
