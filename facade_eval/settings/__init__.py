"""Every choice that a user can make about a run."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field, field_validator

from facade_eval.settings.rays import RaySettings
from facade_eval.settings.reading import ReadingSettings
from facade_eval.settings.scenario import Scenario

__all__ = ["Scenario", "Settings"]


class Settings(RaySettings, ReadingSettings):
    """The settings of a run. docs/settings.md lists them."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False)

    model: Literal["1998", "2003", "2008", "2013", "2018", "2023"] = Field(
        "2018", description="edition of the ASJ model"
    )
    method: Literal["auto", "section-average", "simple", "ray"] = Field(
        "auto", description="auto is section-average, but ray for a road off the ground or behind a barrier"
    )
    simple_form: Literal["gaps", "density"] = Field(
        "gaps", description="the simple method's parameters: alpha and beta, or the whole block's density"
    )
    house_height: Literal["loudest"] | Annotated[float, Field(gt=0, le=100)] = Field(
        "loudest", description="where a house is judged: its loudest floor, or m above the ground"
    )
    view_floor: bool = Field(True, description="an open view of the road limits the buildings' correction")
    residual_day: float | None = Field(None, ge=0, le=100, description="dB of residual noise by day")
    residual_night: float | None = Field(None, ge=0, le=100, description="dB of residual noise by night")
    default_zone: Literal["AA", "A", "B", "C"] = Field("B", description="類型 where none is given")
    dwelling_area: float = Field(60.0, gt=0, description="m² of gross floor for each estimated flat")
    merge_blocks: bool = Field(False, description="join neighbouring blocks with like parameters")
    compare_methods: bool = Field(False, description="also run the other method, and mark differing verdicts")
    uncertainty: float = Field(2.0, ge=0, le=20, description="dB up and down for the range of each figure")
    fiscal_year: int | None = Field(
        None, ge=1990, le=2200, description="年度 of the evaluation; else today's"
    )
    sections: tuple[str, ...] | None = Field(
        None, description="count only these sections' dwellings; every road still sounds"
    )
    tile_size: float = Field(
        1000.0, ge=50, description="m; the side of a tile of work, which changes no result"
    )

    @field_validator("model", mode="before")
    @classmethod
    def _edition_as_text(cls, value: object) -> object:
        return str(value) if isinstance(value, int) else value
