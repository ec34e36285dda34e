"""Where a model is unstable, and where a reduction holds, on a plot of the spectrum."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from slowfold import Model, Reduction
from slowfold._base.types import Names
from slowfold._landmarks import is_large, unstable_ranges

from ._arguments import warn
from ._axes import line, mark
from ._branches import Branches, component
from ._matplotlib import Axes
from ._sampling import Sweep, unjoined

_UNSTABLE, _KEPT = "#D55E00", "#F0E442"
_EDGE = 0.9  # of the range: a threshold past it is hard to see
_SEARCHED, _SEARCHED_IF_LARGE = (1, 1e2, 1e6), (1, 1e2)  # times the default range


def threshold_beyond(
    model: Model[Reduction], stop: float, keep: Names | None, modes: Names | None
) -> float | None:
    """The first threshold of stability, or of the reduction, if a range to `stop` misses it."""
    searches: list[Callable[..., tuple[tuple[float, float], ...]]] = [model.stable_ranges]
    if keep is not None:
        searches.append(partial(model.valid_ranges, keep=keep, modes=modes))
    found = [0.0]
    for search in searches:
        with suppress(ArithmeticError):  # the default range stands
            for factor in _SEARCHED_IF_LARGE if is_large(model) else _SEARCHED:
                top = min(stop * factor, 1e299)
                ends = [k for ends in search((0, top)) for k in ends if 1e-9 * stop < k < top]
                if ends:
                    found.append(ends[0])
                    break
    return max(found) if max(found) > _EDGE * stop else None


def shade_unstable(ax: Axes, model: Model[Reduction], along: Sweep) -> None:
    try:
        found = unstable_ranges(model, along.start, along.stop)
    except ArithmeticError as error:
        warn(f"nothing is shaded, as {error}", UserWarning)
        return
    for n, ends in enumerate(found):  # its edge shows a range that is narrower than a pixel
        label = None if n else "unstable"
        ax.axvspan(*ends, color=_UNSTABLE, alpha=0.15, linewidth=0.8, zorder=0.5, label=label)


def bring_out_kept(
    ax: Axes, model: Model[Reduction], found: Branches, part: str, keep: Names, modes: Names | None
) -> None:
    """A band beneath each kept mode where the reduction is valid, and a line at each end."""
    along = found.sweep
    label: str | None = "kept, where valid"
    for low, high in model.valid_ranges((along.start, along.stop), keep, modes=modes):
        k = np.unique([low, *found.k[(low < found.k) & (found.k < high)], high])
        for curve in component(model.reduce(k, keep, modes=modes).eigenvalues, part).T:
            gaps = along.gaps(k, np.diff(curve) / np.ptp(ax.get_ylim()))
            line(ax, *unjoined(k, curve, gaps), color=_KEPT, linewidth=7, zorder=0.8, label=label)
            label = None
        for end in low, high:
            if 1e-6 < along.shares(np.array(end)) < 1 - 1e-6:
                mark(ax, end, "")
