"""The names that inputs, results and settings share. docs/glossary.md gives their meaning."""

PERIODS = ("day", "night")
VEHICLES = ("light", "heavy")

USES = ("house", "apartment", "mixed", "school", "hospital", "other")
ZONES = ("AA", "A", "B", "C", "none")
ROAD_CLASSES = ("expressway", "national", "prefectural", "municipal", "street")
STRUCTURES = ("ground", "viaduct", "embankment", "cutting", "tunnel")
PAVEMENTS = ("dense", "porous", "type2")
FLOWS = ("steady", "non-steady")
BASES = ("measured", "borrowed", "calculated", "none")
BELT_KINDS = ("trees", "grass")
SPACES = ("near", "far")
VERDICTS = ("pass", "fail_day", "fail_night", "fail_both", "not_evaluated", "not_dwelling")

BAND = 50.0
"""Depth of the evaluated strip from the road edge, m."""

TRAFFIC = ("light_day", "heavy_day", "light_night", "heavy_night")
CLASS_COUNTS = ("dwellings_pass", "dwellings_fail_day", "dwellings_fail_night", "dwellings_fail_both")
COUNTS = ("dwellings", *CLASS_COUNTS, "dwellings_not_evaluated")

# A column is text (`str`), a float64 (`float`, also for whole numbers and for yes/no as 1/0), or text from a
# tuple of values. After reading, a frame has every column of its layer, and a gap is null.
Columns = dict[str, type | tuple[str, ...]]

# `assumed` and `notes` hold codes joined by this; `assumed` names columns, `notes` has the keys of NOTES.
SEPARATOR = ";"

BUILDING_COLUMNS: Columns = {
    "id": str,
    "height": float,
    "storeys": float,
    "use": USES,
    "dwellings": float,
    "zone": ZONES,
    "insulation": float,
    "assumed": str,
    "notes": str,
}
ROAD_COLUMNS: Columns = {
    "section_id": str,
    "name": str,
    "route": str,
    "road_class": ROAD_CLASSES,
    "lanes": float,
    "width": float,
    "median": float,
    "oneway": float,
    "structure": STRUCTURES,
    "road_height": float,
    "gradient": float,
    "pavement": PAVEMENTS,
    "pavement_age": float,
    "flow": FLOWS,
    "speed": float,
    **dict.fromkeys(TRAFFIC, float),
    "laeq_day": float,
    "laeq_night": float,
    "basis": BASES,
    "residual_day": float,
    "residual_night": float,
    "fiscal_year": float,
    "assumed": str,
}
ZONING_COLUMNS: Columns = {"zone": ZONES}
BARRIER_COLUMNS: Columns = {
    "height": float,
    "on_road": float,
    "absorptive": float,
    "transmission_loss": float,
}
BELT_COLUMNS: Columns = {"kind": BELT_KINDS, "height": float}
POINT_COLUMNS: Columns = {"id": str, "height": float}

NOTES = {
    "repaired": "the outline was invalid and was repaired",
    "repeated_id": "the id was repeated in the input and got a suffix",
    "overlaps": "the footprint overlaps another",
    "rejoined": "parts cut at a mesh edge were joined",
    "surveyed": "attributes come from the survey sheet",
    "in_road": "the façade is inside the road's stated width, so it is evaluated at the road edge",
    "enclosed": "no wall is free, so the receiver stands outside the buildings around it",
    "split": "the dwellings are shared among distance bands",
    "beyond_band": "some dwellings lie past 50 m and are not counted",
    "crossing": "more than one road is within 50 m",
    "no_level": "the road has neither traffic nor a measured level",
    "road_missing": "another road or section within 50 m has no level, so its noise is missing",
    "no_zone": "the zone has no 類型, so no limit applies",
    "no_insulation": "other buildings have an insulation, but this one has none given",
    "off_ground": "the road is off the ground, which this method does not describe",
    "barrier_ignored": "a barrier stands near, which this method does not describe",
    "no_dwellings": "there are no evaluated dwellings, so there is no ratio",
    "ray": "computed by rays, which have no d1, d2 or view angle",
    "tunnel": "a tunnel is silent and has no band",
    "no_road": "no road with a level is in range",
    "in_building": "the point is inside a footprint, which is left out for it",
    "speed_clamped": "the speed is outside the formula's range, and the nearest valid speed was used",
    "methods_differ": "the section average and the ray method give different verdicts",
    "stale": "evaluated more than five years before the newest section",
}
