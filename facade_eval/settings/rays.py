"""Settings of the ray method."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

# A figure in dB for each octave from 63 Hz to 8 kHz.
Bands = Annotated[tuple[Annotated[float, Field(ge=-200, le=200)], ...], Field(min_length=8, max_length=8)]


class RaySettings(BaseModel):
    reflections: int = Field(
        default=1, ge=0, le=1, description="order of reflections from walls and barriers"
    )
    wall_absorption: float = Field(
        default=0.02, ge=0, le=1, description="absorption coefficient of walls and plain barriers"
    )
    barrier_absorption: float = Field(
        default=0.75, ge=0, le=1, description="absorption coefficient of absorptive barriers"
    )
    ground: Literal["paved", "hard", "grass", "soft"] = Field(
        default="paved", description="surface beside the road"
    )
    air_absorption: bool = Field(default=False, description="subtract the air's absorption along each path")
    directivity: bool = Field(default=False, description="vehicles radiate less along the road (unconfirmed)")
    source_range: float = Field(
        default=200.0, ge=60, le=2000, description="m of road traced; the rest is estimated"
    )
    structure_noise: Literal[
        "none",
        "steel-box",
        "concrete-on-steel-box",
        "concrete-on-steel-girder",
        "concrete-girder",
        "concrete",
    ] = Field(default="none", description="kind of viaduct, to add its structure-borne noise (unconfirmed)")
    octave_bands: bool = Field(
        default=False,
        description="Maekawa's curve and air absorption in eight octaves, in place of the ASJ terms",
    )
    thick_barrier: Literal["two-edges", "one-screen"] = Field(
        default="two-edges",
        description="octave bands: Kurze's sum over two edges, or one equivalent thin screen",
    )
    temperature: float = Field(default=20.0, ge=-20, le=50, description="octave bands: °C of the air")
    humidity: float = Field(
        default=60.0, ge=10, le=100, description="octave bands: relative humidity of the air, %"
    )
    spectrum_light: Bands | None = Field(
        default=None, description="octave bands: A-weighted dB of light vehicles, 63 Hz to 8 kHz, on any base"
    )
    spectrum_heavy: Bands | None = Field(
        default=None, description="octave bands: A-weighted dB of heavy vehicles, 63 Hz to 8 kHz, on any base"
    )
    transmission_bands: Bands | None = Field(
        default=None, description="octave bands: dB added to each barrier's transmission loss, 63 Hz to 8 kHz"
    )
    exact: bool = Field(
        default=False, description="sample every path densely: the slow yardstick of the ray method"
    )
    grid_spacing: float | None = Field(default=None, ge=1, description="m between the cells of a level grid")
    grid_height: float = Field(default=1.2, gt=0, description="m above the ground of the level grid")
    cross_sections: bool = Field(default=False, description="draw the levels across each section")
