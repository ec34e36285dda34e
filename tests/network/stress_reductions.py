"""Holds the reductions of one seeded network to the contract, on every kernel variant.

Every point is held against `digits=`, which shares no arithmetic with the engine, and a few
against mpmath's eigenvectors, which share nothing at all.
"""

import math
import time
from collections import Counter
from unittest import mock

import numpy as np

import slowfold as sf
from network import stress
from network.exact_reduction import MATRICES, Reference, entry_units
from network.exact_spectrum import EPS
from slowfold._core import machine
from slowfold._network.scan import cache

# The first two are errors in eps, and the others count faults.
BOUNDS = {
    "matrices": 16,
    "exact matrices": 1e-3,
    "wrong flags": 0,
    "wrong exact flags": 0,
    "alone differs": 0,
    "variants differ": 0,
    "panels differ": 0,
    "fallback differs": 0,
}
DIGITS = 22


def with_bath(rng, model):
    """In equilibrium, or between several baths, or in one that need not be semidefinite."""
    beads, choice = len(model.get("coupling", ())), rng.random()
    if beads and choice < 0.3:
        return model | {"beta": rng.uniform(0.5, 2, beads)}
    if beads and choice < 0.4:
        source = rng.integers(-3, 4, (beads, 2))
        return model | {"bath": source * rng.choice([1.0, 1.0, -1.0], 2) @ source.T}
    return model


def request_of(rng, net):
    """`reduce`'s arguments. Of a few tries, named modes that do not end at once are preferred."""
    noise = ["covariance", "projected"][rng.integers(2)]
    positions = [name for name in net.variables if name[0] == "x"]
    for _ in range(4 * (rng.random() < 0.7)):
        keep = some_variables(rng, net.variables, positions)
        try:
            end = net.critical_coupling(keep)
        except ValueError:  # it parts copies
            continue
        if (continuation := bool(rng.random() < 0.3)) or end:
            return {"keep": keep, "noise": noise, "continuation": continuation}
    return {
        "keep": some_variables(rng, net.variables, positions),
        "noise": noise,
        "modes": "slowest",
    }


def some_variables(rng, variables, positions):
    choice = rng.random()
    if choice < 0.25 and len(positions) < len(variables):
        return [positions, list(variables[:2])][rng.integers(2)]
    among = positions if choice < 0.7 else variables
    return rng.permutation(among)[: rng.integers(1, len(among))].tolist()


def couplings(rng, model, net, request, typical, count):
    critical = [point.k for point in net.critical_points()]
    end = net.critical_coupling(request["keep"], modes=request.get("modes"))
    if 0 < end < math.inf and not request["continuation"]:
        typical, critical = end, [k for k in critical if k <= end]
    return np.append(stress.couplings(rng, model, typical, critical, count), critical[-2:])


def scan_error(got, want, rates):
    """The worst of all the matrices, in eps. Each must be NaN just where the exact one is."""
    worst = 0.0
    for name in MATRICES:
        for mine, exact, rate in zip(getattr(got, name), getattr(want, name), rates, strict=True):
            rounded = exact.astype(complex)
            if (np.isnan(mine) != np.isnan(rounded)).any():
                return math.inf
            if not np.isnan(mine).any() and (mine != rounded).any():
                units = entry_units(name, got.model.variables, got.keep, rate or 1.0)
                error = abs((exact - mine).astype(complex) / units).max()
                size = abs(rounded / units).max()
                worst = max(worst, error / size / EPS if size else math.inf)
    return worst


def against_reference(model, exact):
    """For a reduction at one k: the worst error in eps, and whether a flag is wrong; or None."""
    net, keep = exact.model, exact.keep
    is_past = exact.k > net.critical_coupling(keep, modes=exact.modes)
    if is_past and not exact.drift.flat[0].imag:
        return None
    reference = Reference(model, float(exact.k))
    places = reference.places(exact.eigenvalues)
    kept, others = reference.values[places], np.delete(reference.values, places)
    if abs(np.subtract.outer(kept, others)).min() < 1e-15 * reference.rate:
        return None  # a limit, which the tests take up
    is_closed = abs(kept.sum().imag) < 1e-20 * reference.rate
    if isinstance(exact.modes, str) and not is_closed:
        return 0.0, bool(exact.valid)
    want, realizable = reference.reduction(keep, places, exact.noise)
    names = MATRICES if want else MATRICES[:3]
    error = max(reference.error(getattr(exact, x), want.get(x), x, keep) for x in names)
    valid = bool(want) and not is_past
    return error, (exact.valid, exact.realizable) != (valid, valid and realizable)


def same_bits(a, b):
    names = (*MATRICES, "valid", "realizable")
    return all(getattr(a, name).tobytes() == getattr(b, name).tobytes() for name in names)


def case_of(seed, count, beads=(2, 3, 3, 4, 4, 5)):
    rng, name, model, typical = stress.model_of(seed, beads)
    model = with_bath(rng, model)
    net = sf.Network(**model)
    request = {"continuation": False} | request_of(rng, net)
    return name, model, net, request, couplings(rng, model, net, request, typical, count)


def trial(seed, count, case_of=case_of, **sizes):
    """The family's name, each of `BOUNDS` for each variant, and a tally of what was tried."""
    name, model, net, request, k = case_of(seed, count, **sizes)
    exact = net.reduce(k, **request, digits=DIGITS)
    rates = abs(net.eigenvalues(k, order="slowest")).max(axis=1)
    checks = list(filter(None, (against_reference(model, exact[i]) for i in (1, -3))))
    errors, before, first = {what: [] for what in BOUNDS}, machine.variant(), None
    tally = Counter({"points": k.size, "valid": exact.valid.sum(), "by mpmath": len(checks)})
    for variant in machine.variants():
        machine.use(variant)
        fresh = sf.Network(**model)
        fresh.critical_coupling(request["keep"], modes=request.get("modes"))
        with stress.counting_fallbacks() as slow:
            start = time.process_time()
            got = fresh.reduce(k, **request)
            cost = {"exact path": len(slow), "seconds": time.process_time() - start}
        errors["matrices"].append(scan_error(got, exact, rates))
        errors["exact matrices"].append(max((error for error, _ in checks), default=0))
        wrong = (got.valid != exact.valid) | (got.realizable != exact.realizable)
        errors["wrong flags"].append(wrong.sum())
        errors["wrong exact flags"].append(sum(is_wrong for _, is_wrong in checks))
        alone = sf.Network(**model).reduce(k[-3], **request)
        errors["alone differs"].append(not same_bits(alone, got[-3]))
        first = first or got
        errors["variants differ"].append(not same_bits(got, first))
        crowd = np.append(k, k[-3] * np.linspace(0.99, 1.01, 300 * (k[-3] not in slow)))
        from_panels = fresh.reduce(crowd, **request)[::7]
        with mock.patch.object(cache, "FIRST_DEMAND", np.inf):
            without = sf.Network(**model).reduce(crowd[::7], **request)
        errors["panels differ"].append(not same_bits(from_panels, without))
    with stress.without_the_engine():
        errors["fallback differs"] = [
            not same_bits(net.reduce(k[::5], **request), first[::5])
        ] * len(machine.variants())
    machine.use(before)
    tally.update(cost)
    return name, {what: np.array(row, float) for what, row in errors.items()}, tally


def misses(errors):
    return {what: row for what, row in errors.items() if not (row <= BOUNDS[what]).all()}
