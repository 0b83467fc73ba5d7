"""What the page needs to judge dwellings again when one section's sound power changes."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from facade_eval.arrays import Bools, Floats
from facade_eval.outputs.classes import HALF_UP
from facade_eval.schema import PERIODS, VERDICTS
from facade_eval.tables import ResultTables

MOST_REDUCTION = 20.0
SLIDER_STEP = 0.1
"""The slider's end and its step, dB."""

NO_LEVEL = -9999
"""Stands for a null among levels in tenths of a dB."""

_BATCH = 10_000  # receivers
_KEPT_BITS = 12  # of an energy's mantissa, which is good to 0.0006 dB


class Energies(NamedTuple):
    """Nested tables. Each is in the order of the one before it, whose `size` says how many rows are its."""

    buildings: pd.DataFrame
    groups: pd.DataFrame  # section_id unit_id space dwellings verdict limit_* residual_*
    floors: pd.DataFrame  # a group's receivers at one height: floor height dwellings level_*
    receivers: pd.DataFrame
    shares: pd.DataFrame  # section_id energy_*

    def of_buildings(self, chosen: Bools) -> "Energies":
        tables = []
        for table in self:
            tables.append(table[chosen])
            if "size" in table:
                chosen = np.repeat(chosen, table["size"])
        return Energies(*tables)

    def building_of_shares(self) -> np.ndarray:
        rows = np.arange(len(self.buildings))
        for table in self[:-1]:
            rows = np.repeat(rows, table["size"])
        return rows


def tenths(levels: pd.Series | Floats) -> np.ndarray:
    """dB in whole tenths, cut and not rounded, so that rounding them half up gives the level that was judged."""
    cut = np.floor((np.asarray(levels, float) + (HALF_UP - 0.5)) * 10)
    return np.where(np.isfinite(cut), cut, NO_LEVEL).astype(np.int32)


def verdict_codes(verdicts: pd.Series) -> np.ndarray:
    """Positions in VERDICTS, and one past its end for a null."""
    codes, names = pd.factorize(verdicts)
    return np.asarray(np.array([*map(VERDICTS.index, names), len(VERDICTS)])[codes])


def energies(result: ResultTables, building_ids: pd.Series) -> Energies:
    """The result's groups, floors, receivers and shares, in the order of `building_ids`."""
    building = pd.Index(building_ids).get_indexer(result.groups["building_id"])
    group_order = np.argsort(building, kind="stable")
    groups, receivers = result.groups.iloc[group_order], result.receivers
    group = np.argsort(group_order)[receivers["group"].to_numpy()]
    storey = receivers["floor"].to_numpy(np.int64)
    _, first, floor = np.unique(
        group * (storey.max(initial=0) + 1) + storey, return_index=True, return_inverse=True
    )

    by_floor = np.argsort(floor, kind="stable")
    # The energy from the roads at which each group would first fail.
    room = {
        period: (
            10 ** ((groups[f"limit_{period}"] + 1 - HALF_UP) / 10) - groups[f"residual_{period}"]
        ).to_numpy(float)[group[by_floor]]
        for period in PERIODS
    }
    needed, sizes, shares = _needed_shares(result, by_floor, floor[by_floor], room)

    group_columns = {
        "size": np.bincount(group[first], minlength=len(groups)),
        **{name: groups[name].array for name in ("section_id", "unit_id", "space")},
        "dwellings": groups["dwellings"].to_numpy(np.int64),
        "verdict": verdict_codes(groups["verdict"]),
    }
    floor_columns = {
        "size": np.bincount(floor[by_floor][needed], minlength=len(first)),
        "floor": storey[first],
        "height": tenths(receivers["height"].to_numpy()[first] + 0.05),
        "dwellings": np.bincount(floor, receivers["dwellings"].to_numpy(float)).astype(np.int64),
    }
    for period in PERIODS:
        group_columns[f"limit_{period}"] = tenths(groups[f"limit_{period}"])
        group_columns[f"residual_{period}"] = groups[f"residual_{period}"].to_numpy(float)
        loudest = np.full(len(first), NO_LEVEL, np.int32)
        np.maximum.at(loudest, floor, tenths(receivers[f"laeq_{period}"]))
        floor_columns[f"level_{period}"] = loudest
    return Energies(
        pd.DataFrame({"size": np.bincount(building, minlength=len(building_ids))}),
        pd.DataFrame(group_columns),
        pd.DataFrame(floor_columns),
        pd.DataFrame({"size": sizes}),
        shares,
    )


class _Shares(NamedTuple):
    receiver: np.ndarray
    section: np.ndarray
    energy: dict[str, Floats]  # by period
    presets: dict[str, Floats]  # by period, (preset, section): the factor on the section's energy


def _needed_shares(
    result: ResultTables, receiver_order: np.ndarray, floor: np.ndarray, room: dict[str, Floats]
) -> tuple[Bools, np.ndarray, pd.DataFrame]:
    """Which receivers the page needs, how many shares each of those has, and the shares.

    `floor`, which ascends, and `room` are in `receiver_order`, and so is the answer.
    """
    sections = pd.Categorical(result.shares["section_id"])
    receiver = np.argsort(receiver_order).astype(np.int32)[result.shares["receiver"].to_numpy()]
    order = np.argsort(receiver, kind="stable")
    receiver = receiver[order]
    whole = {period: result.shares[f"energy_{period}"].to_numpy(float) for period in PERIODS}
    presets = {}
    for period in PERIODS:
        changes = result.presets.pivot(index="preset", columns="section_id", values=f"change_{period}")
        presets[period] = 10 ** (
            changes.reindex(columns=sections.categories).astype(float).fillna(0).to_numpy() / 10
        )

    needed, filled = np.zeros(len(floor), bool), 0
    codes = np.empty_like(sections.codes)
    short = {period: np.empty(len(order)) for period in PERIODS}
    # Whole floors at a time, few enough to stay in the processor's cache.
    cuts = np.unique([*np.searchsorted(floor, floor[::_BATCH]), len(floor)]).astype(np.int32)
    for (start, stop), ends in zip(pairwise(cuts), pairwise(np.searchsorted(receiver, cuts)), strict=True):
        rows = order[slice(*ends)]
        energy = {period: whole[period][rows] for period in PERIODS}
        batch = _Shares(receiver[slice(*ends)].astype(np.intp) - start, sections.codes[rows], energy, presets)
        needed[start:stop] = _can_be_loudest(batch, floor[start:stop] - floor[start])
        kept = needed[start:stop][batch.receiver]
        place = slice(filled, filled := filled + int(kept.sum()))
        codes[place] = batch.section[kept]
        for period in PERIODS:
            short[period][place] = _shortened(batch, period, room[period][start:stop])[kept]

    columns = {"section_id": pd.Categorical.from_codes(codes[:filled], sections.categories)}
    columns |= {f"energy_{period}": short[period][:filled] for period in PERIODS}
    return needed, np.bincount(receiver, minlength=len(floor))[needed], pd.DataFrame(columns, copy=False)


def _shortened(shares: _Shares, period: str, room: Floats) -> Floats:
    """The energies rounded to few bits, which compress to a third; but whole wherever that could turn a verdict.

    That is at each receiver which some step of the slider, or a preset, brings within the rounding error of `room`.
    """
    energy = shares.energy[period]
    spare = 52 - _KEPT_BITS
    short = ((energy.view(np.uint64) + (1 << spare - 1)) >> spare << spare).view(float)

    error = room * 2.0**-_KEPT_BITS  # twice what rounding can do
    left = room - np.bincount(shares.receiver, energy, len(room))
    close = np.abs(left) <= error
    # Only these shares can take their receiver across its limit.
    most = shares.presets[period].max(initial=1.0)
    slack = (np.abs(left) - error) / np.where(left > 0, most - 1 + 1e-12, 1)
    rows = np.flatnonzero((energy >= slack[shares.receiver]) & (energy > 0))
    receiver = shares.receiver[rows]
    low, high = (1 + (left + sign * error)[receiver] / energy[rows] for sign in (-1, 1))
    first, last = (10 * np.log10(np.maximum(factor, 1e-30)) / SLIDER_STEP for factor in (low, high))
    presets = shares.presets[period][:, shares.section[rows]]
    close[receiver[(np.ceil(first) <= last) & (high > 0)]] = True
    close[receiver[((low <= presets) & (presets <= high)).any(axis=0)]] = True
    return np.where(close[shares.receiver], energy, short)


def _can_be_loudest(shares: _Shares, floor: np.ndarray) -> Bools:
    """Which receivers may be their floor's loudest at some setting of the slider or a preset.

    Energy is linear in the factor on one section. So a receiver that is no louder than today's loudest at
    the least and the greatest factor, for each section in turn, is never louder, and the page can do without it.
    """
    count, floor_count, receiver = len(floor), floor[-1] + 1, shares.receiver
    pair, pairs = pd.factorize(shares.section.astype(np.int64) * floor_count + floor[receiver])

    needed = np.zeros(count, bool)
    for period in PERIODS:
        energy, presets = shares.energy[period], shares.presets[period]
        total = np.bincount(receiver, energy, count)
        most = np.zeros(floor_count)
        np.fmax.at(most, floor, total)
        loudest = np.zeros(floor_count, np.int64)
        at_most = np.flatnonzero(total == most[floor])
        loudest[floor[at_most]] = at_most
        needed[loudest[floor[at_most]]] = True

        # Beside each share, the loudest receiver's share of the same section.
        rival = np.bincount(pair, energy * (loudest[floor[receiver]] == receiver), len(pairs))[pair]
        # What the loudest receiver gets from sections that this one doesn't hear at all.
        unheard = most[floor] - np.bincount(receiver, rival, count)
        lead = most[floor] - total
        for factor in (presets.min(initial=10 ** (-MOST_REDUCTION / 10)), presets.max(initial=1.0)):
            needed[receiver[(factor - 1) * (energy - rival) > lead[receiver]]] = True
            needed |= (1 - factor) * unheard > lead
    return needed
