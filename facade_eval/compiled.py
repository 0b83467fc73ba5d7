"""How kernels are compiled and spread over the cores.

Kernels are serial and release the GIL, and a thread pool runs them. numba's own threading layers die after a
fork, or when Dask's threads enter them together.
"""

import hashlib
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


@cache
def _source_stamp(folder: Path) -> str:
    """A digest of all that a kernel in `folder` can call: its folder, its stage's and the shared modules."""
    package = Path(__file__).parent
    stage = package / folder.relative_to(package).parts[0]
    files = {*folder.glob("*.py"), *stage.glob("*.py"), package / "arrays.py", package / "schema.py"}
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """`numba.njit` without the GIL, cached on disk where any cache folder can be written."""

    def compile_lazily(function: Function) -> Function:
        dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
        if not numba.config.DISABLE_JIT:
            with suppress(RuntimeError):  # nowhere to write: compile on every start
                dispatcher.enable_caching()
                # numba watches only the kernel's own file, and would serve old code after a callee changed.
                stamp = _source_stamp(Path(function.__code__.co_filename).parent)
                dispatcher._cache._cache_file._source_stamp = stamp
        return cast(Function, dispatcher)

    return compile_lazily(function) if function else compile_lazily


def thread_count() -> int:
    """The cores that this process may use; NUMBA_NUM_THREADS sets another number."""
    return int(os.environ.get("NUMBA_NUM_THREADS") or numba.config.NUMBA_NUM_THREADS)


def map_threads(function: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """`function` over `items` on all cores, in order."""
    pool = ThreadPoolExecutor(thread_count())
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)


def map_ranges(function: Callable[[int, int], Outcome], count: int, size: int = 2048) -> list[Outcome]:
    """`function(start, stop)` over `range(count)` in runs of `size`, on all cores. It runs at least once."""
    return map_threads(lambda start: function(start, min(start + size, count)), range(0, max(count, 1), size))
