"""Holds spectra and reductions of troublesome networks to the contract, on every kernel variant.

`trial(seed, points)`, in one of the modules `network.stress*`, repeats one model.
"""

import argparse
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from tqdm import tqdm

from network import stress, stress_reductions, stress_structures
from slowfold._core import machine


def show(title, rows):
    print(f"\n{title:24}", *(f"{variant:>9}" for variant in machine.variants()))
    for name, row in rows.items():
        print(f"{name:24}", *(f"{value:9.3g}" for value in row))


def run(pool, part, measure, seeds, points):
    """Prints the worst that a part finds, and returns how many models missed."""
    worst, by_family, tallies = defaultdict(float), defaultdict(float), defaultdict(Counter)
    trials, failures = pool.map(partial(part.trial, count=points), seeds), 0
    for seed, (family, errors, tried) in zip(tqdm(seeds, disable=None), trials, strict=True):
        tallies[family].update(tried)
        by_family[family] = np.maximum(by_family[family], errors[measure])
        for name, error in errors.items():
            worst[name] = np.maximum(worst[name], error)
        if misses := part.misses(errors):
            failures += 1
            print(f"seed {seed} ({family}): {misses}", flush=True)

    total = sum(tallies.values(), Counter())
    print(f"\n{measure}: {failures} of {len(seeds):,} models missed")
    print("; ".join(f"{name}: {count:,.0f}" for name, count in total.items()))
    show("worst error in eps", by_family)
    show("worst in any model", worst)
    if total["seconds"]:
        print(f"\n{'on a new model':24} ms a point, and the share on the exact path")
        for family, tally in tallies.items():
            costs = (1e3 * tally["seconds"], tally["exact path"])
            print(f"{family:24}", *(f"{cost / tally['points']:9.3g}" for cost in costs))
    return failures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=204)
    parser.add_argument("--points", type=int, default=500, help="for each model")
    parser.add_argument("--reductions", type=int, default=78, help="models to reduce")
    parser.add_argument("--reduced-points", type=int, default=40, help="for each of those")
    parser.add_argument("--seed", type=int, default=1200, help="of the first model")
    parser.add_argument("--jobs", type=int, help="processes (default: one for each core)")
    options = parser.parse_args()

    parts = [
        (stress, "eigenvalues", options.models, options.points),
        (stress_reductions, "matrices", options.reductions, options.reduced_points),
        (stress_structures, "matrices", options.reductions, options.reduced_points),
    ]
    with ProcessPoolExecutor(options.jobs) as pool:
        failures = sum(
            run(pool, part, measure, range(options.seed, options.seed + models), points)
            for part, measure, models, points in parts
            if models
        )
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
