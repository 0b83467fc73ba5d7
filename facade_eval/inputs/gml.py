"""GML's coordinate lists, turned into shapes many at a time."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from facade_eval.arrays import Floats
from facade_eval.inputs.files import damaged

# JGD2024 revised heights only.
_GSI_SYSTEMS = {"jgd2000.bl": 4612, "jgd2011.bl": 6668, "jgd2024.bl": 6668}


@lru_cache(maxsize=16)
def named_crs(srs_name: str | None) -> CRS | None:
    name = (srs_name or "").strip().lower()
    found = re.search(r"epsg\D+(?:\d+(?:\.\d+)*\D+)??(\d{4,5})(?!\d)", name)
    code = int(found[1]) if found else _GSI_SYSTEMS.get(name.removeprefix("fguuid:"))
    try:
        return CRS.from_epsg(code) if code else None
    except CRSError:
        return None


def north_first(crs: CRS | None) -> bool:
    """GML follows the CRS's own axis order. Japanese systems, stated or not, all put north first."""
    return crs is None or crs.axis_info[0].direction == "north"


class Paths(NamedTuple):
    """Rings or lines: `points[starts[i]:starts[i + 1]]` are the east, north and height of the i-th."""

    points: Floats
    starts: Any

    def shapes(self, chosen: Any, make: Any) -> Any:
        """`shapely.linearrings` or `shapely.linestrings` of the paths at these ascending positions."""
        sizes = np.diff(self.starts)
        wanted = np.zeros(len(sizes), dtype=bool)
        wanted[chosen] = True
        owner = np.repeat(np.arange(len(chosen)), sizes[chosen])
        return (
            make(self.points[np.repeat(wanted, sizes), :2], indices=owner)
            if len(chosen)
            else np.empty(0, object)
        )


def parse_paths(lists: list[str], dimension: int, crs: CRS | None, file: str) -> Paths:
    """The contents of posList elements, none of them blank."""
    words = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(pa.array(lists, pa.large_string())))
    try:
        numbers = words.flatten().cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid as error:
        raise damaged(file, error) from None
    offsets = words.offsets.to_numpy()
    if (offsets % dimension).any() or not (np.abs(numbers) < 1e9).all():
        raise damaged(file, f"a posList does not hold points of {dimension} numbers")
    points = np.zeros((len(numbers) // dimension, 3))
    points[:, :dimension] = numbers.reshape(-1, dimension)
    if north_first(crs):
        points[:, :2] = points[:, 1::-1].copy()
    return Paths(points, offsets // dimension)


def path_text(element: Any) -> str:
    """The coordinates of a ring or curve, whether in one list, in several segments or point by point."""
    return " ".join(part.text or "" for part in element.iter("{*}posList", "{*}pos")).strip()


def polygons(paths: Paths, chosen: Any, face: Any) -> Any:
    """A polygon for each run of equal `face` among the chosen rings; the first of a run is its outline."""
    rings = paths.shapes(chosen, shapely.linearrings)
    return (
        shapely.polygons(rings, indices=np.unique(face[chosen], return_inverse=True)[1])
        if len(rings)
        else rings
    )
