"""What reading finds out about the files: faults, warnings, and which column became which."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pandas as pd

from facade_eval.errors import Fault, InputError, Text, some_of

# One JSON string, since pandas copies `attrs` at every step and `to_parquet` serialises them.
_ATTRS_KEY = "facade_eval"
_LONGEST_SHOWN = 60


class Reading(NamedTuple):
    """How one file was understood, for `check` and `init`."""

    input: str
    file: str
    rows: int
    columns: dict[str, str]  # our name: the file's
    unused: list[str]


@dataclass
class Findings:
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Text] = field(default_factory=list)
    files: list[dict[str, str]] = field(default_factory=list)
    readings: list[Reading] = field(default_factory=list)
    stopped: bool = False  # whether something could not be read to its end

    def warn(self, en: str, ja: str) -> None:
        if Text(en, ja) not in self.warnings:
            self.warnings.append(Text(en, ja))

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Note an InputError and go on, so that the user learns of all faults at once."""
        try:
            yield
        except InputError as error:
            self.faults.extend(error.faults)
            self.stopped = True

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(*dict.fromkeys(self.faults))

    def attach(self, frame: pd.DataFrame) -> None:
        """Let the warnings and file records travel with a frame to `prepare`."""
        frame.attrs[_ATTRS_KEY] = json.dumps({"warnings": self.warnings, "files": self.files})

    def adopt(self, frame: pd.DataFrame) -> None:
        carried = json.loads(frame.attrs.get(_ATTRS_KEY, "{}"))
        for en, ja in carried.get("warnings", []):
            self.warn(en, ja)
        self.files.extend(record for record in carried.get("files", []) if record not in self.files)


@dataclass
class Source:
    """A file or frame being read. Rows are named by their index labels, which readers count from 1."""

    input: str
    name: str
    findings: Findings
    unit: str = "feature"
    ids: pd.Series | None = None
    is_lenient: bool = False

    def lenient(self) -> "Source":
        return replace(self, is_lenient=True)

    def label(self, row: object) -> str:
        known = None if self.ids is None else self.ids.get(row)
        return f"{self.unit} {row}" + (f" (id {shown(known)})" if isinstance(known, str) else "")

    def labels(self, rows: Iterable[object]) -> str:
        listed = list(rows)
        more = f", … ({len(listed):,} in all)" if len(listed) > 3 else ""
        return ", ".join(self.label(row) for row in listed[:3]) + more

    def error(self, problem: Text, remedy: Text, rows: Iterable[object] = (), column: str = "") -> InputError:
        """A fault after which this file can't be read further."""
        return InputError(Fault(problem, remedy, self.name, self.labels(rows), shown(column)))

    def fault(self, problem: Text, remedy: Text, rows: Iterable[object] = (), column: str = "") -> None:
        self.findings.faults.extend(self.error(problem, remedy, rows, column).faults)

    def bad_value(self, problem: Text, remedy: Text, rows: Iterable[object], column: str) -> None:
        """A fault in a user's own file; in a publisher's, which the user can't mend, a gap and a warning."""
        if not self.is_lenient:
            self.fault(problem, remedy, rows, column)
            return
        name = shown(column)
        self.warn(
            f"{name}: {problem.en} It is taken as unknown.",
            f"{name}: {problem.ja}不明として扱いました。",
            rows,
        )

    def warn(self, en: str, ja: str, rows: Iterable[object] = ()) -> None:
        where = self.labels(rows)
        tail = f" [{where}]" if where else ""
        self.findings.warn(f"{self.name}: {en}{tail}", f"{self.name}: {ja}{tail}")


def shown(value: object) -> str:
    """A user's value, short and printable, for a message."""
    if isinstance(value, float):
        return f"{value:.10g}"
    text = "".join(char if char.isprintable() or char == "\u3000" else "?" for char in str(value)[:200])
    return text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "…"


def listed(values: Iterable[object], most: int = 5) -> str:
    return some_of(map(shown, values), most)
