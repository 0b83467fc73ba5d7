"""Main roads as chains, pieces, sections and segments."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from facade_eval.arrays import Floats, Ints, Segments
from facade_eval.schema import ROAD_COLUMNS, STRUCTURES
from facade_eval.site.chains import Chain, join_bits, kinship
from facade_eval.site.companions import LEVEL, Companions
from facade_eval.site.duplicates import without_copies
from facade_eval.site.plane import Shapes, as_lines, dot, headings, left_of, run_starts, straight_bits
from facade_eval.site.road_defaults import near_width, with_defaults

# A scenario's roads also carry the factors by which measurements scaled the present state's power, the side
# on which they were taken, and the dB that it takes off.
KEPT_COLUMNS = (*ROAD_COLUMNS, "scale_day", "scale_night", "microphone_side", "reduction")
# Each side of each chain has its own stretch of one long axis, with this much room between them. Metres.
SIDE_SPACING = 10.0


@dataclass(frozen=True)
class Network:
    """A piece is a run of a chain with the same attributes and companions.

    Side 2c is the left of chain c and side 2c + 1 its right. Each side is walked with the road on the right hand,
    so that no tie depends on the direction in which a line was drawn. A `position` is a place on such a walk.
    """

    chains: list[Chain]
    given: GeoDataFrame  # the pieces' attributes as they came, with a section_id for all
    # With defaults, and chain, road, start, stop, road_lanes, near_width. One of a pair of carriageways has its
    # partner on `inner_side` (else −1), `partner_distance` from its centreline and `inner_gap` from its edge.
    pieces: GeoDataFrame
    companions: pd.DataFrame  # piece, other, lateral (m to the left), stacked, same_way
    segments: Segments
    station: Floats  # where each segment starts on its chain
    streets: Shapes
    copied: pd.Series  # by section_id, the metres that were drawn twice and count once

    @cached_property
    def lines(self) -> Shapes:
        """The segments as LineStrings."""
        return as_lines(self.segments.ends)

    @cached_property
    def tree(self) -> shapely.STRtree:
        """An index of `lines`."""
        return shapely.STRtree(self.lines)

    @cached_property
    def chain_length(self) -> Floats:
        """Metres."""
        return np.array([chain.stations[-1] for chain in self.chains])

    @cached_property
    def side_start(self) -> Floats:
        """The position at which each side begins."""
        room = np.repeat(self.chain_length, 2) + SIDE_SPACING
        return np.cumsum(room) - room

    def position(self, side: Ints, station: Floats) -> Floats:
        """The position on a side that is level with a station of its chain."""
        return np.asarray(
            self.side_start[side] + np.where(side % 2, self.chain_length[side // 2] - station, station)
        )

    def walk(self, segment: Ints, right: Ints) -> tuple[Floats, Floats, Floats, Floats]:
        """Segments as met on their left (0) or right (1) side: first point, direction, its position, length."""
        ends = self.segments.ends[segment]
        ends = np.where(right[:, None] > 0, ends[:, [2, 3, 0, 1]], ends)
        direction, length = headings(ends)
        side = 2 * self.segments.chain[segment] + right
        return ends[:, :2], direction, self.position(side, self.station[segment] + right * length), length


def _components(count: int, first: Ints, second: Ints) -> Ints:
    links = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1], np.int64)


def _cut(chain: Chain, cuts: Floats) -> tuple[Chain, Ints]:
    """The chain with a vertex at each cut, and the bits at which its pieces start."""
    stations = chain.stations
    changes = stations[:-1][run_starts(chain.kind)]
    cuts = cuts[np.abs(cuts[:, None] - changes).min(axis=1) > 5.0] if len(cuts) else cuts
    new = cuts[np.abs(cuts[:, None] - stations).min(axis=1) > 0.011] if len(cuts) else cuts
    before = np.searchsorted(stations, new)
    kind = np.insert(chain.kind, before, chain.kind[before - 1])
    chain = Chain(np.insert(chain.xy, before, chain.at(new), axis=0), kind, chain.closed)
    at_cuts = np.searchsorted(chain.stations, cuts - 0.012)
    return chain, np.union1d(np.flatnonzero(run_starts(kind)), at_cuts)


def _mitres(chain: Chain) -> Floats:
    """For each bit, the shifts of its ends that keep a line 1 m to its left unbroken at bends."""
    direction = headings(np.hstack((chain.xy[:-1], chain.xy[1:])))[0]
    normal = left_of(direction)
    shifts = []
    for step, end in ((1, 0), (-1, -1)):
        neighbour = np.roll(direction, step, axis=0)
        # tan(turn / 2), limited so that a hairpin doesn't throw the lanes far out
        slide = np.clip(-dot(normal, neighbour) / np.maximum(1 + dot(direction, neighbour), 1e-9), -1, 1)
        if not chain.closed:
            slide[end] = 0.0
        shifts.append(normal + slide[:, None] * direction)
    return np.hstack(shifts)


def _name_sections(
    pieces: GeoDataFrame, kind: Ints, companions: pd.DataFrame, chains: list[Chain]
) -> pd.Series:
    """Ids for pieces without: one for each run of a road with the same attributes.

    An id comes from the run's name and place, so that it is the same in another year's or area's result.
    """
    ids = pieces["section_id"].astype(object)
    chain = pieces["chain"].to_numpy()
    following = np.flatnonzero(~run_starts(chain))
    first = np.flatnonzero(run_starts(chain))
    rings = np.array([line.closed for line in chains])
    last = np.append(first[1:], len(chain)) - 1
    pairs = companions[~companions["stacked"]]
    one = np.concatenate((following - 1, first[rings], pairs["piece"]))
    other = np.concatenate((following, last[rings], pairs["other"]))
    alike = kind[one] == kind[other]
    run = _components(len(pieces), one[alike], other[alike])
    for _, members in pieces[ids.isna()].groupby(run[ids.isna()]):
        sample = members.iloc[0]
        label = next((text for text in (sample["name"], sample["route"]) if pd.notna(text)), "S")
        place = np.round([*members.total_bounds, members.length.sum(), sample["road_height"]]) + 0.0
        ids[members.index] = f"{label}-{hashlib.sha256(str(place.tolist()).encode()).hexdigest()[:6]}"
    return ids.astype(str)


def _across_gaps(pieces: GeoDataFrame) -> tuple[Ints, Ints]:
    """End pieces of one section, name or route that stop within a road's width of each other, as at a jog."""
    chain = pieces["chain"].to_numpy()
    first = np.flatnonzero(run_starts(chain))
    last = np.append(first[1:], len(chain)) - 1
    lines, piece = pieces.geometry.to_numpy(), np.concatenate((first, last))
    ends = np.concatenate((shapely.get_point(lines[first], 0), shapely.get_point(lines[last], -1)))
    one, other = piece[shapely.STRtree(ends).query(ends, "dwithin", pieces["width"].to_numpy()[piece])]
    height = pieces["road_height"].to_numpy()
    goes_on = (kinship(pieces, one, other) > 0) & (np.abs(height[one] - height[other]) < LEVEL)
    return one[goes_on], other[goes_on]


def _add_roads(pieces: GeoDataFrame, companions: pd.DataFrame, chain_count: int) -> None:
    """Carriageway pairs become one road, whose lanes add up. So do the parts of a road with small gaps."""
    pairs = companions[~companions["stacked"]]
    one, other = pairs["piece"].to_numpy(), pairs["other"].to_numpy()
    chain, lanes = pieces["chain"].to_numpy(), pieces["lanes"].to_numpy()
    links = chain[np.hstack(((one, other), _across_gaps(pieces)))]
    pieces["road"] = _components(chain_count, *links)[chain]
    pieces["road_lanes"] = lanes + np.bincount(one, lanes[other], len(pieces))
    pieces["near_width"] = near_width(pieces["road_class"], pieces["road_lanes"])
    inner_side = np.full(len(pieces), -1)
    inner_side[one] = pairs["lateral"] < 0
    pieces["inner_side"] = inner_side
    apart, half = np.bincount(one, pairs["lateral"].abs(), len(pieces)), pieces["width"].to_numpy() / 2
    pieces["partner_distance"] = apart
    pieces["inner_gap"] = apart - half - np.bincount(one, half[other], len(pieces))


def _segments(chains: list[Chain], piece: Ints, pieces: GeoDataFrame) -> tuple[Segments, Floats]:
    def of_piece(column: str) -> Floats:
        return np.asarray(pieces[column].to_numpy()[piece])

    structure = pd.Index(STRUCTURES).get_indexer(pieces["structure"]).astype(np.int64)[piece]
    segments = Segments(
        ends=np.vstack([np.hstack((chain.xy[:-1], chain.xy[1:])) for chain in chains]),
        mitre=np.vstack([_mitres(chain) for chain in chains]),
        road=of_piece("road").astype(np.int64),
        chain=of_piece("chain").astype(np.int64),
        piece=piece,
        half_width=of_piece("width") / 2,
        offset=of_piece("offset"),
        height=of_piece("road_height"),
        structure=structure,
        c_spec=np.ones(len(piece)),
    )
    order = np.argsort(segments.road, kind="stable")
    order = order[structure[order] != STRUCTURES.index("tunnel")]
    return segments.take(order), np.concatenate([chain.stations[:-1] for chain in chains])[order]


def build_network(roads: GeoDataFrame) -> Network:
    """The network of a road layer that has at least one main road."""
    street = (roads["road_class"] == "street").to_numpy(bool, na_value=False)
    main = roads[~street]
    attributes = pd.DataFrame(main).reindex(columns=KEPT_COLUMNS)
    kind = attributes.groupby(list(KEPT_COLUMNS), dropna=False).ngroup().to_numpy()
    given = attributes.iloc[np.unique(kind, return_index=True)[1]].reset_index(drop=True)
    kinds = with_defaults(given)

    ends, line = straight_bits(main.geometry.to_numpy())
    ends, kind, copied = without_copies(ends, kind[line], kinds)
    chains = join_bits(ends, kind, kinds)
    finder = Companions(chains, kinds)
    cut_chain, cut_station = finder.changes()
    bounds = np.searchsorted(cut_chain, np.arange(len(chains) + 1))
    cut = [_cut(chain, cut_station[bounds[k] : bounds[k + 1]]) for k, chain in enumerate(chains)]
    chains = [chain for chain, _ in cut]

    rows = [
        (number, chain.kind[first], stations[first], stations[last], last - first, chain.xy[first : last + 1])
        for number, (chain, starts) in enumerate(cut)
        for stations in [chain.stations]
        for first, last in zip(starts, [*starts[1:], len(chain.kind)], strict=True)
    ]
    table = pd.DataFrame(rows, columns=["chain", "kind", "start", "stop", "bits", "xy"])
    geometry = [shapely.LineString(xy) for xy in table["xy"]]
    piece_kind, piece_chain = table["kind"].to_numpy(), table["chain"].to_numpy()
    pieces = GeoDataFrame(kinds.iloc[piece_kind].reset_index(drop=True), geometry=geometry, crs=roads.crs)
    pieces[["chain", "start", "stop"]] = table[["chain", "start", "stop"]]

    found = finder.at(piece_chain, (table["start"] + table["stop"]).to_numpy() / 2)
    room = table["stop"].max() + 1
    other = (
        np.searchsorted(piece_chain * room + table["start"], found["chain"] * room + found["station"] + 1e-6)
        - 1
    )
    companions = found.assign(piece=found["place"], other=other)[
        ["piece", "other", "lateral", "stacked", "same_way"]
    ]
    pieces["section_id"] = _name_sections(pieces, piece_kind, companions, chains)
    _add_roads(pieces, companions, len(chains))

    given = given.iloc[piece_kind].reset_index(drop=True).assign(section_id=pieces["section_id"])
    piece = np.repeat(np.arange(len(pieces)), table["bits"])
    kind_section = pieces["section_id"].groupby(piece_kind).first().combine_first(kinds["section_id"])
    return Network(
        chains,
        GeoDataFrame(given, geometry=geometry, crs=roads.crs),
        pieces,
        companions.reset_index(drop=True),
        *_segments(chains, piece, pieces),
        streets=roads.geometry.to_numpy()[street],
        copied=pd.Series(copied).groupby(kind_section).sum(),
    )
