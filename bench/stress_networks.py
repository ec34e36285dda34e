"""Holds scans of troublesome networks to the contract on every kernel variant, against integers.

`network.stress.trial(seed, points)` repeats one model.
"""

import argparse
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from tqdm import tqdm

from network import stress
from slowfold._core import machine


def show(title, rows):
    print(f"\n{title:24}", *(f"{variant:>9}" for variant in machine.variants()))
    for name, row in rows.items():
        print(f"{name:24}", *(f"{value:9.3g}" for value in row))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=204)
    parser.add_argument("--points", type=int, default=500, help="for each model")
    parser.add_argument("--seed", type=int, default=1200, help="of the first model")
    parser.add_argument("--jobs", type=int, help="processes (default: one for each core)")
    options = parser.parse_args()

    seeds = range(options.seed, options.seed + options.models)
    worst, by_family, tally, failures = defaultdict(float), defaultdict(float), Counter(), 0
    with ProcessPoolExecutor(options.jobs) as pool:
        trials = pool.map(partial(stress.trial, count=options.points), seeds)
        for seed, (family, errors, tried) in zip(tqdm(seeds, disable=None), trials, strict=True):
            tally.update(tried)
            by_family[family] = np.maximum(by_family[family], errors["eigenvalues"])
            for name, error in errors.items():
                worst[name] = np.maximum(worst[name], error)
            if misses := stress.misses(errors):
                failures += 1
                print(f"seed {seed} ({family}): {misses}", flush=True)

    print(f"{failures} of {len(seeds):,} models missed")
    print("; ".join(f"{name}: {count:,}" for name, count in tally.items()))
    show("worst error in eps", by_family)
    show("worst in any model", worst)
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
