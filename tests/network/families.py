"""Seeded families of troublesome networks. Each gives `Network`'s arguments, and a typical k."""

import numpy as np


def laplacian(weights):
    weights = np.triu(weights, 1)
    weights = weights + weights.T
    return np.diag(weights.sum(1)) - weights


def chain(n):
    return laplacian(np.eye(n, k=1))


def graph(rng, n):
    """Its weights are short enough that the rows add up to exactly 0."""
    edges = np.maximum(np.eye(n, k=1), rng.random((n, n)) < 0.4)
    return laplacian(edges * rng.integers(64, 512, (n, n)) / 256)


def regular_graph(rng, n):
    ring, star = np.eye(n, k=1) + np.eye(n, k=n - 1), np.outer(np.eye(n)[0], np.ones(n))
    return laplacian([np.eye(n, k=1), ring, star, np.ones((n, n))][rng.integers(4)])


def unlike_chain(rng, n):
    wells, friction = rng.uniform(0.04, 0.36, n), rng.uniform(1, 2, n)
    return {"stiffness": wells, "friction": friction, "coupling": chain(n)}, 0.5


def random_graph(rng, n):
    model, k = unlike_chain(rng, n)
    return model | {"coupling": graph(rng, n), "mass": rng.uniform(0.5, 2, n)}, k


def symmetric(rng, n):
    wells, friction = np.full(n, rng.integers(1, 8) / 16), np.full(n, rng.integers(2, 9) / 4)
    if rng.random() < 0.3:
        wells[0] = rng.uniform(0.04, 0.36)
    return {"stiffness": wells, "friction": friction, "coupling": regular_graph(rng, n)}, 0.5


def nearly_symmetric(rng, n):
    model, k = symmetric(rng, n)
    name = ["stiffness", "friction"][rng.integers(2)]
    model[name] = model[name] * (1 + 10 ** rng.uniform(-15, -3) * rng.normal(size=n))
    return model, k


def identical_beads(rng, n):
    """All roots meet at k = 0, and no symmetry splits χ."""
    return symmetric(rng, n)[0] | {"coupling": graph(rng, n)}, 0.5


def free(rng, n):
    """A zero for every k, and eigenvalues that start from 0."""
    model, k = random_graph(rng, n)
    return model | {"stiffness": np.zeros(n)}, k


def undamped(rng, n):
    model, k = [random_graph, free, unstable][rng.integers(3)](rng, n)
    return model | {"friction": model["friction"] * (rng.random(n) < rng.choice([0, 0.3]))}, k


def unstable(rng, n):
    """Eigenvalues pass through 0, and the springs need not be reciprocal."""
    model, k = random_graph(rng, n)
    model["stiffness"] *= rng.choice([-1, 1], n)
    model["coupling"] += rng.choice([0, 0.5]) * rng.normal(size=(n, n))
    return model, k


def stiff(rng, n):
    wells, friction = 10 ** rng.uniform(-4, 4, n), 10 ** rng.uniform(-3, 6, n)
    model = {"stiffness": wells, "friction": friction, "coupling": graph(rng, n)}
    return model, 10 ** rng.uniform(-2, 6)


def overdamped(rng, n):
    model, k = [random_graph, free, unstable, nearly_symmetric][rng.integers(4)](rng, n)
    return model | {"mass": 0}, k


def swept_damper(rng, n):
    """Friction and stiffness both depend on k, as in a rotor."""
    model, k = unlike_chain(rng, min(n, 4))
    gyroscopic = np.triu(rng.normal(size=model["coupling"].shape), 1)
    friction = {
        0: model["friction"],
        1: gyroscopic - gyroscopic.T + rng.random() * chain(min(n, 4)),
    }
    stiffness = {0: model["stiffness"], 2: model["coupling"] * rng.choice([-1, 1])}
    return {"stiffness": stiffness, "friction": friction}, 4 * k


def whole_numbers(rng, n):
    """Critical points that are doubles, where three or more roots may meet, or meet at 0."""
    n = min(n, 3)
    wells, coupling = rng.integers(-2, 3, (2, n, n)) * (rng.random((2, n, n)) < 0.6)
    model = {"stiffness": wells, "friction": rng.integers(0, 3, n), "coupling": coupling}
    return {name: value.astype(float) for name, value in model.items()}, 4.0


def si_units(rng, n):
    model, k = [random_graph, free, unstable, symmetric, stiff][rng.integers(5)](rng, n)
    mass, rate = 10 ** rng.uniform(-18, 0), 10 ** rng.uniform(-6, 12)
    scales = {"mass": mass, "friction": mass * rate, "stiffness": mass * rate**2}
    scaled = {name: model.get(name, np.ones(n)) * scale for name, scale in scales.items()}
    return model | scaled, k * scales["stiffness"]


FAMILIES = {
    family.__name__: family
    for family in (
        unlike_chain,
        random_graph,
        symmetric,
        nearly_symmetric,
        identical_beads,
        free,
        undamped,
        unstable,
        stiff,
        overdamped,
        swept_damper,
        whole_numbers,
        si_units,
    )
}
