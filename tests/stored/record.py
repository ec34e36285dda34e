"""Stores one of everything that a user can store, with the slowfold that is installed.

usage: python record.py FOLDER

Run it with each release that changes a format or adds to one, and never again on that folder.
"""

import json
import pickle
import subprocess
import sys
from fractions import Fraction
from functools import partial
from pathlib import Path

import mpmath
import numpy as np

import slowfold as sf

REDUCTION = "k keep modes noise valid realizable closure drift diffusion covariance eigenvalues"
FIELDS = {
    "Oscillators": "omega gamma beta mass",
    "Network": "variables",
    "Transition": "matrix covariance",
    "Memory": "instant kernel",
    "Reduction": f"{REDUCTION} omega_sq friction",
    "CriticalPoint": "k bracket eigenvalue branches kind amplitude",
    "Discriminant": "delta p d real_roots kind",
    "Dynamics": "variables drift diffusion covariance realizable",
    "Moments": "mean covariance",
    "Fold": "k closure iterations",
    "InvarianceSolution": "closure converged iterations residual condition",
    "Series": "keep modes order coefficients radius",
}
COMMANDS = {
    "scan.csv": "scan --points 7 --out scan.csv",
    "scan.npy": "scan --points 7 --keep x1,x2 --out scan.npy",
    "position.csv": "scan --omega 0.3 0.2 --gamma 1 2 --points 5 --keep x2 --out position.csv",
    "spectrum.npy": "scan --points 5 --keep none --out spectrum.npy",
    "map.csv": "map --vary omega2 0.05 0.8 --vary gamma2 0.5 2.5 --points 4 --out map.csv",
    "map.npy": "map --vary omega2 0.1 1 --vary gamma1 1 3 --points 3 --keep x1 --out map.npy",
    "critical.json": "critical --omega 0.15 1.1 --gamma 0.63 2.7 --digits 30 --json",
    "identical.json": "critical --omega 0.3 --gamma 1 --json",
    "network.csv": "scan --model model.toml --k 0 1 --points 3 --keep x1 --out network.csv",
    "slowest.npy": "scan --model model.toml --k 1 --order slowest --out slowest.npy",
    "network.json": "critical --model model.toml --keep x1,x3 --json",
    "lowest.csv": "scan --model free.toml --k 0 1 --points 3 --keep x1 --modes lowest "
    "--out lowest.csv",
    "free.json": "critical --model free.toml --k 0 2 --keep x1 --json",
}
SPRINGS = "friction = [1, 1.2, 0.9]\nsprings = [[1, 2], [2, 3]]\n"
MODELS = {
    "model.toml": f"stiffness = [0.09, 0.16, 0.05]\n{SPRINGS}",
    "free.toml": f"stiffness = 0\n{SPRINGS}mass = [1, 0, 2]\nrigid = 1\n",
}


def spelled(value):
    """Every bit of a value, and its type, in what JSON can hold."""
    if isinstance(value, np.ndarray):
        return [value.dtype.kind, list(value.shape), [spelled(x) for x in value.flat]]
    if isinstance(value, tuple):
        return [spelled(x) for x in value]
    if isinstance(value, mpmath.mpc):
        return ["mpc", spelled(value.real), spelled(value.imag)]
    if isinstance(value, mpmath.mpf):
        return f"mpf{tuple(map(int, value._mpf_))}"
    return repr(value.item() if isinstance(value, np.generic) else value)


def described(thing):
    """Every public field of a model or a result."""
    kind = type(thing).__name__
    names = [name for name in FIELDS[kind].split() if hasattr(thing, name)]
    record = {"type": kind, "repr": repr(thing)} | {x: spelled(getattr(thing, x)) for x in names}
    if kind == "Network":  # whose arguments show in these
        record |= {x: spelled(getattr(thing, x)(0.5)[:4, :4]) for x in ("matrix", "diffusion")}
    return record


def results(pair, digits):
    """Those that take `digits`."""
    k, reduce = ["0", "0.05", "0.1"], partial(pair.reduce, digits=digits)
    for keep in ("x1,v1", "x2,v2", "x1,x2", "x1", "x2"):
        yield f"reduce {keep}", reduce(k, keep)
    yield "one k", reduce("0.05", "x1,v1")
    yield "past the end", reduce("0.1", "x1,x2")
    yield "infinite closure", reduce(0, "x1", modes="slow2")
    yield "continued", reduce(k, "x1,v1", continuation=True)
    yield "other modes", reduce(k, "x1,v1", modes="slow1,slow2")
    yield "newton", reduce("0.05", "x1,x2", method="newton")
    for noise in ("position", "velocity"):
        yield f"{noise} noise", reduce(k, "x1,v1", noise=noise)
        yield f"{noise} noise at one k", reduce("0.05", "x1,v1", noise=noise)
    yield "second step", reduce(k, "x1,x2").reduce("x2")
    yield "second step with noise", reduce("0.05", "x1,v1", noise="velocity").reduce("x1")
    for keep in ("x1,v1", "x1,x2", "x1"):
        series = pair.series(keep, 3, digits=digits)
        yield f"series {keep}", series
        yield f"truncated {keep}", series(["0", "0.005"])
    yield "truncated second step", pair.series("x1,x2", 2, digits=digits)("0.005").reduce("x1")
    window = sf.Oscillators((0.15, 1.1), (0.63, 2.7))
    for index, point in enumerate(window.critical_points(digits)):
        yield f"critical point {index}", point
    yield "triple root", sf.Oscillators((9, 31), (23, 73)).critical_points(digits)[-1]
    yield "fold", pair.locate_fold("x1,v1", digits=digits)
    yield "invariance", pair.solve_invariance("0.01", "x1,v1", np.zeros((2, 2)), digits=digits)


def networks():
    chain = sf.Network.chain(3, ["0.09", 0.16, "1/20"], [1, "1.2", 0.9], mass=[1, 2, 3])
    large = sf.Network.chain(17, np.linspace(0.1, 1, 17), 5)
    yield "chain", chain
    yield "large network", large
    yield "two baths", sf.Network.chain(2, 1, [1, 2], beta=["1/3", 1])
    yield "powers of k", sf.Network({0: [1, 2], 2: -1}, {0: 1, 1: [[0, -2], [2, 0]]}, bath=[1, 3])
    yield "free dynamics", sf.Network.chain(3, 0, 1, mass=0).dynamics(1)
    yield "from matrices", sf.Dynamics.from_matrices([[-1, 1], [0, -2]], np.eye(2))
    yield "large reduction", large.reduce(0.5, "x1,x2", modes="slowest")
    for digits in (None, 30):
        reduced = chain.reduce(["0.01", "0.5"], "x1,x3", noise="projected", digits=digits)
        yield f"network's reduction, digits={digits}", reduced
        yield f"network's second step, digits={digits}", reduced.reduce("x3")
        yield f"network's critical point, digits={digits}", chain.critical_points(digits)[0]


def structures():
    free = sf.Network.chain(3, 0, [1, "1.2", "0.9"], mass=[1, 0, 2], rigid=1)
    yield "rigid network", free
    yield "internal dynamics", free.dynamics(0.5)
    yield "transition", free.dynamics(0.5).transition([1, 2])
    yield "memory", free.dynamics(0.5).memory([1, 2], "x1,v1")
    for digits in (None, 30):
        yield (
            f"lowest, digits={digits}",
            free.reduce([0, "0.01"], "x1", modes="lowest", digits=digits),
        )


def objects():
    pair = sf.Oscillators(("0.3", 0.4), (1, "1.2"), beta=Fraction(2, 3), mass=2)
    yield "pair", pair
    yield "discriminant", pair.discriminant([0, 0.05, 0.1])
    yield "one discriminant", sf.quartic.discriminant([1, -2, 2, -2, 1])
    yield "dynamics", pair.dynamics(0.05)
    yield "unrealizable dynamics", pair.reduce(0.05, "x1,v1").dynamics()
    yield "moments", pair.dynamics(0.05).moments([1, 2], [1, 0, 0, 0])
    for digits in (None, 30):
        for name, result in results(pair, digits):
            yield f"{name}, digits={digits}", result
    yield from networks()
    yield from structures()


def main(folder):
    pickles, fields = {}, {}
    for name, thing in objects():
        pickles[name] = {"unread": pickle.dumps(thing), "protocol 0": pickle.dumps(thing, 0)}
        fields[name] = described(thing)
        if isinstance(thing, sf.Dynamics) and np.isfinite(thing.covariance).all():
            thing.spectrum(1.0)  # which fills a private cache
        pickles[name]["read"] = pickle.dumps(thing)
    functions = [sf.critical_coupling, sf.quartic.roots, sf.Oscillators(0.3, 1).eigenvalues]
    functions += [getattr(sf.plot, name) for name in sf.plot.__all__]
    classes = [getattr(sf, name) for name in FIELDS if name in sf.__all__]
    (folder / "callables.pickle").write_bytes(pickle.dumps(functions + classes))
    (folder / "objects.pickle").write_bytes(pickle.dumps(pickles))
    lines = (f"{json.dumps(name)}: {json.dumps(record)}" for name, record in fields.items())
    (folder / "fields.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    for name, text in MODELS.items():
        (folder / name).write_text(text)
    for name, words in COMMANDS.items():
        command = [sys.executable, "-m", "slowfold", *words.split()]
        printed = subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout
        if name.endswith(".json"):
            (folder / name).write_bytes(printed)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
