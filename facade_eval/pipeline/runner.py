"""Computes tiles on this process's threads, or on a dask.distributed cluster."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from threading import Lock
from typing import Any

from facade_eval.arrays import Ints
from facade_eval.compiled import thread_count
from facade_eval.errors import Fault, InputError, Text
from facade_eval.pipeline.finished_tiles import FinishedTiles
from facade_eval.pipeline.stages import Stages
from facade_eval.pipeline.tiles import Outcome, Tile, compute

# Tiles that wait on the cluster for each of its threads. More would only fill its memory.
QUEUED = 3


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A dask Client for an address, for `local`, or as given; None for None."""
    if not isinstance(scheduler, str):
        yield scheduler
        return
    try:
        from distributed import Client, LocalCluster
    except ImportError as error:
        problem = Text(
            "A scheduler needs dask, which is not installed.", "--scheduler には dask が必要です。"
        )
        remedy = Text(
            'In the source folder, run: pip install ".[dask]"', 'pip install ".[dask]" を実行してください。'
        )
        raise InputError(Fault(problem, remedy)) from error
    with ExitStack() as stack:
        if scheduler == "local":
            # Even without a dashboard the scheduler serves HTTP, by default on a fixed port.
            quiet = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
            cluster = LocalCluster(
                n_workers=thread_count(), threads_per_worker=1, host="127.0.0.1", scheduler_kwargs=quiet
            )
            scheduler = stack.enter_context(cluster)
        try:
            client = stack.enter_context(Client(scheduler, timeout=10, set_as_default=False))
        except (OSError, ValueError) as error:
            problem = Text(
                f"No Dask scheduler answers at {scheduler}.",
                f"{scheduler} の Dask スケジューラに接続できません。",
            )
            remedy = Text(
                "Give its address as tcp://HOST:PORT, or `local`.",
                "tcp://HOST:PORT か local を指定してください。",
            )
            raise InputError(Fault(problem, remedy)) from error
        yield client


class Runner:
    """Each thread cuts a tile, and computes it or waits for the cluster to."""

    def __init__(self, stages: Stages, finished: FinishedTiles, client: Any = None) -> None:
        self.stages, self._finished, self._client = stages, finished, client
        self._warm: set[bool] = set()
        self._warming = Lock()

    def _compute(self, tile: Tile) -> Outcome:
        if self._client is None:
            return compute(tile)
        # Workers that fill numba's cache together can crash, so the first tile of each kind is done here.
        with self._warming:
            if (tile.profiles is None) not in self._warm:
                self._warm.add(tile.profiles is None)
                return compute(tile)
        outcome: Outcome = self._client.submit(_Sealed(tile), pure=False).result()
        return outcome

    def _run(self, cut: Callable[[], tuple[Tile, Ints]]) -> Outcome:
        tile, pieces = cut()
        key = self._finished.key(tile)
        outcome = self._finished.find(key, tile)
        if outcome is None:
            outcome = self._compute(tile)
            self._finished.keep(key, outcome)
        return outcome._replace(piece=pieces[outcome.piece])

    def map(
        self, cuts: Sequence[Callable[[], tuple[Tile, Ints]]], weights: Sequence[float]
    ) -> Iterator[Outcome]:
        """The outcomes in order, with the scene's numbers for pieces. `weights` is each tile's rough cost."""
        threads = thread_count()
        if self._client is not None:
            threads = QUEUED * max(sum(self._client.nthreads().values()), threads)
        pool, done, total = ThreadPoolExecutor(threads), 0.0, sum(weights)
        try:
            for outcome, weight in zip(pool.map(self._run, cuts), weights, strict=True):
                done += weight
                self.stages.report(min(done / total, 0.999))
                yield outcome
        finally:
            pool.shutdown(wait=self._client is None, cancel_futures=True)


class _Sealed:
    """A tile as one call, so that dask doesn't search its tuples for tasks."""

    def __init__(self, tile: Tile) -> None:
        self.tile = tile

    def __call__(self) -> Outcome:
        return compute(self.tile)
