"""The ray method's speed, and its distance from the exact mode. docs/rays.md has the figures.

python scripts/benchmark_rays.py                                        the façades of a made-up city
python scripts/benchmark_rays.py --buildings F --roads F [--points F]   your façades, or your points
"""

import argparse
import platform
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
from benchmarks.city import write_city

from facade_eval import Settings, read_buildings, read_roads
from facade_eval.acoustics.rays import ray_gains
from facade_eval.compiled import map_ranges, thread_count
from facade_eval.inputs import prepare
from facade_eval.pipeline.finished_tiles import FinishedTiles
from facade_eval.pipeline.points import points_frame
from facade_eval.pipeline.propagation import ray_energy, summed
from facade_eval.pipeline.runner import Runner
from facade_eval.pipeline.stages import Stages
from facade_eval.pipeline.state import compute_state
from facade_eval.site.barriers import as_barriers
from facade_eval.site.layout import find_obstacles, lay_out
from facade_eval.site.network import build_network


def new_runner():
    return Runner(Stages(), FinishedTiles(remember=False))


def fastest(work, repeat):
    """The work's outcome, and its least wall and CPU seconds. The first run also loads the kernels."""
    times = []
    for _ in range(repeat + 1):
        start = time.perf_counter(), time.process_time()
        outcome = work()
        times.append((time.perf_counter() - start[0], time.process_time() - start[1]))
    return outcome, *np.min(times, axis=0)


def state_of(inputs, layout, settings):
    barriers = as_barriers(inputs.barriers, layout.network)
    return compute_state(layout, layout.network.pieces, barriers, inputs, settings, new_runner())


def facade_levels(state, rows, settings):
    """Day and night dB from one road, on every floor of these probes."""

    def part(start, stop):
        probes = state.listening.probes.take(rows[start:stop])[0]
        gains = ray_gains(state.scene, probes, settings)
        return summed(gains.receiver, ray_energy(gains, state.sources.ray_power), len(probes.height))

    energy = np.concatenate(map_ranges(part, len(rows), 100))
    return 10 * np.log10(energy[energy[:, 0] > 0, 0])


def sample_of(rows, size):
    return np.sort(np.random.default_rng(0).permutation(rows)[:size])


def at_facades(inputs, layout, settings, options):
    state, wall, cpu = fastest(lambda: state_of(inputs, layout, settings), options.repeat)
    traced = np.flatnonzero(state.by_ray[state.listening.exposure])
    rows = sample_of(traced, options.sample)
    fast, exact = (
        facade_levels(state, rows, settings.model_copy(update={"exact": on})) for on in (False, True)
    )
    return len(traced), int(np.diff(state.listening.probes.start)[traced].sum()), wall, cpu, fast - exact


def at_points(inputs, layout, settings, options):
    state, slow = (
        state_of(inputs, layout, settings.model_copy(update={"exact": on})) for on in (False, True)
    )
    fast, wall, cpu = fastest(lambda: points_frame(state, inputs.points, new_runner()), options.repeat)
    rows = sample_of(len(fast), options.sample)
    exact = points_frame(slow, inputs.points.iloc[rows], new_runner())
    error = fast["laeq_day"].to_numpy()[rows] - exact["laeq_day"].to_numpy()
    return len(fast.geometry.drop_duplicates()), len(fast), wall, cpu, error[~np.isnan(error)]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name in ("buildings", "roads", "points"):
        parser.add_argument(f"--{name}", type=Path)
    parser.add_argument("--method", choices=("ray", "auto"), default="ray", help="at the façades")
    parser.add_argument("--sample", type=int, default=300, help="places that the exact mode computes")
    parser.add_argument("--repeat", type=int, default=2, help="warm runs, of which the fastest counts")
    options = parser.parse_args()
    if bool(options.buildings) != bool(options.roads):
        parser.error("--buildings and --roads go together")

    with tempfile.TemporaryDirectory() as folder:
        files = vars(options) if options.roads else write_city(10_000, Path(folder))
        points = gpd.read_file(options.points) if options.points else None
        inputs = prepare(
            read_buildings(files["buildings"]), read_roads(files["roads"]), points=points, settings=Settings()
        )
    layout = lay_out(
        build_network(inputs.roads), find_obstacles(inputs.buildings, Settings()), None, Settings()
    )

    print(f"{platform.platform()}, {thread_count()} cores\n")
    print(
        "| reflections | places | receivers | wall s | CPU s | receivers/s | compared | 95 % within | all within |"
    )
    print("|---" * 9 + "|")
    for reflections in (0, 1):
        settings = Settings(
            reflections=reflections, method="section-average" if options.points else options.method
        )
        measure = at_points if options.points else at_facades
        places, receivers, wall, cpu, error = measure(inputs, layout, settings, options)
        usual, worst = np.percentile(np.abs(error), [95, 100]) if len(error) else (np.nan, np.nan)
        print(
            f"| {reflections} | {places:,} | {receivers:,} | {wall:.3f} | {cpu:.3f} | {receivers / wall:,.0f} "
            f"| {len(error):,} | {usual:.2f} dB | {worst:.2f} dB |",
            flush=True,
        )


if __name__ == "__main__":
    main()
