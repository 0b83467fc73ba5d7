"""Settings of the ray method."""

from typing import Literal

from pydantic import BaseModel, Field


class RaySettings(BaseModel):
    reflections: int = Field(1, ge=0, le=1, description="order of reflections from walls and barriers")
    ground: Literal["paved", "hard", "grass", "soft"] = Field("paved", description="surface beside the road")
    source_range: float = Field(200.0, ge=60, le=2000, description="m of road traced; the rest is estimated")
    structure_noise: Literal[
        "none",
        "steel-box",
        "concrete-on-steel-box",
        "concrete-on-steel-girder",
        "concrete-girder",
        "concrete",
    ] = Field("none", description="kind of viaduct, to add its structure-borne noise (unconfirmed)")
    grid_spacing: float | None = Field(None, ge=1, description="m between the cells of a level grid")
    grid_height: float = Field(1.2, gt=0, description="m above the ground of the level grid")
    cross_sections: bool = Field(False, description="draw the levels across each section")
