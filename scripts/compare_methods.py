"""How the three methods differ, by row and distance, as the Markdown tables of docs/method.md.

python scripts/compare_methods.py BUILDINGS ROADS [ZONING]
"""

import argparse

import numpy as np
import pandas as pd

from facade_eval import Settings, evaluate, read_buildings, read_roads, read_zoning

RUNS = {
    "section-average": Settings(method="section-average"),
    "simple": Settings(method="simple"),
    "ray": Settings(method="ray"),
    "ray, no reflections": Settings(method="ray", reflections=0),
}
BASE = "section-average"


def print_table(header, rows):
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, cells)) + " |")
    print()


def spread(difference):
    low, median, high = np.percentile(difference, [10, 50, 90]).round(1) + 0.0
    return f"{median:+.1f} ({low:+.1f} to {high:+.1f})".replace("-", "−")


def print_levels(results):
    """Each building's loudest level by day: the median difference from BASE, and the middle 80 %."""
    buildings = results[BASE].buildings
    levels = pd.DataFrame({name: result.buildings["laeq_day"] for name, result in results.items()}).dropna()
    band = (buildings["distance"] // 10).clip(upper=4).astype(int) * 10
    others = levels.columns.drop(BASE)
    rows = [
        [row, f"{start}–{start + 10}", f"{len(group):,}", f"{group[BASE].median():.1f}"]
        + [spread(group[name] - group[BASE]) for name in others]
        for (row, start), group in levels.groupby([buildings["row"], band], observed=True)
    ]
    print_table(["row", "m from the edge", "buildings", f"{BASE}, dB", *others], rows)


def print_counts(results):
    verdicts = results[BASE].buildings["verdict"]
    judged = ~verdicts.isin(("not_dwelling", "not_evaluated"))
    rows = []
    for name, result in results.items():
        counts = [result.summary[space] for space in ("total", "near", "far")]
        passing = [f"{100 * count['dwellings_pass'] / max(count['dwellings'], 1):.1f} %" for count in counts]
        rows.append(
            [name, *passing, f"{100 * (result.buildings['verdict'] != verdicts)[judged].mean():.1f} %"]
        )
    print_table(["method", "dwellings that pass", "near", "far", "buildings with another verdict"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("buildings")
    parser.add_argument("roads")
    parser.add_argument("zoning", nargs="?")
    options = parser.parse_args()
    layers = read_buildings(options.buildings), read_roads(options.roads)
    zoning = read_zoning(options.zoning) if options.zoning else None
    results = {name: evaluate(*layers, zoning, settings=settings) for name, settings in RUNS.items()}
    print_levels(results)
    print_counts(results)


if __name__ == "__main__":
    main()
