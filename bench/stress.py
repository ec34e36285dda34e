"""Holds every kernel variant to the accuracy contract on troublesome models, against python-flint.

Each point checks the four eigenvalues and one reduction. `trouble.trial(seed, points, True)`
repeats one model.
"""

import argparse
import sys
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from tqdm import tqdm

import trouble
from slowfold._core import kernels


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=1200)
    parser.add_argument("--points", type=int, default=840, help="for each model")
    parser.add_argument("--seed", type=int, default=1000, help="of the first model")
    parser.add_argument("--jobs", type=int, help="processes (default: one for each core)")
    options = parser.parse_args()

    seeds = range(options.seed, options.seed + options.models)
    worst, failures = defaultdict(float), 0
    with ProcessPoolExecutor(options.jobs) as pool:
        trials = pool.map(partial(trouble.trial, count=options.points, share=True), seeds)
        for seed, (model, errors) in zip(tqdm(seeds, disable=None), trials, strict=True):
            for name, error in errors.items():
                worst[name] = np.maximum(worst[name], error)
            if misses := trouble.misses(errors):
                failures += 1
                print(f"seed {seed}: {misses} for {model}", flush=True)

    print(f"{len(seeds) * options.points:,} points; {failures} of {len(seeds):,} models missed")
    print(f"{'worst error in eps':20}{'bound':>8}", *(f"{x:>9}" for x in kernels.variants()))
    for name, bound in trouble.BOUNDS.items():
        print(f"{name:20}{bound:8}", *(f"{error:9.2f}" for error in worst[name]))
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
