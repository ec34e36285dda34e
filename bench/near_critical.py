"""Draws the closure's error against the distance to k_c: python bench/near_critical.py FILE."""

import sys

import numpy as np
from matplotlib.figure import Figure

import slowfold as sf
from peers import by_eigenvectors, by_fsolve, errors_in_eps
from slowfold.plot._styles import COLOURS

EPS = np.finfo(float).eps


def draw():
    pair = sf.Oscillators(omega=(0.3, 0.4), gamma=(1.0, 1.2))
    end = pair.critical_coupling("x1,v1", digits=30)
    last = pair.critical_coupling("x1,v1")
    k = np.unique(last * (1 - np.geomspace(0.95, 1e-17, 170)))
    distance = np.array([float((end - x) / end) for x in k.tolist()])
    closures = {
        "numpy.linalg.eig": by_eigenvectors(pair.matrix(k)),
        "scipy.optimize.fsolve, with continuation": by_fsolve(pair, k),
        'slowfold, method="factor"': pair.reduce(k, "x1,v1").closure,
        'slowfold, method="newton"': pair.reduce(k, "x1,v1", method="newton").closure,
    }
    figure = Figure(figsize=(7, 4), layout="constrained")
    ax = figure.subplots()
    for (label, closure), colour, marker in zip(closures.items(), COLOURS, "s^o.", strict=False):
        error = EPS * errors_in_eps(pair, k, closure)
        ax.loglog(distance, error, marker, color=colour, markersize=3.5, label=label)
    ax.axhline(16 * EPS, color="0.4", linestyle="--", linewidth=1, label="slowfold's bound, 16 eps")
    ax.invert_xaxis()
    ax.set(xlabel="$(k_c - k)/k_c$", ylabel="relative error of the $(x_1, v_1)$ closure")
    ax.legend(frameon=False)
    return figure


if __name__ == "__main__":
    draw().savefig(sys.argv[1], dpi=100)
