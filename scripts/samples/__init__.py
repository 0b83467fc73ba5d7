"""The makers of data_samples/, which draw in metres around (0, 0)."""

import shapely
from geopandas import GeoDataFrame

# Open water in Tokyo Bay, so that no real street is taken for a made-up one on a base map.
ORIGIN = (3000.0, -54000.0)


def layer(rows):
    """Rows with a `geometry` as a frame in EPSG:6677, to the millimetre."""
    frame = GeoDataFrame(rows, crs="EPSG:6677")
    frame.geometry = shapely.transform(frame.geometry.values, lambda xy: (xy + ORIGIN).round(3))
    return frame
