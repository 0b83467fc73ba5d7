"""Results of one site, each for some of its sections, as one result."""

from dataclasses import replace

import numpy as np
import pandas as pd

from facade_eval.assessment import field_plan
from facade_eval.assessment.priorities import ranked
from facade_eval.pipeline.result import Result
from facade_eval.tables import Inputs

# Columns that hold a row number of another table.
_POINTERS = {
    "receivers": {"group": "groups"},
    "shares": {"receiver": "receivers"},
    "paths": {"receiver": "receivers", "exposure": "exposures"},
}


def _stacked(parts: list[Result], name: str) -> pd.DataFrame:
    frames = [getattr(part, name) for part in parts]
    table = pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)
    for column, target in _POINTERS.get(name, {}).items():
        starts = np.cumsum([0, *(len(getattr(part, target)) for part in parts[:-1])])
        table[column] += np.repeat(starts, [len(frame) for frame in frames]).astype(table[column].dtype)
    return table


def _own_rows(parts: list[Result], tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Of a table that every part has in full, each section's rows from the part that counts it, else the last."""
    owner = {name: place for place, part in enumerate(parts) for name in part.sections["section_id"]}
    return pd.concat(
        table[table["section_id"].map(owner).fillna(len(parts) - 1) == place]
        for place, table in enumerate(tables)
    )


def joined_results(parts: list[Result], inputs: Inputs) -> Result:
    """The parts' tables end to end. The last part has the points. The summary is still to be made."""
    last = parts[-1]
    if len(parts) == 1:
        return last
    names = (
        "buildings",
        "receivers",
        "units",
        "sections",
        "groups",
        "shares",
        "exposures",
        "paths",
        "presets",
    )
    tables = {name: _stacked(parts, name) for name in names}
    for name, key in (("buildings", "id"), ("sections", "section_id")):
        tables[name] = tables[name].sort_values(key, ignore_index=True)
    if inputs.measurements is not None:
        measured = _own_rows(parts, [part.inputs.measurements for part in parts]).sort_index()
        inputs = replace(inputs, measurements=measured)
    return replace(
        last,
        **tables,
        roads=_own_rows(parts, [part.roads for part in parts]).sort_index(),
        blocks=_own_rows(parts, [part.blocks for part in parts]).reset_index(drop=True),
        priorities=ranked(_stacked(parts, "priorities").drop(columns="rank")),
        to_measure=field_plan.to_measure(tables["sections"], tables["groups"]),
        to_survey=field_plan.to_survey(tables["buildings"], tables["groups"]),
        inputs=inputs,
    )
