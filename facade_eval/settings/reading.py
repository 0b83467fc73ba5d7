"""Settings that say how files are read."""

from pydantic import BaseModel, Field


class ReadingSettings(BaseModel):
    crs: str | None = Field(None, description="CRS of a file that states none, such as EPSG:6677")
