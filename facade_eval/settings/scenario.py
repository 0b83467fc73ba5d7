"""A countermeasure to try."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Scenario(BaseModel):
    """A change to some sections, evaluated beside the present state. docs/countermeasures.md has examples."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False)

    name: str = Field(min_length=1)
    sections: tuple[str, ...] | None = Field(None, description="section ids; all, if left out")
    set: dict[str, Any] = Field({}, description="new values of road columns")
    light_factor: float = Field(1.0, ge=0, description="factor on light traffic")
    heavy_factor: float = Field(1.0, ge=0, description="factor on heavy traffic")
    reduction: float = Field(0.0, description="dB taken off the sections' sound power, by any means")
    barriers: Any = Field(None, description="added barriers: a file of lines, or a GeoDataFrame")
    barrier_height: float | None = Field(None, gt=0, description="m; adds a barrier along both road edges")
