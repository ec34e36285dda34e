"""A reduction's coefficients against k."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from slowfold import Model, Reduction
from slowfold._base.inputs import choice
from slowfold._base.types import Array, Names, Noise
from slowfold._landmarks import default_ranking

from . import _panels, _scales
from ._arguments import alias, require_model
from ._axes import asked, finish, line, mark, opened, scaled
from ._entries import FIELDS, entries
from ._matplotlib import Axes
from ._sampling import Range, Sweep, sweep, unjoined
from ._scales import LINEAR, LOG, Scale, told
from ._styles import PALE, merged, style

_MOST_NAMED, _LARGEST_NAMED = 16, 6  # in one panel; and if it has more
_BARELY_LESS = 1 - 2.0**-50
_POLE = 100  # a curve that goes this many times further than is usual leaves the view


@alias("pair", "model")
def coefficients(
    model: Model[Reduction],
    keep: Names,
    k_range: Range | None = None,
    *,
    ax: Axes | None = None,
    field: str = "closure",
    modes: Names | None = None,
    continuation: bool = False,
    noise: Noise = "covariance",
    xscale: str | None = None,
    yscale: str | None = None,
) -> Axes:
    """The entries of one matrix of a reduction, named as in the paper, with its end marked.

    Entries of different units get a panel each, and `ax` becomes the top one. Of over 16 in a
    panel, the six that peak highest are named, and the rest are grey.

    Args:
        model: An `Oscillators` or a `Network`. `pair` is another name for it.
        keep: The kept variables, as in `reduce`.
        k_range: (from, to). By default up to a little past the end of the reduction.
        ax: The axes to draw on. By default those of a new pyplot figure.
        field: "closure", "drift", "diffusion" or "covariance".
        modes: As in `reduce`; by default "slowest" if the network is too large to name them.
        continuation: Go on past the end, with the real parts.
        noise: The rule for the diffusion, as in `reduce`.
        xscale, yscale: "linear" or "log". By default "log" where the features span decades.
    """
    require_model(model)
    xscale = asked(ax, xscale, yscale)[0]
    field = choice(field, "field", FIELDS)
    modes = default_ranking(model) if modes is None else modes
    end = model.critical_coupling(keep, modes=modes)
    along = sweep(model, k_range, xscale, end, 1.4 if continuation else 1.05)
    if k_range is None and along.scale.threshold:  # from 0, a power of k would not be straight
        along = replace(along, start=along.scale.threshold / 5, scale=LOG)

    def reduced(k: Array) -> Reduction:
        return model.reduce(k, keep, modes=modes, continuation=continuation, noise=noise)

    def values(reduction: Reduction) -> Array:
        matrices = getattr(reduction, field)
        return np.column_stack([entry.of(matrices) for entry in listed])

    first = reduced(along.even())
    listed = entries(first, field)
    on_even, units = values(first), np.array([entry.unit for entry in listed])
    rounding = _rounding(on_even, values(reduced(along.even() * _BARELY_LESS)))
    significant = np.where(abs(on_even) > rounding, on_even, 0 * on_even)
    scales = {}
    for unit in dict.fromkeys(units.tolist()):
        wanted = told(yscale, "yscale", _panels.existing(ax).get(unit, ax))
        own = significant[:, units == unit]
        scales[unit] = _scales.of_curves(own[:, _named(own)], wanted, along.scale)
    up = [scales[unit] for unit in units]
    k, found = along.refined(lambda k: values(reduced(k)), on_even, up, rounding)
    found[:, ~(abs(found) > rounding).any(axis=0)] *= 0  # or its panel would magnify noise
    if not np.isfinite(found[k > 0]).any():
        raise ValueError(_nothing_to_draw(first, field, along, continuation))

    panels = _panels.divide(ax := opened(ax), scales)
    for unit, scale in scales.items():
        curves = merged({listed[n].name: found[:, n] for n in np.flatnonzero(units == unit)})
        styles_used = sum(len(x.get_legend_handles_labels()[0]) for x in panels.values())
        _draw(scaled(panels[unit], along.scale, scale), along, k, curves, scale, styles_used)
        what = f"Re {field}" if continuation else field
        if len(panels) > 1:  # which are too low for a long label
            panels[unit].set_ylabel(f"{what}\n({unit})", fontsize="small")
        else:
            ax.set_ylabel(f"{what} ({unit})")
    for panel in panels.values():
        along.label(panel)
        mark(panel, end, "$k_c$" if panel is ax else "")
    return finish(*panels.values())


def _rounding(values: Array, moved: Array) -> Array:
    """Each entry's error: however small a true value is, it holds still when k barely moves."""
    jitter = abs(moved - values)
    off_poles = jitter.max(axis=1) < 1e-6 * abs(values).max(axis=1)
    return np.asarray(16 * jitter[off_poles].max(axis=0, initial=0))


def _nothing_to_draw(first: Reduction, field: str, along: Sweep, continuation: bool) -> str:
    head = f"there is nothing to draw from k = {along.start:g} to {along.stop:g}"
    if first.valid[1:].any():
        remedy = '. Try noise="projected"' if field == "diffusion" else ""
        return f"{head}: without a stationary state there is no {field}{remedy}"
    remedy = "other modes" if continuation else "other modes, or continuation=True"
    return f"{head}: {first.reason}. Try another range, {remedy}"


def _named(values: Array) -> Array:
    """The columns that get a style and a name of their own: all, or those that peak highest."""
    if values.shape[1] <= _MOST_NAMED:
        return np.arange(values.shape[1])
    sizes = np.fmax.reduce(abs(values), initial=0)
    return np.sort(np.argsort(-sizes, kind="stable")[:_LARGEST_NAMED])


def _draw(
    ax: Axes, along: Sweep, k: Array, curves: dict[str, Array], scale: Scale, first_style: int
) -> None:
    values = np.column_stack(list(curves.values()))
    on_even = values[np.searchsorted(k, along.even())]
    usual = [
        np.quantile(y[np.isfinite(y)], [0.03, 0.97]) for y in on_even.T if np.isfinite(y).any()
    ]
    low, high = (np.min(usual), np.max(usual)) if usual else (0, 0)
    named = _named(values).tolist()
    for n, (name, curve) in enumerate(curves.items()):
        points = unjoined(k, curve, along.gaps(k, np.diff(curve) / (high - low or np.inf)))
        if n in named:
            line(ax, *points, label=name, **style(first_style + named.index(n)))
        else:
            line(ax, *points, color=PALE, linewidth=0.6, zorder=1.5, label=f"_{name}")
    if len(named) < len(curves):
        line(ax, [], [], color=PALE, linewidth=0.6, label=f"{len(curves) - len(named)} others")
    if scale == LINEAR and high > low and (abs(values) > _POLE * max(-low, high)).any():
        ax.set_ylim(low - (high - low) / 4, high + (high - low) / 4)
