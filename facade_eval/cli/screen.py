"""Progress bars, messages and the closing table. Users' text is never read as markup or as a terminal's command."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from facade_eval.errors import InputError
from facade_eval.outputs.labels import catalogue
from facade_eval.schema import SPACES

if TYPE_CHECKING:
    from rich.console import Console

    from facade_eval.pipeline.stages import Progress

# The order of the ministry's tables.
_CLASSES = ("pass", "fail_night", "fail_day", "fail_both")
# Where there is no terminal, a long stage says how far it is this often. Seconds.
LOG_EVERY = 15.0


def _console(stderr: bool = False) -> "Console":
    from rich.console import Console

    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def _printable(text: str) -> str:
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def show_lines(lines: Iterable[str], style: str | None = None, stderr: bool = False) -> None:
    """Print lines as they are."""
    console = _console(stderr)
    for line in lines:
        console.print(_printable(line), style=style, soft_wrap=True)


def show_faults(error: InputError) -> None:
    """Print every fault."""
    show_lines((f"Error: {fault}" for fault in error.faults), "red", stderr=True)


@contextmanager
def progress_bars(lang: str) -> Iterator["Progress"]:
    """A listener that shows a bar and the time left for each stage."""
    from rich import progress as rich

    labels, console = catalogue(lang), _console(stderr=True)
    columns = (
        "{task.description}",
        rich.BarColumn(),
        rich.TaskProgressColumn(),
        rich.TimeRemainingColumn(elapsed_when_finished=True),
    )
    tasks: dict[str, rich.TaskID] = {}
    logged = 0.0
    with rich.Progress(*columns, console=console, disable=not console.is_terminal) as bars:

        def show(stage: str, share: float) -> None:
            nonlocal logged
            if stage not in tasks:
                tasks[stage], logged = bars.add_task(labels[f"stage.{stage}"], total=1.0), 0.0
            bars.update(tasks[stage], completed=share)
            elapsed = bars.tasks[tasks[stage]].elapsed or 0.0
            if not console.is_terminal and 0 < share < 1 and elapsed > logged + LOG_EVERY:
                logged, left = (
                    elapsed,
                    labels["screen.left"].format(seconds=round(elapsed * (1 - share) / share)),
                )
                console.print(f"{labels[f'stage.{stage}']} {share:.0%} {left}")

        yield show


def _percent(part: int, whole: int) -> str:
    """One decimal, half up."""
    return f"{(2000 * part + whole) // (2 * whole) / 10:.1f} %" if whole else "-"


def show_attainment(summary: dict[str, Any], lang: str) -> None:
    """The closing table, and the range and scenarios under it."""
    from rich.table import Table

    labels, names = catalogue(lang), ("total", *SPACES)
    table = Table(title=labels["screen.title"])
    table.add_column("")
    for name in names:
        table.add_column(labels[f"space.{name}"], justify="right")
    columns = [summary[name] for name in names]
    table.add_row(labels["screen.dwellings"], *(f"{counts['dwellings']:,}" for counts in columns))
    for verdict in _CLASSES:
        cells = ((counts[f"dwellings_{verdict}"], counts["dwellings"]) for counts in columns)
        table.add_row(
            labels[f"verdict.{verdict}"], *(f"{part:,} {_percent(part, whole):>7}" for part, whole in cells)
        )
    table.add_row(
        labels["verdict.not_evaluated"], *(f"{counts['dwellings_not_evaluated']:,}" for counts in columns)
    )
    _console().print(table)

    def attained(counts: dict[str, int]) -> str:
        return _percent(counts["dwellings_pass"], counts["dwellings"])

    low, high = (attained(summary["range"][way]["total"]) for way in ("higher", "lower"))
    rate = attained(summary["total"])
    show_lines(
        [labels["screen.range"].format(rate=rate, low=low, high=high, decibels=summary["range"]["decibels"])]
    )
    show_lines(
        labels["screen.scenario"].format(name=name, rate=attained(counts))
        for name, counts in summary["scenarios"].items()
    )
