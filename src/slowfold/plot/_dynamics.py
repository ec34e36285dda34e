"""A reduction beside the full model: paths, spectra, and the distance between their laws."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from slowfold import Dynamics, Reduction

from ._arguments import Array, Numbers, choice, doubles
from ._axes import axes_or_new, finish, line
from ._refine import refined
from ._scales import LOG
from ._styles import COLOURS, DASHED, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FULL: dict[str, Any] = {"color": COLOURS[0], "linestyle": "-", "label": "full"}
_REDUCED: dict[str, Any] = {"color": COLOURS[1], "linestyle": DASHED, "label": "reduced"}


def paths(
    reduction: Reduction,
    t: Numbers,
    start: Numbers,
    *,
    variable: str | None = None,
    paths: int = 3,
    rng: int | np.random.Generator | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Sample paths of the full and reduced models, with each mean and one standard deviation.

    Args:
        reduction: A realizable reduction at one k.
        t: Times >= 0, in increasing order.
        start: The kept variables at time 0, or a full state, as in `Reduction.error`.
        variable: The kept variable to draw; by default the first.
        paths: How many paths of each model. All are independent.
        rng: A seed or a `numpy.random.Generator`.
        ax: The axes to draw on; by default those of a new figure.
    """
    full, reduced = _systems(reduction)
    variable = _kept_variable(reduction, variable)
    t, lifted = _times(full, t), reduction.lift(start)
    kept = lifted[[full.variables.index(name) for name in reduction.keep]]
    full.simulate([], lifted, paths, rng)  # which checks the seed
    rng = np.random.default_rng(rng)
    # Everything is computed first, so that a refusal leaves no half-drawn figure.
    layers = []
    for system, state, look in (
        (full, lifted, _FULL),
        (reduced, kept, _REDUCED),
    ):
        i = system.variables.index(variable)
        samples = system.simulate(t, state, paths, rng)[:, :, i]
        mean, covariance = system.moments(t, state)
        layers.append((samples, mean[:, i], np.sqrt(covariance[:, i, i]), look))
    ax = axes_or_new(ax)
    for samples, mean, deviation, look in layers:
        colour = look["color"]
        ax.fill_between(t, mean - deviation, mean + deviation, color=colour, alpha=0.15, lw=0)
        for sample in samples:
            line(ax, t, sample, color=colour, alpha=0.55, linewidth=0.6)
        line(ax, t, mean, linewidth=2, zorder=3, **look)
    ax.set(xlabel="$t$", ylabel=f"${_symbol(variable)}$")
    return finish(ax, title=r"mean $\pm$ standard deviation", ncols=2)


def power_spectra(
    reduction: Reduction,
    angular_frequency: Numbers | None = None,
    *,
    variable: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The two-sided spectral density of a kept variable in the full and reduced models.

    Args:
        reduction: A reduction at one k.
        angular_frequency: Positive frequencies; by default they span every rate of the full model.
        variable: The kept variable to draw; by default the first.
        ax: The axes to draw on; by default those of a new figure.
    """
    full, reduced = _systems(reduction)
    variable = _kept_variable(reduction, variable)

    def densities(frequency: Array) -> Array:
        return np.column_stack(
            [_density(system, variable, frequency) for system in (full, reduced)]
        )

    if angular_frequency is None:
        poles = np.append(reduction.model.eigenvalues(reduction.k), reduction.eigenvalues)
        frequency = _frequencies(poles.astype(complex))
        frequency, found = refined(densities, frequency, densities(frequency), LOG, [LOG, LOG])
    else:
        frequency = doubles(angular_frequency, "angular_frequency")
        if frequency.ndim != 1 or (frequency <= 0).any():
            raise ValueError(
                "angular_frequency must be a one-dimensional array of positive numbers"
            )
        frequency = np.sort(frequency)
        found = densities(frequency)
    ax = axes_or_new(ax)
    for density, look in zip(found.T, (_FULL, _REDUCED), strict=True):
        line(ax, frequency, density, **look)
    ax.set_xscale("log")
    ax.set_yscale("log", nonpositive="mask")
    ax.set(xlabel=r"angular frequency $\omega$", ylabel=rf"$S_{{{_symbol(variable)}}}(\omega)$")
    return finish(ax)


def error(
    reduction: Reduction,
    t: Numbers,
    start: Numbers,
    *,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """`reduction.error(t, start)` against t. Call it again with the same axes to compare.

    Args:
        reduction: A reduction at one k.
        t: Times >= 0, in increasing order.
        start: The kept variables at time 0, or a full state.
        label: The curve's name in the legend; by default the kept variables.
        ax: The axes to draw on; by default those of a new figure.
    """
    _, reduced = _systems(reduction)
    t = _times(reduced, t)
    distance = reduction.error(t, start)
    if label is None:
        label = f"keep ${', '.join(map(_symbol, reduction.keep))}$"
    ax = axes_or_new(ax)
    line(ax, t, distance, label=label, **style(len(ax.lines)))
    ax.set(xlabel="$t$", ylabel="Wasserstein-2 error")
    return finish(ax)


def _systems(reduction: Reduction) -> tuple[Dynamics, Dynamics]:
    if not isinstance(reduction, Reduction):
        raise TypeError(
            f"reduction must come from Oscillators.reduce, not be {type(reduction).__name__}"
        )
    reduced = reduction.dynamics()
    return reduction.model.dynamics(reduction.k), reduced


def _density(system: Dynamics, variable: str, frequency: Array) -> Array:
    i = system.variables.index(variable)
    return system.spectrum(frequency)[:, i, i].real


def _times(system: Dynamics, t: Numbers) -> Array:
    system.moments(t, np.zeros(len(system.variables)))  # which checks them
    times = doubles(t, "t")
    if times.ndim != 1 or (np.diff(times) < 0).any():
        raise ValueError("t must be a one-dimensional array of times, in increasing order")
    return times


def _kept_variable(reduction: Reduction, variable: str | None) -> str:
    keep = reduction.keep
    return keep[0] if variable is None else choice(variable, "variable", keep)


def _symbol(variable: str) -> str:
    return f"{variable[0]}_{{{variable[1:]}}}"


def _frequencies(eigenvalues: Array) -> Array:
    """A logarithmic grid past every rate, with more points across each resonance."""
    rates = np.abs(eigenvalues)
    grid = np.geomspace(rates.min() / 30, rates.max() * 30, 400)
    peaks = eigenvalues[eigenvalues.imag > -eigenvalues.real, None]
    near = (peaks.imag + peaks.real * np.sinh(np.linspace(-20, 20, 81))).ravel()
    return np.union1d(grid, near[(grid[0] < near) & (near < grid[-1])])
