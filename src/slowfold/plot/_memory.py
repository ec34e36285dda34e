"""The memory kernel of some variables: what a reduction to them leaves out."""

from __future__ import annotations

import numpy as np

from slowfold import Dynamics, Reduction
from slowfold._base import inputs
from slowfold._base.text import shortened
from slowfold._base.types import Array, Names, Numbers

from ._axes import asked, finish, line, mark, opened
from ._dynamics import poles_of, systems_of, times_of
from ._legends import USERS
from ._matplotlib import Axes
from ._refine import Curves, refined
from ._scales import of_curves, of_points, spans_decades
from ._styles import is_symbol, style, symbols

_MOST_CURVES = 6
_LONGEST_NAME = 24
_ROUND_OFF = 1e-12  # of the largest entry
_FADED = 0.01  # of the largest entry


def memory(
    system: Dynamics | Reduction,
    t: Numbers | None = None,
    *,
    keep: Names | None = None,
    ax: Axes | None = None,
    xscale: str | None = None,
    yscale: str | None = None,
) -> Axes:
    """The largest entries of `Dynamics.memory`'s kernel, each variable in its stationary deviation.

    A reduction's variables suit it if they fade well before the mark at 1/|λ| of its quickest mode.

    Args:
        system: A reduction at one k, whose full model is used; or a `Dynamics`.
        t: Times >= 0, in increasing order; by default until the kernel has faded.
        keep: The variables of a `Dynamics` that are kept. A reduction has its own.
        ax: The axes to draw on; by default those of a new figure.
        xscale, yscale: "linear" or "log"; by default as `t` is spaced, and "linear".
    """
    wanted, upward = asked(ax, xscale, yscale)
    full = systems_of(system, None)[0][0]
    if isinstance(system, Reduction):
        if keep is not None:
            raise TypeError("keep is for a Dynamics: a reduction has its own")
        keep = system.keep
    elif keep is None:
        raise TypeError('keep must name the variables that are kept, as in keep="x1"')
    full.memory([], keep)  # which checks keep, and that there is a stationary state
    rates = system.eigenvalues if isinstance(system, Reduction) else np.inf
    resolved = 1 / abs(np.asarray(rates, complex)).max()
    names = [x if x in full.variables else x.lower() for x in inputs.words(keep, "keep")]
    deviations = np.sqrt(full.covariance.diagonal()[list(map(full.variables.index, names))])

    def entries(times: Array) -> Array:
        kernel = full.memory(times, names).kernel * deviations / deviations[:, np.newaxis]
        return kernel.reshape(len(times), len(names) ** 2)

    if t is None:
        quickest, faded = _span(entries, poles_of(system))
        last = 1.5 * max(faded, resolved)
        if wanted == "log" or (wanted is None and spans_decades(np.array([quickest, last / 3]))):
            times, wanted = np.geomspace(quickest / 30, last, 101), "log"
        else:
            times, wanted = np.linspace(0, last, 101), "linear"
    else:
        times = times_of(t)
    across, values = of_points(times, wanted), entries(times)
    peaks = abs(values).max(axis=0, initial=0)
    drawn = np.argsort(-peaks, kind="stable")[:_MOST_CURVES]
    drawn = np.sort(drawn[: max(1, np.count_nonzero(peaks > _ROUND_OFF * peaks.max()))])
    values = values[:, drawn]
    up = of_curves(values, upward or "linear")
    if t is None:
        times, values = refined(
            lambda x: entries(x)[:, drawn], times, values, across, [up] * len(drawn)
        )

    ax = opened(ax, across, up)
    for entry, curve in zip(drawn, values.T, strict=True):
        pair = [names[i] for i in divmod(entry, len(names))]
        line(ax, times, curve, **_named(pair), **style(len(ax.lines)))
    ax.set(xlabel="$t$", ylabel=r"memory kernel $K_{ij}\,\sigma_j/\sigma_i$")
    if resolved:
        mark(ax, resolved, r"$1/|\lambda|$")
    return finish(ax)


def _span(entries: Curves, poles: Array) -> tuple[float, float]:
    """The full model's quickest time, and the time by which the kernel has faded."""
    quickest = 1 / abs(poles).max()
    times = np.geomspace(quickest / 30, 30 / abs(poles.real).min(), 200)
    sizes = abs(entries(times)).max(axis=1)
    return quickest, times[sizes > _FADED * sizes.max()].max(initial=quickest)


def _named(pair: list[str]) -> dict[str, str]:
    if all(map(is_symbol, pair)):
        return {"label": symbols(pair)}
    return {"label": ", ".join(shortened(name, _LONGEST_NAME) for name in pair), "gid": USERS}
