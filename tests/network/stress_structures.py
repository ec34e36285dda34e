"""The trials of `stress_reductions`, with rigid modes, massless beads and lowest modes."""

from functools import partial

import numpy as np

import slowfold as sf
from network import families, stress_reductions
from network.stress_reductions import misses, some_variables, with_bath

__all__ = ["misses", "trial"]


def some_massless(rng, n):
    """Dashpots join the beads too, so that one without mass drags on the others."""
    model, k = [families.random_graph, families.unstable, families.free][rng.integers(3)](rng, n)
    model["mass"][rng.permutation(n)[: rng.integers(1, n)]] = 0
    if rng.random() < 0.5:
        model["friction"] = np.diag(model["friction"]) + families.graph(rng, n)
    return model | {"rigid": int(not model["stiffness"].any())}, k


def free_body(rng, n):
    model, k = families.free(rng, n)
    return model | {"mass": model["mass"] * rng.integers(2), "rigid": 1}, k


def rounded_body(rng, n):
    """Its rigid mode is 0 only to round-off, and some springs push."""
    model, k = free_body(rng, n)
    springs = partial(rng.uniform, size=(n, n))
    stiffness = families.laplacian(springs(rng.choice([0.1, -0.5]), 1))
    return model | {"stiffness": stiffness, "coupling": families.laplacian(springs(0.1, 1))}, k


def flying_body(rng, n):
    """With only internal friction, or none, its flight is a Jordan block, or nearly."""
    model, k = [families.free, rounded_body][rng.integers(2)](rng, n)
    friction = families.graph(rng, n) * (rng.random() < 0.7)
    return model | {"mass": rng.uniform(0.5, 2, n), "friction": friction, "rigid": 2}, k


def weak_well(rng, n):
    """What is called rigid is merely the nearest to 0, and at some k it ties."""
    model, k = [families.random_graph, families.overdamped][rng.integers(2)](rng, n)
    return model | {"rigid": 1}, k


def lightly_damped(rng, n):
    model, k = [families.random_graph, families.symmetric][rng.integers(2)](rng, n)
    return model | {"friction": model["friction"] * rng.choice([0.01, 0.3])}, k


def nearly_proportional(rng, n):
    """Rayleigh's damping, summed in floats."""
    model, k = families.random_graph(rng, n)
    springs, share = {0: model["stiffness"], 1: model.pop("coupling")}, 10 ** rng.uniform(-3, 0)
    friction = {0: 0.1 * model["mass"] + share * springs[0], 1: share * springs[1]}
    return model | {"stiffness": springs, "friction": friction}, k


FAMILIES = [some_massless, free_body, rounded_body, flying_body, weak_well, lightly_damped]
FAMILIES += [families.undamped, families.unstable, families.swept_damper, nearly_proportional]


def case_of(seed, count, beads=(2, 3, 3, 4, 4, 5), family=None):
    rng, family = np.random.default_rng(seed), family or FAMILIES[seed % len(FAMILIES)]
    model, typical = family(rng, int(rng.choice(beads)))
    model = with_bath(rng, model) if np.ndim(model["friction"]) == 1 else model
    net = sf.Network(**model)
    positions = [name for name in net.variables if name[0] == "x"]
    keep = some_variables(rng, net.variables, positions)
    if net.variables[1] == "v1" and rng.random() < 0.6:  # which an oscillation needs
        keep = ["x1", "v1"]
    request = {
        "keep": keep[: len(net.variables) - net.rigid],
        "modes": "slowest" if family in FAMILIES[:5] and rng.random() < 0.5 else "lowest",
        "noise": ["covariance", "projected"][rng.integers(2)],
        "continuation": False,
    }
    k = stress_reductions.couplings(rng, model, net, request, typical, count)
    return family.__name__, model, net, request, k


trial = partial(stress_reductions.trial, case_of=case_of)
