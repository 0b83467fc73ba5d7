"""Time whole runs, by stage, against two baselines. docs/performance.md has the figures.

python scripts/benchmark.py --city 200000 --city 2000000
python scripts/benchmark.py --buildings F --roads F [--zoning F] [--scenario]
"""

import argparse
import json
import multiprocessing
import os
import platform
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.city import write_city
from benchmarks.kernel import measure_kernel

from facade_eval import Scenario, Settings, evaluate, read_buildings, read_roads
from facade_eval.compiled import thread_count


def apart(function, *arguments):
    """Call in a new process: Linux counts this one's peak memory into that of every command that it starts."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def timed(*arguments: object, environment: dict[str, str] | None = None) -> tuple[float, float]:
    """Seconds and peak GB of one command. The memory is NaN where the system doesn't tell it."""
    command, start = [sys.executable, "-m", "facade_eval", *map(str, arguments)], time.perf_counter()
    process = subprocess.Popen(command, env=os.environ | (environment or {}), stdout=subprocess.DEVNULL)
    if hasattr(os, "wait4"):
        _, status, usage = os.wait4(process.pid, 0)
        peak = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    else:
        status, peak = process.wait(), float("nan")
    if status:
        sys.exit(f"facade-eval {arguments[0]} failed")
    return time.perf_counter() - start, peak


def start_up(work: Path) -> None:
    print(f"--help: {min(timed('--help')[0] for _ in range(3)):.2f} s")
    with tempfile.TemporaryDirectory() as cache:
        cold, *warm = (
            timed("demo", "-o", work / "demo", environment={"NUMBA_CACHE_DIR": cache})[0] for _ in range(4)
        )
    print(f"demo: {cold:.1f} s on first use, {min(warm):.1f} s warm")


def whole_run(files: dict[str, Path], work: Path, repeat: int, more: list[str]) -> None:
    out, flags = work / "result", [part for name, path in files.items() for part in (f"--{name}", path)]
    runs = []
    for _ in range(repeat):
        figures = timed("run", *flags, *more, "-o", out)
        runs.append((*figures, (out / "summary.json").read_text(encoding="utf-8")))
    seconds, peak, text = min(runs)
    summary, baselines = json.loads(text), []
    for _ in range(repeat):
        (work / "baseline.gpkg").unlink(missing_ok=True)
        program = [
            Path(__file__).parent / "benchmarks" / "read_and_write.py",
            out / "result.gpkg",
            work / "baseline.gpkg",
        ]
        baselines.append(float(subprocess.check_output([sys.executable, *program, *files.values()])))
    print(
        f"{files['buildings'].name}: {summary['total']['dwellings']:,} dwellings, {seconds:.1f} s, {peak:.2f} GB"
    )
    print(f"  read-and-write baseline {min(baselines):.1f} s: {seconds / min(baselines):.2f} times")
    print("  " + ", ".join(f"{stage} {value:.1f}" for stage, value in summary["seconds"].items()))


def scenario(files: dict[str, Path]) -> None:
    buildings, roads = read_buildings(files["buildings"]), read_roads(files["roads"])
    change = Scenario(name="half the heavy vehicles", heavy_factor=0.5)
    result = evaluate(buildings, roads, settings=Settings(), scenarios=[change])
    print(f"  a scenario of sound power alone: {result.summary['seconds']['scenarios']:.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--city", type=int, action="append", default=[], help="footprints of a made-up city")
    for name in ("buildings", "roads", "zoning"):
        parser.add_argument(f"--{name}", type=Path)
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="a setting of the runs"
    )
    parser.add_argument("--scenario", action="store_true", help="also time a scenario")
    parser.add_argument("--repeat", type=int, default=2, help="runs, of which the fastest counts")
    parser.add_argument("--runs-only", action="store_true", help="skip the start-up and kernel figures")
    parser.add_argument("--work", type=Path, help="keep the cities and results here")
    options = parser.parse_args()
    if bool(options.buildings) != bool(options.roads):
        parser.error("--buildings and --roads go together")

    print(f"{platform.platform()}, Python {platform.python_version()}, {thread_count()} cores")
    with tempfile.TemporaryDirectory() as temporary:
        work = options.work or Path(temporary)
        if not options.runs_only:
            start_up(work)
            print(f"three-path kernel, receivers a second: {apart(measure_kernel)}")
        given = {name: path for name in ("buildings", "roads", "zoning") if (path := getattr(options, name))}
        sizes = options.city or ([] if given else [20_000])
        for files in [*([given] if given else []), *(apart(write_city, size, work) for size in sizes)]:
            whole_run(files, work, options.repeat, [f"--set={text}" for text in options.set])
            if options.scenario:
                apart(scenario, files)


if __name__ == "__main__":
    main()
