"""A reduction beside the full model: paths, spectra, and the distance between their laws."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from slowfold import Dynamics, Reduction

from ._arguments import Array, Names, Numbers, choice, doubles, listed
from ._axes import axes_or_new, finish, line, require_axes, set_scales
from ._refine import refined
from ._scales import LINEAR, LOG, of_curves, of_points, told
from ._styles import COLOURS, DASHED, style, symbol, symbols

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FULL: dict[str, Any] = {"color": COLOURS[0], "linestyle": "-", "label": "full"}
_NARROW = 1.5  # resonances within this ratio of each other are drawn close up
_WIDE = 5  # frequencies that span this ratio get a logarithmic axis
_BATCH = 1 << 22  # matrix entries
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
    xscale: str | None = None,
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
        xscale: "linear" or "log"; by default as `t` is spaced.
    """
    require_axes(ax)
    full, reduced = _systems(reduction)
    variable = _kept_variable(reduction, variable)
    t, lifted = _times(t), reduction.lift(start)
    across = of_points(t, told(xscale, "xscale", ax))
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
    set_scales(ax, across, LINEAR)
    for samples, mean, deviation, look in layers:
        colour = look["color"]
        ax.fill_between(t, mean - deviation, mean + deviation, color=colour, alpha=0.15, lw=0)
        for sample in samples:
            line(ax, t, sample, color=colour, alpha=0.55, linewidth=0.6)
        line(ax, t, mean, linewidth=2, zorder=3, **look)
    ax.set(xlabel="$t$", ylabel=f"${symbol(variable)}$")
    return finish(ax, title=r"mean $\pm$ s.d.")


def power_spectra(
    reduction: Reduction,
    angular_frequency: Numbers | None = None,
    *,
    variable: str | None = None,
    ax: Axes | None = None,
    xscale: str | None = None,
    yscale: str | None = None,
) -> Axes:
    """The two-sided spectral density of a kept variable in the full and reduced models.

    Args:
        reduction: A reduction at one k.
        angular_frequency: Positive frequencies; by default they span every rate of the full model.
        variable: The kept variable to draw; by default the first.
        ax: The axes to draw on; by default those of a new figure.
        xscale, yscale: "linear" or "log". Both are "log", but for a narrow band of frequencies.
    """
    require_axes(ax)
    full, reduced = _systems(reduction)
    variable = _kept_variable(reduction, variable)
    wanted = told(xscale, "xscale", ax)
    up = LINEAR if told(yscale, "yscale", ax) == "linear" else LOG

    def densities(frequency: Array) -> Array:
        return np.column_stack([_density(each, variable, frequency) for each in (full, reduced)])

    if angular_frequency is None:
        full.spectrum([])  # which refuses a system without a stationary state
        poles = reduction.model.eigenvalues(reduction.k, order="slowest")
        frequency = _frequencies(np.append(poles, reduction.eigenvalues).astype(complex))
    else:
        frequency = doubles(angular_frequency, "angular_frequency")
        if frequency.ndim != 1 or not frequency.size or (frequency <= 0).any():
            raise ValueError(
                "angular_frequency must be a one-dimensional array of positive numbers"
            )
        frequency = np.sort(frequency)
    logarithmic = wanted == "log" if wanted else frequency[-1] > _WIDE * frequency[0]
    across, found = LOG if logarithmic else LINEAR, densities(frequency)
    if angular_frequency is None:
        frequency, found = refined(densities, frequency, found, across, [up, up])
    ax = axes_or_new(ax)
    set_scales(ax, across, up)
    for density, look in zip(found.T, (_FULL, _REDUCED), strict=True):
        line(ax, frequency, density, **look)
    ax.set(xlabel=r"angular frequency $\omega$", ylabel=rf"$S_{{{symbol(variable)}}}(\omega)$")
    return finish(ax)


def error(
    reduction: Reduction,
    t: Numbers,
    start: Numbers,
    *,
    variables: Names | None = None,
    label: str | None = None,
    ax: Axes | None = None,
    xscale: str | None = None,
    yscale: str | None = None,
) -> Axes:
    """`reduction.error` against t. Call it again with the same axes to compare.

    Args:
        reduction: A reduction at one k.
        t: Times >= 0, in increasing order.
        start: The kept variables at time 0, or a full state.
        variables: Those of the kept variables to measure; by default all, whatever their units.
        label: The curve's name in the legend; by default the kept variables.
        ax: The axes to draw on; by default those of a new figure.
        xscale, yscale: "linear" or "log"; by default as `t` is spaced, and "linear".
    """
    require_axes(ax)
    _systems(reduction)
    t = _times(t)
    distance = reduction.error(t, start, variables)
    across = of_points(t, told(xscale, "xscale", ax))
    up = of_curves(distance[:, None], told(yscale, "yscale", ax) or "linear")
    if label is None:
        label = f"keep {symbols(reduction.keep)}"
        label += "" if variables is None else f": error in {symbols(listed(variables))}"
    ax = axes_or_new(ax)
    set_scales(ax, across, up)
    line(ax, t, distance, label=label, **style(len(ax.lines)))
    ax.set(xlabel="$t$", ylabel="Wasserstein-2 error")
    return finish(ax)


def _systems(reduction: Reduction) -> tuple[Dynamics, Dynamics]:
    if not isinstance(reduction, Reduction):
        raise TypeError(
            f"reduction must come from a model's reduce, not be {type(reduction).__name__}"
        )
    reduced = reduction.dynamics()
    return reduction.model.dynamics(reduction.k), reduced


def _density(system: Dynamics, variable: str, frequency: Array) -> Array:
    i = system.variables.index(variable)
    batches = np.array_split(frequency, 1 + frequency.size * system.drift.size // _BATCH)
    return np.concatenate([system.spectrum(batch)[:, i, i].real.copy() for batch in batches])


def _times(t: Numbers) -> Array:
    times = doubles(t, "t")
    if times.ndim != 1 or (np.diff(times, prepend=0) < 0).any():
        raise ValueError("t must be a one-dimensional array of times >= 0, in increasing order")
    return times


def _kept_variable(reduction: Reduction, variable: str | None) -> str:
    keep = reduction.keep
    return keep[0] if variable is None else choice(variable, "variable", keep)


def _frequencies(poles: Array) -> Array:
    """A grid past every rate, or across one narrow band of resonances, with points on each peak."""
    rates, widths = abs(poles), -poles.real
    margin = max(np.ptp(rates), 15 * widths.max())
    if rates.max() + margin < _NARROW * (rates.min() - margin):
        grid = np.linspace(rates.min() - margin, rates.max() + margin, 61)
    else:
        grid = np.geomspace(rates.min() / 30, rates.max() * 30, 61)
    peaks = poles[poles.imag > widths, None]
    near = (peaks.imag + peaks.real * np.array([-3, -1, 0, 1, 3])).ravel()
    return np.union1d(grid, near[(grid[0] < near) & (near < grid[-1])])
