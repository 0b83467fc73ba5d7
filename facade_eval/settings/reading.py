"""Settings that say how files are read."""

from typing import Literal

from pydantic import BaseModel, Field


class ReadingSettings(BaseModel):
    crs: str | None = Field(default=None, description="CRS of a file that states none, such as EPSG:6677")
    encoding: str | None = Field(
        default=None, description="encoding of tables and Shapefiles that are not Unicode; else cp932"
    )
    zone_codes: Literal["A29", "A55", "PLATEAU"] | None = Field(
        default=None, description="the list that zone codes follow, where the column's name doesn't say"
    )
    zone_map: dict[str, Literal["AA", "A", "B", "C", "none"]] = Field(
        default={}, description="類型 of a 用途地域, where it differs from the usual one"
    )
