"""matplotlib is optional, so it is imported only on first use. Annotations name it from here."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
else:
    Axes = Figure = Any

__all__ = ["Axes", "Figure", "require_matplotlib"]


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise ImportError(
            'plots need matplotlib: run `pip install matplotlib`, or `pip install ".[plot]"` '
            "in a clone of slowfold"
        ) from None
