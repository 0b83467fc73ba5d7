"""Cuts each side of each section into blocks (街区)."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from facade_eval.arrays import Floats, Ints
from facade_eval.site.network import Network
from facade_eval.site.plane import as_lines, cross, dot, headings, left_of, run_starts, settled, straight_bits

# Block lengths, m: shorter ones are joined, longer ones split, and the last is used where there are no streets.
SHORTEST = 30.0
LONGEST = 200.0
WITHOUT_STREETS = 100.0
# A street cuts a side if it reaches this close to the road edge, at no less than this angle.
MOUTH = 2.0
LEAST_SINE = np.sin(np.radians(20))
# Neighbours are alike when no parameter differs by more than this.
LIKE = {"alpha": 0.1, "beta": 0.1, "setback": 3.0, "w1": 3.0, "w2": 10.0, "h": 2.0}


class Blocks(NamedTuple):
    """Stretches of position, in order. A block that spans the start of a ring has two."""

    start: Floats
    stop: Floats
    block: Ints
    table: pd.DataFrame  # block_id, section_id, side (of the network), length

    def at(self, position: Floats) -> Ints:
        """The block at each position."""
        return self.block[np.maximum(np.searchsorted(self.start, position, side="right") - 1, 0)]


def _street_mouths(network: Network) -> Floats:
    """The positions, in order, where a street or another road at ground level leaves a side."""
    segments = network.segments
    streets = straight_bits(network.streets)[0]
    at_grade = np.abs(segments.height) < 1
    crossing = np.vstack((streets, segments.ends[at_grade]))
    crossing_road = np.concatenate((np.full(len(streets), -1), segments.road[at_grade]))
    heading, extent = headings(crossing)
    tree = shapely.STRtree(as_lines(crossing))
    every = np.arange(len(segments.road))
    mouths = []
    for right in (0, 1):
        shift = (1 - 2 * right) * (segments.half_width + MOUTH)
        probe = segments.ends + segments.mitre * shift[:, None]
        segment, street = tree.query(as_lines(probe), "dwithin", 1e-4)
        origin, direction, position, length = (
            part[segment] for part in network.walk(every, np.full_like(every, right))
        )
        sine = cross(direction, heading[street])
        cuts = (np.abs(sine) > LEAST_SINE) & (crossing_road[street] != segments.road[segment])
        beside = crossing[street, :2] - origin
        run = (np.abs(shift[segment]) - dot(beside, left_of(direction))) / np.where(cuts, sine, 1.0)
        along = dot(beside + heading[street] * np.clip(run, 0, extent[street])[:, None], direction)
        mouths.append((position + np.clip(along, 0, length))[cuts])
    return np.sort(np.concatenate(mouths))


def _even_out(cuts: list[float], streets: bool) -> list[float]:
    """Cuts from one end of a run to the other, with short blocks joined and long ones split."""
    while len(cuts) > 2:
        lengths = np.round(np.diff(cuts), 3)
        short = int(lengths.argmin())
        if lengths[short] >= SHORTEST:
            break
        before = lengths[short - 1] if short else np.inf
        after = lengths[short + 1] if short + 1 < len(lengths) else np.inf
        del cuts[short if before <= after else short + 1]
    even = cuts[:1]
    for start, stop in pairwise(cuts):
        length = round(stop - start, 3)
        parts = np.ceil(length / LONGEST) if streets else np.floor(length / WITHOUT_STREETS + 0.5)
        even += np.linspace(start, stop, max(int(parts), 1) + 1)[1:].tolist()
    return even


def _runs(network: Network) -> pd.DataFrame:
    """Each side's runs of one section in the open, in order: side, section_id, start, stop."""
    pieces = network.pieces
    chain, tunnel = pieces["chain"].to_numpy(), (pieces["structure"] == "tunnel").to_numpy()
    first = np.flatnonzero(run_starts(chain, pieces["section_id"].to_numpy(), tunnel))
    last = (np.append(first[1:], len(chain)) - 1)[~tunnel[first]]
    first = first[~tunnel[first]]
    start, stop = pieces["start"].to_numpy()[first], pieces["stop"].to_numpy()[last]
    side = np.concatenate((2 * chain[first], 2 * chain[first] + 1))
    runs = {
        "side": side,
        "section_id": np.tile(pieces["section_id"].to_numpy()[first], 2),
        "start": network.position(side, np.concatenate((start, stop))),
        "stop": network.position(side, np.concatenate((stop, start))),
    }
    return pd.DataFrame(runs).sort_values("start")


def _tabulate(stretches: pd.DataFrame) -> Blocks:
    """Blocks from stretches (start, stop, side, section_id, block), numbered along each side of each section."""
    types = {"start": float, "stop": float, "side": np.int64, "section_id": str}
    stretches = stretches.astype(types).sort_values("start", kind="stable")
    block = pd.factorize(stretches["block"])[0]
    table = (
        stretches.assign(length=stretches["stop"] - stretches["start"])
        .groupby(block)
        .agg(section_id=("section_id", "first"), side=("side", "first"), length=("length", "sum"))
    )
    letter = pd.Series(np.where(table["side"] % 2, "R", "L"), table.index)
    number = table.groupby(["section_id", letter]).cumcount() + 1
    table["block_id"] = table["section_id"] + "/" + letter + number.astype(str).str.zfill(2)
    return Blocks(stretches["start"].to_numpy(), stretches["stop"].to_numpy(), block, table)


def cut_blocks(network: Network, landmark: Floats) -> Blocks:
    """The blocks of every side.

    `landmark` is a station on each chain that moves with the town. A ring of one section is cut from there.
    """
    mouths = _street_mouths(network)
    streets = len(network.streets) > 0
    rows: list[tuple[float, float, int, str, int]] = []
    for side, frame in _runs(network).groupby("side"):
        runs = list(zip(frame["start"], frame["stop"], frame["section_id"], strict=True))
        origin, length = network.side_start[side], network.chain_length[side // 2]
        own = mouths[slice(*np.searchsorted(mouths, [origin - 1, origin + length + 1]))]
        whole = settled(runs[-1][1] - runs[0][0] - length) == 0 and runs[0][2] == runs[-1][2]
        if network.chains[side // 2].closed and whole:
            # The ring's first vertex is no boundary, so its last run goes on into a second lap.
            own = np.concatenate((own, own + length, own + 2 * length))
            if len(runs) > 1:
                runs = [*runs[1:-1], (runs[-1][0], runs[0][1] + length, runs[0][2])]
            else:
                start = float(network.position(np.array([side]), landmark[[side // 2]])[0])
                start = own[own >= start - 1e-4][0] if len(own) else start
                runs = [(start, start + length, runs[0][2])]
        for start, stop, section in runs:
            cuts = [start, *own[(own > start + 1e-3) & (own < stop - 1e-3)].tolist(), stop]
            for first, last in pairwise(_even_out(cuts, streets)):
                block = len(rows)
                for lap in (0.0, length, 2 * length):
                    low, high = max(first - lap, origin), min(last - lap, origin + length)
                    if high - low > 1e-6:
                        rows.append((low, high, side, section, block))
    return _tabulate(pd.DataFrame(rows, columns=["start", "stop", "side", "section_id", "block"]))


def merge_like(blocks: Blocks, parameters: pd.DataFrame) -> Blocks:
    """Blocks with like neighbours joined. Each is held to the first of its run, so that a run can't drift."""
    values, limits = parameters[list(LIKE)].to_numpy(), np.array(list(LIKE.values()))
    section = blocks.table["section_id"].to_numpy()
    merged = np.arange(len(values))
    for stretch in np.flatnonzero(settled(blocks.start[1:] - blocks.stop[:-1]) == 0):
        first, block = merged[blocks.block[stretch]], blocks.block[stretch + 1]
        alike = (settled(np.abs(values[block] - values[first])) <= limits).all()
        if block > first and section[block] == section[first] and alike:
            merged[block] = first
    stretches = blocks.table.iloc[blocks.block][["side", "section_id"]]
    return _tabulate(stretches.assign(start=blocks.start, stop=blocks.stop, block=merged[blocks.block]))
