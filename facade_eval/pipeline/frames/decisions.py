"""The tables that help to choose: the map's presets, and the sections by priority."""

import numpy as np
import pandas as pd

from facade_eval.assessment.priorities import priorities, ranked
from facade_eval.pipeline.calibration import SCALES
from facade_eval.pipeline.frames.columns import by_period
from facade_eval.pipeline.frames.roads import counted
from facade_eval.pipeline.power import traffic_power, with_emission
from facade_eval.pipeline.propagation import summed
from facade_eval.pipeline.state import State

SLOWER = 10.0
HEAVY_KEPT = 0.5


def presets_frame(state: State) -> pd.DataFrame:
    """The change in each section's sound power from new porous pavement, 10 km/h less, or half the heavy vehicles."""
    roads, settings, count = state.sources.roads, state.settings, len(state.section_ids)
    length = (roads["stop"] - roads["start"]).to_numpy()
    weight = length[:, None] * roads[SCALES].to_numpy()
    fewer = {column: roads[column] * HEAVY_KEPT for column in ("heavy_day", "heavy_night")}
    changes = {
        "porous": roads.assign(pavement="porous", pavement_age=0.0),
        "slower": roads.assign(speed=np.maximum(roads["speed"] - SLOWER, 1.0)),
        "fewer_heavy": roads.assign(**fewer),
    }
    together = with_emission(pd.concat([roads, *changes.values()], ignore_index=True), settings)
    powers = np.split(traffic_power(together, settings).sum(axis=1), len(changes) + 1)
    present, *changed = (summed(state.piece_section, power * weight, count) for power in powers)
    tables = []
    for name, power in zip(changes, changed, strict=True):
        ratio = np.divide(power, present, out=np.ones_like(present), where=present > 0)
        change = by_period("change", np.round(np.minimum(10 * np.log10(ratio), 0.0), 9) + 0.0)
        table = pd.DataFrame({"section_id": state.section_ids, "preset": name, **change})
        tables.append(table[(present.sum(axis=1) > 0) & counted(state, state.section_ids)])
    return pd.concat(tables, ignore_index=True)


def priorities_frame(state: State, sections: pd.DataFrame, shares: pd.DataFrame) -> pd.DataFrame:
    """Sections with evaluated dwellings, by what 3 dB gains on each km."""
    groups, group = state.groups, state.receivers.group
    section = state.piece_section[state.piece[groups.building]]
    judged = pd.DataFrame({"section": section, "dwellings": groups.dwellings, "verdict": state.verdict()})
    length = sections.set_index("section_id")["length"].reindex(state.section_ids).to_numpy()
    shares = shares.assign(section=shares["section_id"].cat.codes)
    table = priorities(judged, group, state.level, state.group_limit[group], shares, length)
    table.insert(0, "section_id", state.section_ids)
    return ranked(table[table["dwellings"] > 0])
