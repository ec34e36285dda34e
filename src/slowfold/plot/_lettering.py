"""Draws text that a user chose, whatever it holds."""

from __future__ import annotations

from typing import Any

from slowfold._base.text import escaped, printable

# The last resort has a box for every character, and the others are TeX's symbols.
_UNFIT = ("Last Resort", "LastResort", ".", "cm", "STIXNonUnicode", "STIXSize")


def as_typed(text: Any, *, formulas: bool = False) -> None:
    """Keeps TeX from a `Text`, and finds fonts for it. What no font has becomes an escape.

    With `formulas`, a well-formed $...$ is mathematics, as in any of matplotlib's labels.
    """
    from matplotlib import cbook, font_manager, mathtext

    words = "\n".join(map(printable, text.get_text().split("\n")))
    families, missing = list(text.get_fontfamily()), set(words) - {"\n"}
    missing -= _present(missing, font_manager.findfont(text.get_fontproperties()))
    for font in sorted(font_manager.fontManager.ttflist if missing else [], key=lambda x: x.name):
        is_fit = (font.style, font.weight) == ("normal", 400) and not font.name.startswith(_UNFIT)
        if missing and is_fit and (found := _present(missing, font.fname)):
            families, missing = [*families, font.name], missing - found
    words = "".join(escaped(x) if x in missing else x for x in words)
    lines = list(filter(cbook.is_math_text, words.split("\n"))) if formulas else []
    try:
        for line in lines:
            mathtext.MathTextParser("path").parse(line)
    except (ValueError, RecursionError):
        lines = []
    text.set(text=words, usetex=False, parse_math=bool(lines), fontfamily=families)


def _present(characters: set[str], path: str) -> set[str]:
    from matplotlib.font_manager import get_font

    try:
        return {x for x in characters if get_font(path).get_char_index(ord(x))}
    except (OSError, RuntimeError):  # a damaged file
        return set()
