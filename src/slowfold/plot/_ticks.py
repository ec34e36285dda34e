"""matplotlib's ticks, less those whose labels would touch. It imports matplotlib.

Its locators take every label for three ems wide, and that of "symlog" ignores the axis's length.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from matplotlib import rcParams, ticker

from slowfold._base.types import Array

_CHARACTER, _GAP, _LINE = 0.6, 0.8, 1.5  # in ems: a digit, the space beside a label, a row
_MARKUP = re.compile(r"\\mathdefault|\\time|[${}^]")


def space_out(axis: Any) -> None:
    """Takes over the ticks of an axis, unless the caller has set them."""
    if not axis.isDefault_majloc or axis.get_scale() not in ("linear", "log", "symlog"):
        return
    low, high = sorted(axis.get_view_interval())
    # An offset is easily overlooked, so the digits are written out while there are few.
    share = float((high - low) / max(-low, high))
    digits = ticker.ScalarFormatter(share < 1e-7, useMathText=rcParams["text.parse_math"])
    digits.set_powerlimits((-3, 7) if share < 0.01 else (-3, 4))
    axis.set(major_formatter=digits, minor_formatter=ticker.NullFormatter())
    threshold = getattr(axis.get_transform(), "linthresh", 0)
    is_linear = axis.get_scale() == "linear" or max(-low, high) <= threshold
    chosen = _Apart(ticker.AutoLocator(), axis)
    for subs in () if is_linear else ((1.0, 2.0, 5.0), (1.0,)):  # the last that gives three ticks
        powers: ticker.Locator = ticker.LogLocator(subs=subs, numticks=15)
        if threshold:
            powers = ticker.SymmetricalLogLocator(axis.get_transform(), subs)
        if len((candidate := _Apart(powers, axis, 0.99 * threshold)).in_view()[0]) >= 3:
            chosen = candidate
            axis.set_major_formatter(ticker.LogFormatterSciNotation(minor_thresholds=(np.inf,) * 2))
    axis.set_major_locator(chosen)


class _Apart(ticker.Locator):
    """Every nth of another locator's ticks, counted from 0. No other is smaller than `least`."""

    axis: Any

    def __init__(self, every: ticker.Locator, axis: Any, least: float = 0) -> None:
        self._every, self._least, self.axis = every, least, axis
        every.set_axis(axis)

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return self._every.nonsingular(v0, v1)

    def in_view(self) -> tuple[Array, Array]:
        """The ticks, and how far along the axis each one is, from 0 to 1."""
        ticks, position = np.unique(self._every()), self.axis.get_transform().transform
        low, high = np.sort(position(self.axis.get_view_interval()))
        shares = (position(ticks) - low) / (high - low)
        kept = (abs(shares - 0.5) <= 0.5 + 1e-10) & ((abs(ticks) >= self._least) | (ticks == 0))
        return ticks[kept], shares[kept]

    def __call__(self) -> Any:
        axis, (ticks, shares) = self.axis, self.in_view()
        across, em = axis.axis_name == "x", axis.get_major_ticks(1)[0].label1.get_fontsize()
        ems = shares * axis.axes.bbox.size[0 if across else 1] * 72 / axis.figure.dpi / em
        labels = axis.get_major_formatter().format_ticks(ticks)
        widths = [_GAP + _CHARACTER * len(_MARKUP.sub("", label)) for label in labels]
        halves, kept = np.where(across, widths, _LINE) / 2, slice(None)
        for stride in range(1, len(ticks)):
            kept = slice(np.argmin(abs(ticks)) % stride, None, stride)
            if ((ems - halves)[kept][1:] >= (ems + halves)[kept][:-1]).all():
                break
        return ticks[kept]
