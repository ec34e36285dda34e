"""Pictures as the bytes of a file, drawn without a display."""

from __future__ import annotations

import io
from collections.abc import Callable
from typing import Any

from slowfold.plot._matplotlib import Figure

FORMATS = (".png", ".pdf", ".svg")
_SETTINGS: dict[Any, bool] = {"text.usetex": False}  # TeX may be missing, and reads names as code

Draw = Callable[[Figure], None]


def rendered(figure: Figure, suffix: str) -> bytes:
    from matplotlib import rc_context

    with rc_context(_SETTINGS):  # some tick labels are only made now
        figure.savefig(picture := io.BytesIO(), format=suffix[1:], dpi="figure")
    return picture.getvalue()


def drawn(draw: Draw, suffix: str) -> bytes:
    from matplotlib import figure, rc_context

    with rc_context(_SETTINGS):
        draw(new := figure.Figure(layout="constrained", dpi=150))
    return rendered(new, suffix)
