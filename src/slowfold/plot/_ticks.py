"""Ticks whose labels have room, at whatever size the axes end up. It imports matplotlib."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams, ticker
from matplotlib.axis import Axis

from ._arguments import Array

_CHARACTER, _GAP, _LINE = 0.64, 0.9, 1.7  # in ems: a digit, the space beside a label, a row
_RAISED = 0.75  # the size of an exponent
_MARKUP = re.compile(r"\\mathdefault|\\time|[${}]")


def space_out(axis: Axis) -> None:
    """Takes over the ticks of an axis, unless the caller has set them."""
    scale = axis.get_scale()
    if not axis.isDefault_majloc or scale not in ("linear", "log", "symlog"):
        return
    formatter = axis.get_major_formatter()
    if scale != "linear":
        axis.set_major_formatter(_Powers())
        axis.set_minor_formatter(ticker.NullFormatter())
    elif isinstance(formatter, ticker.ScalarFormatter):
        low, high = axis.get_view_interval()
        share = abs(high - low) / max(abs(low), abs(high))
        # An offset is easily overlooked, so the digits are written out while there are few.
        formatter.set_useMathText(rcParams["text.parse_math"])
        formatter.set_useOffset(share < 1e-7)
        formatter.set_powerlimits((-3, 7) if share < 0.01 else (-3, 4))
    axis.set_major_locator(_Roomy())


class _Powers(ticker.Formatter):
    def __init__(self) -> None:
        self._as_mathematics = rcParams["text.parse_math"]

    def __call__(self, x: float, pos: int | None = None) -> str:
        if x == 0 or not self._as_mathematics:
            return self.fix_minus(f"{x:.12g}")
        digits, exponent = f"{x:.11e}".split("e")
        factor = digits.rstrip("0").rstrip(".")
        factor = factor[:-1] if factor in ("1", "-1") else rf"{factor}{{\times}}"
        return rf"$\mathdefault{{{factor}10^{{{int(exponent)}}}}}$"


class _Roomy(ticker.AutoLocator):
    """The densest round ticks whose labels do not touch."""

    def __call__(self) -> Sequence[float]:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        linear = axis.get_scale() == "linear"
        ticks: Any = []
        for candidate in self._even(low, high) if linear else self._powers(low, high):
            slack = (high - low) * 1e-10 if linear else 0
            ticks = candidate[(low - slack <= candidate) & (candidate <= high + slack)]
            if self._fit(ticks):
                break
        found: Sequence[float] = ticks
        return found

    def _even(self, low: float, high: float) -> Iterator[Array]:
        ticks = np.asarray(self.tick_values(low, high))
        yield ticks
        for bins in range(len(ticks) - 2, 0, -1):
            yield np.asarray(ticker.MaxNLocator(bins, steps=[1, 2, 5, 10]).tick_values(low, high))
        yield ticks[len(ticks) // 2 :][:1]

    def _powers(self, low: float, high: float) -> Iterator[Array]:
        axis: Any = self.axis
        least = getattr(axis.get_transform(), "linthresh", low)
        first, last = np.log10([least, max(-low, high, least)])
        exponents = np.arange(np.floor(first + 1e-9), last + 1)

        def signed(sizes: Array) -> Array:
            ticks = np.sort([0, *sizes, *-sizes])
            return np.asarray(ticks[(low <= ticks) & (ticks <= high)])

        if len(signed(10**exponents)) < 3:
            finer = signed(np.outer(10**exponents, [1, 2, 5]).ravel())
            if len(finer) < 3:
                yield from self._even(low, high)
            yield finer
            if len(signed(10**exponents)) < 2:
                yield finer[[0, -1]]
        for stride in range(1, len(exponents) + 1):
            beside_zero = low <= 0 <= high and stride > 1
            yield signed(10 ** exponents[stride - 1 if beside_zero else 0 :: stride])

    def _fit(self, ticks: Array) -> bool:
        axis: Any = self.axis
        across, axes = axis.axis_name == "x", axis.axes
        ends = axis.get_transform().transform(np.array(axis.get_view_interval()))
        points = (axes.bbox.width if across else axes.bbox.height) * 72 / axes.figure.dpi
        ems = points / axis.get_major_ticks(1)[0].label1.get_fontsize()
        gaps = np.diff(axis.get_transform().transform(ticks)) / np.ptp(ends) * ems
        if not across:
            return bool((gaps >= _LINE).all())
        labels = axis.get_major_formatter().format_ticks(ticks)
        widths = np.array([_width(label) for label in labels])
        return bool((gaps >= (widths[1:] + widths[:-1]) / 2 + _GAP).all())


def _width(label: str) -> float:
    """In ems, roughly."""
    base, _, exponent = _MARKUP.sub("", label).partition("^")
    return _CHARACTER * (len(base) + _RAISED * len(exponent))
