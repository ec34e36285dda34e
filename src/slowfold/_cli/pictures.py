"""Pictures as the bytes of a file, drawn without a display."""

from __future__ import annotations

import importlib.util
import io
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = (".png", ".pdf", ".svg")

Draw = Callable[["Figure"], None]


def require_matplotlib() -> None:
    if importlib.util.find_spec("matplotlib") is None:
        raise ImportError(
            'pictures need matplotlib: run `pip install matplotlib`, or `pip install ".[plot]"` '
            "in a clone of slowfold"
        )


def blank_figure() -> Figure:
    from matplotlib.figure import Figure

    return Figure(layout="constrained", dpi=150)


def rendered(figure: Figure, suffix: str) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format=suffix[1:], dpi="figure")
    return picture.getvalue()
