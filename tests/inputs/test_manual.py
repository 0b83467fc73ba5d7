"""docs/inputs.md lists all that the readers accept."""

import pytest

from facade_eval.inputs import cells, census, fields, measurements
from facade_eval.settings.reading import ReadingSettings
from tests.support import ROOT

MANUAL = (ROOT / "docs" / "inputs.md").read_text("utf-8")
WORDS = {cells.key(each) for each in MANUAL.replace("`", " ").split()}
OURS = ("BUILDINGS", "ROADS", "BARRIERS", "BELTS", "POINTS", "COORDINATES")


@pytest.mark.parametrize(
    "known", [*(getattr(fields, name) for name in OURS), measurements.FIELDS, census.SECTIONS]
)
def test_every_column_alias_and_word_is_listed(known):
    for name, field in known.items():
        if name in ("assumed", "notes") or name.removeprefix("laeq_").isdigit():
            continue
        spellings = [] if name in ("kind", "basis") and known is not fields.BELTS else list(field.words)
        assert {cells.key(each) for each in (name, *field.aliases.split(), *spellings)} - WORDS == set()


def test_every_setting_is_listed():
    assert [name for name in ReadingSettings.model_fields if f"| `{name}` |" not in MANUAL] == []
