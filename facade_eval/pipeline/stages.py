"""Times the stages of a run and tells a listener how far they are."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[str, float], None]
"""Called with a stage's name and the share of it that is done."""


class Stages:
    """`seconds` adds up the time of each stage. A stage within another counts as the outer one."""

    def __init__(self, progress: Progress | None = None) -> None:
        self.seconds: dict[str, float] = {}
        self._progress = progress
        self._current: str | None = None

    @contextmanager
    def __call__(self, name: str) -> Iterator[None]:
        if self._current is not None:
            yield
            return
        self._current, start = name, time.perf_counter()
        try:
            self.report(0.0)
            yield
            self.report(1.0)
        finally:
            self._current = None
        self.seconds[name] = round(self.seconds.get(name, 0.0) + time.perf_counter() - start, 4)

    def report(self, share: float) -> None:
        """Say how much of the present stage is done."""
        if self._progress and self._current:
            self._progress(self._current, share)
