"""Holds a scan of one seeded network to the contract, on every kernel variant."""

import pickle
from collections import Counter
from contextlib import contextmanager
from fractions import Fraction
from unittest import mock

import numpy as np
import scipy.linalg

import slowfold as sf
from network import exact_spectrum
from network.exact_spectrum import EPS
from network.families import FAMILIES
from slowfold._core import machine
from slowfold._network.scan import cache
from slowfold._network.scan.scan import Scan as EngineScan
from slowfold._network.scan.scan import put_row

# The first is an error in eps, and the others count faults.
BOUNDS = {
    "eigenvalues": 0.51,
    "not real": 0,
    "not conjugate": 0,
    "jumps": 0,
    "wrong turns": 0,
    "labels": 0,
    "slowest order": 0,
    "alone differs": 0,
    "variants differ": 0,
    "panels differ": 0,
    "fallback differs": 0,
}
STURM_POINTS = LABELLED_POINTS = 4  # for each model, as they are slow
PANEL_POINTS = 100  # about each of those, so that panels are fitted


@contextmanager
def counting_fallbacks():
    """Gathers the k that neither a panel nor the engine served."""
    exact, by_fallback = set(), EngineScan._by_fallback

    def counted(self, part, row):
        exact.add(float(part.k[row]))
        by_fallback(self, part, row)

    with mock.patch.object(EngineScan, "_by_fallback", counted):
        yield exact


@contextmanager
def without_the_engine():
    """Sends every k to the fallback."""

    def complete(self, part, _workers):
        for row, k in enumerate(part.k.tolist()):
            put_row(part.arrays, row, self._question.hard(Fraction(k), None).row())

    with (
        mock.patch.object(EngineScan, "_complete", complete),
        mock.patch.object(EngineScan, "_evaluate", return_value=False),
    ):
        yield


class Scan:
    """A copy of a network, with a path and panels of its own but the same algebra."""

    def __init__(self, net):
        self._net, self.exact = pickle.loads(pickle.dumps(net)), set()
        self._net._engine.branches.atlas = net._engine.branches.atlas

    def __call__(self, k, order="branch"):
        with counting_fallbacks() as exact:
            found = self._net.eigenvalues(k, order=order)
        self.exact |= exact
        return found


def zero_passages(model):
    """Roughly where an eigenvalue passes through 0, if K is linear in k."""
    terms = exact_spectrum.matrices(model)
    if (0, 0) not in terms or (0, 1) not in terms:
        return []
    k = scipy.linalg.eigvals(terms[0, 0], -terms[0, 1])
    return list(k[np.isfinite(k) & (k.imag == 0) & (k.real > 0)].real)


def beside(rng, places, count):
    """Within 1e-8 of them, evenly over the decades, and so down to the adjacent doubles."""
    shares = rng.choice([-1, 1], count) * 10 ** rng.uniform(-16.3, -8, count)
    centres = rng.choice(places, count)
    return centres + centres * shares


def couplings(rng, model, typical, critical, count):
    k = [[0.0], beside(rng, critical, count // 2) if critical else []]
    if passages := zero_passages(model):
        k.append(beside(rng, passages, count // 10))
    k.append(typical * 10 ** rng.uniform(-12, 8, count // 5))
    return np.concatenate([*k, rng.uniform(0, typical, count - sum(map(len, k)))])


def jumps(scan, k):
    """Halves each step over which branches seem to swap, and counts those that never stop."""
    edges = np.unique(k[k > 0]).view(np.int64)
    left, right, found = edges[:-1], edges[1:], 0
    while left.size:
        before, after = scan(left.view(float)), scan(right.view(float))
        nearest = abs(before[:, :, None] - after[:, None, :]).min(2)
        slack = 1e-6 * abs(after).max(1, keepdims=True)
        swapped = (abs(before - after) > 2 * nearest + slack).any(1)
        found += (swapped & (right - left == 1)).sum()
        left, right = (ends[swapped & (right - left > 1)] for ends in (left, right))
        middle = left + (right - left) // 2
        left, right = np.append(left, middle), np.append(middle, right)
    return found


def turns(scan, net):
    """Two branches that differ as (k - k_c)^p must turn by p π, as k passes below k_c.

    Yields whether they do, wherever doubles show p clearly.
    """
    for point in net.critical_points():
        rows = scan(point.k * (1 + 2.0**-32 * np.array([-2, -1, 1, 2])))
        met = np.unique(rows[:, [net.branches.index(name) for name in point.branches]], axis=1)
        if met.shape[1] == 2 and (abs(apart := met @ [1, -1]) > 100 * EPS * abs(met[:, 0])).all():
            powers = np.log2(abs(apart[[0, 3]] / apart[[1, 2]]))
            power = round(2 * powers[0]) / 2
            if power > 0 and (abs(powers - power) < 0.05).all():
                yield abs(apart[2] / apart[1] - np.exp(1j * np.pi * power)) < 0.5


def doubtfully_real(row):
    """Elsewhere, accuracy and the symmetry of the roots settle which are real."""
    near = abs(row[:, None] - row.conj()) <= 16 * EPS * abs(row)
    return (near.diagonal() & (near.sum(1) > 1) & (row != 0)).any()


def model_of(seed, beads=(2, 3, 3, 4, 4, 5, 6)):
    rng = np.random.default_rng(seed)
    name = list(FAMILIES)[seed % len(FAMILIES)]
    return rng, name, *FAMILIES[name](rng, int(rng.choice(beads)))


def trial(seed, count, model_of=model_of, **sizes):
    """The family's name, each of `BOUNDS` for each variant, and a tally of what was tried."""
    rng, name, model, typical = model_of(seed, **sizes)
    net, chi = sf.Network(**model), exact_spectrum.characteristic(model)
    critical = [point.k for point in net.critical_points()]
    k = couplings(rng, model, typical, critical, count)
    polynomials = [exact_spectrum.at_coupling(chi, x) for x in k]
    probes = rng.choice(k.size, LABELLED_POINTS)
    labelled = net.eigenvalues(k[probes], digits=20).astype(complex)
    errors, before, first = {what: [] for what in BOUNDS}, machine.variant(), None
    for variant in machine.variants():
        machine.use(variant)
        scan = Scan(net)
        got, slowest = scan(k), scan(k, "slowest")
        if first is None:
            first, lacking = got, np.array(list(map(exact_spectrum.offsets, polynomials, got)))
            doubtful = [i for i, row in enumerate(got) if doubtfully_real(row)][
                1 : STURM_POINTS + 1
            ]
            real = [exact_spectrum.real_root_count(polynomials[i]) for i in doubtful]
            exact = np.isin(k, list(scan.exact)).sum()
        error = abs(first - got + lacking)
        with np.errstate(divide="ignore", invalid="ignore"):
            errors["eigenvalues"].append(np.where(error == 0, 0, error / abs(got)).max() / EPS)
        errors["not real"].append(((got[doubtful].imag == 0).sum(1) != real).sum())
        errors["not conjugate"].append((np.sort(got) != np.sort(got.conj())).sum())
        errors["jumps"].append(jumps(scan, k))
        errors["wrong turns"].append((turned := list(turns(scan, net))).count(False))
        errors["labels"].append((abs(got[probes] - labelled) > 5 * EPS * abs(labelled)).sum())
        rises = np.diff(slowest.real) > 4 * EPS * np.maximum(
            abs(slowest[:, 1:]), abs(slowest[:, :-1])
        )
        errors["slowest order"].append(rises.sum() + (np.sort(slowest) != np.sort(got)).sum())
        errors["alone differs"].append(sum((Scan(net)(k[i]) != got[i]).any() for i in probes))
        errors["variants differ"].append((got != first).sum())
        crowd = np.append(k, np.outer(k[probes], np.linspace(0.99, 1.01, PANEL_POINTS)))
        from_panels = scan(crowd)
        probe = np.append(np.arange(k.size), np.arange(k.size, crowd.size, 37))
        with mock.patch.object(cache, "FIRST_DEMAND", np.inf):
            errors["panels differ"].append((Scan(net)(crowd[probe]) != from_panels[probe]).sum())
    with without_the_engine():
        differs = (Scan(net)(k[probes]) != first[probes]).sum()
    errors["fallback differs"] = [differs] * len(machine.variants())
    machine.use(before)
    near = (abs(k[:, None] - critical) <= 1e-8 * np.array(critical)).any(1).sum()
    tally = {"points": k.size, "near critical": near, "exact path": exact, "turns": len(turned)}
    return name, {what: np.array(row, float) for what, row in errors.items()}, Counter(tally)


def misses(errors):
    return {what: row for what, row in errors.items() if not (row <= BOUNDS[what]).all()}
