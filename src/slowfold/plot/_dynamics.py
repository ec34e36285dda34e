"""Paths and spectra of a system, or of a reduction beside the full model, and their distance."""

from __future__ import annotations

from typing import Any

import numpy as np

from slowfold import Dynamics, Reduction
from slowfold._base.ranking import without_rigid
from slowfold._base.text import shortened, shown
from slowfold._base.types import Array, Names, Numbers

from ._arguments import alias, doubles, spelled
from ._axes import asked, finish, line, opened
from ._legends import USERS
from ._lettering import as_typed
from ._matplotlib import Axes
from ._refine import refined
from ._scales import LINEAR, LOG, of_curves, of_points
from ._styles import COLOURS, DASHED, is_symbol, style, symbol, symbols

_FULL: dict[str, Any] = {"color": COLOURS[0], "linestyle": "-", "label": "full"}
_NARROW = 1.5  # resonances within this ratio of each other are drawn close up
_WIDE = 5  # frequencies that span this ratio get a logarithmic axis
_LONGEST_NAME = 60
_REDUCED: dict[str, Any] = {"color": COLOURS[1], "linestyle": DASHED, "label": "reduced"}


@alias("reduction", "system")
def paths(
    system: Dynamics | Reduction,
    t: Numbers,
    start: Numbers,
    *,
    variable: str | None = None,
    paths: int = 3,
    rng: int | np.random.Generator | None = None,
    ax: Axes | None = None,
    xscale: str | None = None,
) -> Axes:
    """Sample paths, with their mean and one standard deviation.

    Args:
        system: A `Dynamics`; or a realizable reduction at one k, drawn beside its full model.
            `reduction` is another name for it.
        t: Times >= 0, in increasing order.
        start: The state at time 0, or "stationary". For a reduction, the kept variables or a full
            state, as in `Reduction.error`.
        variable: The one to draw; by default the first (that is kept).
        paths: How many paths of each model. All are independent.
        rng: A seed or a `numpy.random.Generator`.
        ax: The axes to draw on; by default those of a new figure.
        xscale: "linear" or "log"; by default as `t` is spaced.
    """
    xscale = asked(ax, xscale)[0]
    systems, variable = systems_of(system, variable)
    t = times_of(t)
    is_settled = isinstance(start, str) and start.strip().lower() == "stationary"
    starts = [start] * len(systems)
    if isinstance(system, Reduction) and not is_settled:
        lifted = system.lift(start)
        starts = [lifted, lifted[[systems[0].variables.index(name) for name in system.keep]]]
    systems[0].simulate([], starts[0], paths, rng)  # which checks the seed
    rng = np.random.default_rng(rng)
    layers = []
    for each, state, look in zip(systems, starts, _looks(systems, r"mean $\pm$ s.d."), strict=True):
        i = each.variables.index(variable)
        mean, covariance = (
            (np.zeros((len(t), i + 1)), each.covariance[None])
            if is_settled
            else each.moments(t, state)
        )
        samples = each.simulate(t, state, paths, rng)[:, :, i]
        layers.append((samples, mean[:, i], np.sqrt(covariance[:, i, i]), look))
    ax = opened(ax, of_points(t, xscale), LINEAR)
    for samples, mean, deviation, look in layers:
        colour = look["color"]
        ax.fill_between(t, mean - deviation, mean + deviation, color=colour, alpha=0.15, lw=0)
        for sample in samples:
            line(ax, t, sample, color=colour, alpha=0.55, linewidth=0.6)
        line(ax, t, mean, linewidth=2, zorder=3, **look)
    ax.set_xlabel("$t$")
    finish(ax, title=r"mean $\pm$ s.d." if len(systems) > 1 else None)
    return _name_ordinate(ax, variable, "${}$", "{}")


@alias("reduction", "system")
def power_spectra(
    system: Dynamics | Reduction,
    angular_frequency: Numbers | None = None,
    *,
    variable: str | None = None,
    ax: Axes | None = None,
    xscale: str | None = None,
    yscale: str | None = None,
) -> Axes:
    """The two-sided spectral density of one variable.

    Args:
        system: A `Dynamics`; or a reduction at one k, drawn beside its full model.
            `reduction` is another name for it.
        angular_frequency: Positive frequencies; by default they span every rate.
        variable: The one to draw; by default the first (that is kept).
        ax: The axes to draw on; by default those of a new figure.
        xscale, yscale: "linear" or "log". Both are "log", but for a narrow band of frequencies.
    """
    xscale, yscale = asked(ax, xscale, yscale)
    systems, variable = systems_of(system, variable)
    up = LINEAR if yscale == "linear" else LOG

    def densities(frequency: Array) -> Array:
        found = [each.spectrum(frequency, variables=[variable])[:, 0, 0] for each in systems]
        return np.column_stack(found).real

    if angular_frequency is None:
        systems[0].spectrum([])  # which refuses a system without a stationary state
        frequency = _frequencies(poles_of(system))
    else:
        frequency = doubles(angular_frequency, "angular_frequency")
        if frequency.ndim != 1 or not frequency.size or (frequency <= 0).any():
            raise ValueError(
                "angular_frequency must be a one-dimensional array of positive numbers"
            )
        frequency = np.sort(frequency)
    logarithmic = xscale == "log" if xscale else frequency[-1] > _WIDE * frequency[0]
    across, found = LOG if logarithmic else LINEAR, densities(frequency)
    if angular_frequency is None:
        frequency, found = refined(densities, frequency, found, across, [up] * len(systems))
    ax = opened(ax, across, up)
    for density, look in zip(found.T, _looks(systems, None), strict=True):
        line(ax, frequency, density, **look)
    ax.set_xlabel(r"angular frequency $\omega$")
    return _name_ordinate(finish(ax), variable, r"$S_{{{}}}(\omega)$", "spectral density of {}")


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
        label: The curve's name in the legend; by default the kept variables. It may hold a
            $formula$, but is never given to TeX.
        ax: The axes to draw on; by default those of a new figure.
        xscale, yscale: "linear" or "log"; by default as `t` is spaced, and "linear".
    """
    xscale, yscale = asked(ax, xscale, yscale)
    if not isinstance(reduction, Reduction):
        raise TypeError(
            f"reduction must come from a model's reduce, not be {type(reduction).__name__}"
        )
    t = times_of(t)
    distance = reduction.error(t, start, variables)
    up = of_curves(distance[:, None], yscale or "linear")
    gid = None if label in (None, "", "_nolegend_") else USERS  # matplotlib's ways to give none
    if label is None:
        label = f"keep {symbols(reduction.keep)}"
        label += "" if variables is None else f": error in {symbols(spelled(variables))}"
    ax = opened(ax, of_points(t, xscale), up)
    line(ax, t, distance, label=label, gid=gid, **style(len(ax.lines)))
    ax.set(xlabel="$t$", ylabel="Wasserstein-2 error")
    return finish(ax)


def systems_of(system: Dynamics | Reduction, variable: str | None) -> tuple[list[Dynamics], str]:
    """The system; or the full model and then the reduced one. And the variable to draw."""
    if isinstance(system, Dynamics):
        systems = [system]
    elif isinstance(system, Reduction):
        reduced = system.dynamics()
        systems = [system.model.dynamics(system.k), reduced]
    else:
        raise TypeError(
            f"system must come from a model's dynamics or reduce, not be {type(system).__name__}"
        )
    names = systems[-1].variables
    if variable is not None and not (isinstance(variable, str) and variable in names):
        raise ValueError(f"variable must be one of {shown(names)}, not {shown(variable)}")
    return systems, variable or names[0]


def _looks(systems: list[Dynamics], alone: str | None) -> list[dict[str, Any]]:
    """`alone` is the name of a curve that has no other beside it."""
    return [_FULL, _REDUCED] if len(systems) > 1 else [_FULL | {"label": alone}]


def _name_ordinate(ax: Axes, variable: str, formula: str, words: str) -> Axes:
    if is_symbol(variable):
        ax.set_ylabel(formula.format(symbol(variable)))
    else:
        as_typed(ax.set_ylabel(words.format(shortened(variable, _LONGEST_NAME))))
    return ax


def poles_of(system: Dynamics | Reduction) -> Array:
    if isinstance(system, Dynamics):
        poles = np.linalg.eigvals(system.drift).astype(complex)
        # A step of no time projects out the rigid modes, so its trace counts the others.
        poles = without_rigid(poles, len(poles) - round(system.transition(0).matrix.trace()))
        # Where to look is all that they say, but round-off may have put one on the axis.
        least = np.finfo(float).eps * abs(poles).max()
        return np.asarray(1j * poles.imag - np.where(poles.real < 0, -poles.real, least))
    full = system.model.eigenvalues(system.k, order="slowest")
    return np.append(without_rigid(full, system.model.rigid), system.eigenvalues).astype(complex)


def times_of(t: Numbers) -> Array:
    times = doubles(t, "t")
    if times.ndim != 1 or (np.diff(times, prepend=0) < 0).any():
        raise ValueError("t must be a one-dimensional array of times >= 0, in increasing order")
    return times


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
