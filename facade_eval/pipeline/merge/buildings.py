"""Which result's footprint stands for each building."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from facade_eval.arrays import Bools, Ints
from facade_eval.inputs.findings import Findings, Source
from facade_eval.inputs.identity import with_unique_ids
from facade_eval.pipeline.merge.lines import outlines
from facade_eval.pipeline.merge.messages import warn
from facade_eval.pipeline.merge.sources import Stored
from facade_eval.schema import BUILDING_COLUMNS
from facade_eval.site.buildings import with_zones
from facade_eval.site.plane import best_of
from facade_eval.tables import flag, has_flag

# Footprints of two results are one building if they share this much of the smaller one.
SAME_GROUND = 0.25
# So are two with one id, that match nothing else, this many metres apart.
SAME_ID = 5.0
# A result has mapped a block or section anew if it holds this share of the earlier footprints there.
MAPPED_ANEW = 0.5
_SURVEYED = ["height", "storeys", "use", "dwellings", "insulation", "assumed"]


def _candidates(sources: list[Stored], sections: pd.DataFrame) -> GeoDataFrame:
    """Every stored footprint, with its source, whether it got a level there, and whether that still stands."""
    frames = []
    for number, source in enumerate(sources):
        inputs, rows = source.result.inputs, source.result.buildings
        rows = rows[rows["laeq_day"].notna()]
        standing = rows["section_id"].isin(sections["stored_id"][sections["source"] == number])
        # Two years' zoning can't be laid over one another, so each footprint takes its own year's along.
        frame = source.moved(with_zones(inputs.buildings, inputs.zoning)).sort_values("id")
        frames.append(
            frame.assign(
                source=number,
                stored_id=frame["id"],
                evaluated=frame["id"].isin(rows["id"]),
                standing=frame["id"].isin(rows["id"][standing]),
            )
        )
    return pd.concat(frames, ignore_index=True)


def _same_outlines(rows: GeoDataFrame) -> Ints:
    """A number for each outline. Copies within one result are counted there, so they stay apart."""
    keys = pd.DataFrame({"outline": pd.factorize(pd.Series(outlines(rows), dtype=object))[0]})
    keys["copy"] = keys.groupby(["outline", rows["source"]]).cumcount()
    return np.asarray(keys.groupby(["outline", "copy"]).ngroup())


def _rivals(rows: GeoDataFrame, held: Bools) -> tuple[Ints, Ints]:
    """Pairs of rows that are one building drawn twice. `held[row, source]` says who has each outline."""
    shapes = rows.geometry.to_numpy()
    doubtful = np.flatnonzero(~held.all(axis=1))
    one, other = doubtful[shapely.STRtree(shapes[doubtful]).query(shapes[doubtful], "intersects")]
    apart = (one < other) & ~(held[one] & held[other]).any(axis=1)
    one, other, area = one[apart], other[apart], shapely.area(shapes)
    shared = shapely.area(shapely.intersection(shapes[one], shapes[other]))
    same = shared > SAME_GROUND * np.minimum(area[one], area[other])
    one, other = one[same], other[same]

    alone = np.setdiff1d(doubtful, np.concatenate((one, other)))
    ids = pd.DataFrame({"id": rows["id"].to_numpy()[alone], "row": alone})
    first, second = ids.merge(ids, on="id").query("row_x < row_y")[["row_x", "row_y"]].to_numpy(int).T
    same = shapely.dwithin(*shapely.centroid([shapes[first], shapes[second]]), SAME_ID)
    same &= ~(held[first] & held[second]).any(axis=1)
    return np.concatenate((one, first[same])), np.concatenate((other, second[same]))


def _winners(rows: GeoDataFrame, count: int) -> tuple[Ints, Bools]:
    """For each row, the row that stands for its building; and by that row, the sources that hold the building."""
    outline, source = _same_outlines(rows), rows["source"].to_numpy()
    rank = source + count * rows["evaluated"].to_numpy()
    best = best_of(outline, -rank)
    held = np.zeros((len(best), count), bool)
    held[outline, source] = True

    pairs = np.array(_rivals(rows.iloc[best], held))
    winner, loser = np.where(rank[best[pairs[0]]] > rank[best[pairs[1]]], pairs, pairs[::-1])
    stands_for, seen = np.arange(len(best)), held.copy()
    for pair in np.argsort(-rank[best[winner]], kind="stable"):
        if stands_for[winner[pair]] == winner[pair]:
            stands_for[loser[pair]] = winner[pair]
            seen[winner[pair]] |= held[loser[pair]]
    return best[stands_for[outline]], seen[stands_for[outline]]


def _missing(
    rows: GeoDataFrame, held: Bools, number: int, source: Stored, ids: pd.Series
) -> tuple[Ints, Ints]:
    """Earlier footprints that a source lacks beside its sections `ids`: those pulled down, and the others.

    A municipality's file ends at its border, even in the middle of a road, so a gap alone proves nothing.
    """
    earlier = np.flatnonzero(held[:, :number].any(axis=1) & ~held[:, number + 1 :].any(axis=1))
    units, levelled = source.result.units, source.sections.index[source.sections["has_level"]]
    units = source.moved(units[units["section_id"].isin(ids) & units["section_id"].isin(levelled)])
    shapes = rows.geometry.to_numpy()
    unit, place = shapely.STRtree(shapes[earlier]).query(units.geometry.to_numpy(), "intersects")
    table = units[["section_id", "block_id"]].iloc[unit].assign(row=earlier[place])
    table = table.drop_duplicates().assign(held=lambda table: held[table["row"], number])
    if table["held"].all():
        return earlier[:0], earlier[:0]
    mapped = {key: table.groupby(key)["held"].transform("mean") >= MAPPED_ANEW for key in table.columns[:2]}
    hull = shapely.convex_hull(shapely.multipoints(shapely.centroid(shapes[held[:, number]])))
    within = shapely.intersects(hull, shapes[table["row"]])
    gone = table["row"][~table["held"] & (mapped["block_id"] | (mapped["section_id"] & within))]
    return np.unique(gone), np.setdiff1d(table["row"][~table["held"]], gone)


def _keep_surveys(rows: GeoDataFrame, winner: Ints, findings: Findings) -> None:
    """Lay a survey over the same outline from another result, unless that one evaluated its section again."""
    shapes, surveyed = rows.geometry.to_numpy(), has_flag(rows["notes"], "surveyed")
    beaten = np.flatnonzero(surveyed & ~surveyed[winner])
    keeps = (rows["standing"] | ~rows["evaluated"]).to_numpy()[beaten]
    keeps = keeps & (shapely.hausdorff_distance(shapes[beaten], shapes[winner[beaten]]) < 0.1)
    giver = beaten[keeps]
    giver = giver[best_of(winner[giver], -giver)]
    rows.loc[winner[giver], _SURVEYED] = rows.loc[giver, _SURVEYED].set_axis(winner[giver])
    flag(rows, "notes", np.isin(np.arange(len(rows)), winner[giver]), "surveyed")
    warn(findings, "survey_lost", rows["id"].iloc[np.setdiff1d(winner[beaten], winner[giver])])


def merged_buildings(
    sources: list[Stored], sections: pd.DataFrame, findings: Findings
) -> tuple[GeoDataFrame, pd.DataFrame]:
    """The footprints, and by id each one's source, its stored_id there and whether it got a level there.

    Of the results that hold a building, the latest that gave it a level wins; else the latest.
    """
    rows = _candidates(sources, sections)
    winner, held = _winners(rows, len(sources))
    _keep_surveys(rows, winner, findings)
    chosen = np.unique(winner)
    rows, held = rows.iloc[chosen].reset_index(drop=True), held[chosen]

    gone, doubtful = np.zeros((2, len(rows)), bool)
    for number, source in list(enumerate(sources))[1:]:
        found = _missing(rows, held, number, source, sections["stored_id"][sections["source"] == number])
        gone[found[0]], doubtful[found[1]] = True, True
    warn(findings, "pulled_down", rows["id"][gone])
    warn(findings, "kept", rows["id"][doubtful & ~gone])

    rows = with_unique_ids(rows[~gone], Source("merged", "buildings", findings)).reset_index(drop=True)
    return rows[[*BUILDING_COLUMNS, "geometry"]], pd.DataFrame(
        rows.set_index("id")[["source", "stored_id", "evaluated"]]
    )
