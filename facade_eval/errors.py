"""What we tell users about their data, in English and Japanese."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple


class Text(NamedTuple):
    """One message in both languages. A run's warnings are a list of these."""

    en: str
    ja: str


@dataclass(frozen=True)
class Fault:
    """One thing that a user must change. `row` reads like "row 12" or "feature 12 (id A-3)"."""

    problem: Text
    remedy: Text
    file: str = ""
    row: str = ""
    column: str = ""

    def __str__(self) -> str:
        column = f"column {self.column}" if self.column else ""
        place = ", ".join(part for part in (self.file, self.row, column) if part)
        english = f"{self.problem.en} {self.remedy.en}"
        return f"{place}{': ' if place else ''}{english}\n  {self.problem.ja}{self.remedy.ja}"


class InputError(ValueError):
    """Bad input or usage. It holds every fault found; the command line exits with 2."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


def some_of(names: Iterable[object], most: int = 5) -> str:
    """The first few names, for a message about many."""
    listed = [str(name) for name in names]
    return ", ".join(listed[:most]) + (", …" if len(listed) > most else "")
