"""Colours and dashes that tell curves apart."""

from __future__ import annotations

from typing import Any

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart, with two
# of Paul Tol's in place of its black and its yellow, which vanish on some backgrounds.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#999933")
GREY, PALE = "#777777", "#BBBBBB"
DASHED, DOTTED = (0, (6, 2)), (0, (1.5, 1.5))
_DASHES = ("-", DASHED, (0, (4, 1.5, 1, 1.5)), DOTTED, (0, (4, 1.5, 1, 1.5, 1, 1.5)))


def style(n: int) -> dict[str, Any]:
    """The first forty differ, and neighbours differ without colour too."""
    return {"color": COLOURS[n % len(COLOURS)], "linestyle": _DASHES[n % len(_DASHES)]}
