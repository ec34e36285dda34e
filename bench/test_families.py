"""Every public call of the pair, over the stress run's families, beside the same on the example.

Each call has a new model, and a scan has 500 k below the first collision. A row shows the family
whose median model is the slowest: of the ordinary families, and of those built to be degenerate.
"""

import math
import time
from contextlib import suppress
from functools import cache, partial

import numpy as np
import pytest

import slowfold as sf
import trouble
from named_models import EXAMPLE
from slowfold._pair.series import monodromy

MODELS_A_FAMILY, COUNT = 3, 500
DEGENERATE = [trouble.nearly_shared_root, trouble.near_quadruple_root, trouble.near_triple_root]
GROUPS = {
    "ordinary": [family for family in trouble.FAMILIES if family not in DEGENERATE],
    "degenerate": DEGENERATE,
}
KEEPS = ["x1,v1", "x1,x2", "x1"]


def each_reduction(**options):
    return lambda pair, k: [pair.reduce(k, keep, **options) for keep in KEEPS]


def times(pair):
    return np.linspace(0, 10 / float(min(pair.gamma)), 20)


def dynamics(pair, k):
    full, t = pair.dynamics(k[1]), times(pair)
    full.moments(t, [1, 0, 0, 0]), full.autocorrelation(t), full.simulate(t, "stationary", rng=0)
    full.spectrum(np.sqrt(k))


def series(pair, _):
    monodromy.radius.cache_clear()  # so that the model is new
    pair.series("x1,v1", 4)(0)


CALLS = {
    "matrix, diffusion, covariance": lambda pair, k: (
        pair.matrix(k),
        pair.diffusion(k),
        pair.covariance(k),
    ),
    "eigenvalues": lambda pair, k: pair.eigenvalues(k),
    "eigenvalues, slowest": lambda pair, k: pair.eigenvalues(k, order="slowest"),
    "eigenvalues, 30 digits": lambda pair, k: pair.eigenvalues(k[::100], digits=30),
    "eigenvectors": lambda pair, k: pair.eigenvectors(k),
    "discriminant": lambda pair, k: pair.discriminant(k),
    "reduce": each_reduction(),
    "reduce, slowest": each_reduction(modes="slowest"),
    "reduce, projected": each_reduction(noise="projected"),
    "reduce, Newton": lambda pair, k: pair.reduce(k[::10], "x1,v1", method="newton"),
    "reduce, twice": lambda pair, k: pair.reduce(k, "x1,x2").reduce("x1"),
    "error": lambda pair, k: pair.reduce(k[::100], "x1,v1", noise="position").error(
        times(pair), [1, 0]
    ),
    "dynamics": dynamics,
    "critical_coupling": lambda pair, _: [pair.critical_coupling(keep) for keep in KEEPS],
    "critical_points": lambda pair, _: (pair.critical_points(), pair.critical_decimals()),
    "exceptional_points": lambda pair, _: pair.exceptional_points(),
    "solve_invariance": lambda pair, k: pair.solve_invariance(k[1], "x1,v1", np.zeros((2, 2))),
    "locate_fold": lambda pair, _: pair.locate_fold("x1,x2"),
    "series": series,
    "network": lambda pair, _: pair.network,
    "sf.eigenvalues": lambda pair, k: sf.eigenvalues(*pair.omega, *pair.gamma, k),
    "sf.critical_coupling": lambda pair, _: sf.critical_coupling(*pair.omega, *pair.gamma),
}


def with_couplings(model):
    end = sf.Oscillators(**model).critical_coupling()
    end = end if end < math.inf else float(max(model["omega"])) ** 2
    return model, np.linspace(0, end, COUNT, endpoint=False)


@cache
def drawn(family):
    rng = np.random.default_rng(0)
    return [with_couplings(trouble.draw_model(rng, family)) for _ in range(MODELS_A_FAMILY)]


def run(call, model, k):
    with suppress(ValueError):  # a refusal, such as that there is no fold, is timed too
        call(sf.Oscillators(**model), k)


def seconds(job):
    start = time.process_time()
    job()
    return time.process_time() - start


@pytest.mark.parametrize("name", CALLS)
def test_slowest_family(race, name):
    example = partial(run, CALLS[name], *with_couplings(EXAMPLE))
    example()
    for group, families in GROUPS.items():
        medians = []
        for family in families:
            jobs = [partial(run, CALLS[name], *case) for case in drawn(family)]
            timed = sorted((seconds(job), index) for index, job in enumerate(jobs))
            taken, index = timed[len(jobs) // 2]
            medians.append((taken, family.__name__, jobs[index]))
        _, family, job = max(medians)
        race(f"{name}: {family} ({group})", job, example, "the example", limit=None)
