"""The tables of receivers, of each section's share in their levels, and of the terms behind them."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from scipy.sparse import csr_array

from facade_eval.acoustics.section_average import TERMS
from facade_eval.arrays import Floats, Ints
from facade_eval.assessment import verdicts
from facade_eval.pipeline.frames.buildings import methods
from facade_eval.pipeline.frames.columns import by_period, codes, named, spaces
from facade_eval.pipeline.propagation import average_energy, summed
from facade_eval.pipeline.state import State
from facade_eval.schema import PERIODS, VERDICTS
from facade_eval.site.plane import best_of


def _probe_of_hearing(state: State) -> Ints:
    start = state.listening.probes.start
    return np.repeat(np.arange(len(start) - 1), np.diff(start))


def free_energies(state: State) -> list[Floats]:
    """Each hearing's free-field energy, from the nearer and from the further source line."""
    averages, count = state.propagation.averages, len(state.listening.receiver)
    return [
        summed(
            averages.receiver, average_energy(averages, state.sources.power, np.tile(line, (count, 1))), count
        )
        for line in np.eye(2)
    ]


def receivers_frame(state: State, free_lines: list[Floats]) -> GeoDataFrame:
    """The `receivers` layer. d1, d2 and the view angle are those for the road to which the building belongs."""
    layout, receivers, groups, listening = state.layout, state.receivers, state.groups, state.listening
    count, group, averages = len(receivers.group), receivers.group, state.propagation.averages
    probe = _probe_of_hearing(state)
    exposure = listening.exposure[probe]
    own = np.empty(count, np.int64)
    owned = np.flatnonzero(exposure == layout.exposures.owner[layout.exposures.building[exposure]])
    own[listening.receiver[owned]] = owned
    traced = state.by_ray[exposure[own]]

    loudest = best_of(group, -np.round(np.nan_to_num(state.level).sum(axis=1), 6))
    dwellings, verdict = np.zeros(count, np.int64), verdicts.verdicts(state.level, state.group_limit[group])
    dwellings[loudest], verdict[loudest] = groups.dwellings, state.verdict()
    verdict[layout.buildings["dwellings"].to_numpy()[receivers.building] == 0] = verdicts.NOT_DWELLING

    free, total = state.at_receivers(free_lines[0] + free_lines[1]), state.at_receivers(state.heard)
    period = (np.arange(count), (free[:, 0] == 0).astype(np.int64))
    correction = 10 * np.log10(np.maximum(total[period], 1e-9) / np.maximum(free[period], 1e-9))
    columns = {
        "building_id": named(layout.buildings["id"], receivers.building),
        "floor": receivers.floor,
        "height": receivers.height,
        "space": spaces(groups.near[group]),
        "dwellings": dwellings,
        **by_period("free", verdicts.decibels(free)),
        "dl_buildings": np.round(correction, 9) + 0.0,
        **{
            name: np.where(traced, np.nan, averages.terms[own, 0, TERMS.index(name)]).astype(float)
            for name in ("d1", "d2")
        },
        "view_angle": averages.view_angle[probe[own]],
        **by_period("laeq", state.level),
        "verdict": named(VERDICTS, verdict),
        "method": methods(state, np.bincount(listening.receiver, state.by_ray[exposure], count) > 0),
        "group": group,
        "notes": codes(
            count,
            in_road=np.bincount(listening.receiver, listening.in_road[probe], count) > 0,
            enclosed=layout.panels.enclosed[receivers.panel],
            ray=traced,
            no_level=np.isnan(free[:, 0]),
        ),
    }
    # One point serves all the floors above it.
    panels, panel = np.unique(receivers.panel, return_inverse=True)
    return GeoDataFrame(
        columns, geometry=shapely.points(layout.panels.xy[panels])[panel], crs=layout.buildings.crs
    )


def shares_frame(state: State) -> pd.DataFrame:
    """Each section's energy at each receiver that has a level."""
    known, size = ~np.isnan(state.level[:, 0]), (len(state.level), len(state.section_ids))
    table = csr_array(size, dtype=complex)
    for hearing, piece, energy in state.row_energies():
        receiver = state.listening.receiver.astype(np.int32)[hearing]
        # Day and night as one complex number, so that a single pass adds up both.
        cells = (receiver, state.piece_section.astype(np.int32)[piece])
        table += csr_array((energy.view(complex)[:, 0] * known[receiver], cells), size)
    table = table.tocoo()
    return pd.DataFrame(
        {
            "receiver": table.row.astype(np.int32),
            "section_id": pd.Categorical.from_codes(table.col, state.section_ids),
            "energy_day": table.data.real,
            "energy_night": table.data.imag,
        }
    )


def paths_frame(state: State, free_lines: list[Floats]) -> pd.DataFrame:
    """The terms for each hearing and source line, in single precision: this is the longest table of all."""
    listening, averages, probe = state.listening, state.propagation.averages, _probe_of_hearing(state)
    traced = state.by_ray[listening.exposure[probe]]
    second_line = ~traced & (free_lines[1].sum(axis=1) > 0)
    hearing, line = np.nonzero(np.column_stack((np.ones_like(traced), second_line)))
    probe, traced, factor = probe[hearing], traced[hearing], averages.factor[hearing, line]
    table = pd.DataFrame(
        {
            "receiver": listening.receiver[hearing].astype(np.int32),
            "exposure": listening.exposure[probe].astype(np.int32),
            "line": pd.Categorical.from_codes(np.where(traced, 2, line), ["near", "far", "all"]),
            "shielded": listening.profiles.shielded[probe],
        }
    )
    numbers = {}

    def add(name: str, values: np.ndarray) -> None:
        numbers[name] = values.astype(np.float32, copy=False)

    add("distance", listening.profiles.distance[probe, line])
    add("rise", listening.probes.height[hearing] - listening.profiles.road_height[probe])
    for column, period in enumerate(PERIODS):
        near, far = (energy[hearing, column] for energy in free_lines)
        free = np.where(traced, near + far, np.where(line, far, near))
        add(f"free_{period}", verdicts.decibels(free))
        add(
            f"level_{period}",
            verdicts.decibels(np.where(traced, state.heard[hearing, column], free * factor)),
        )
    for column, name in enumerate(TERMS):
        add(name, averages.terms[hearing, line, column])
    add("view_angle", averages.view_angle[probe])
    add("view_share", averages.view_share[probe])
    add("factor", np.where(traced, np.nan, factor))
    return pd.DataFrame({**table, **numbers}, copy=False)
