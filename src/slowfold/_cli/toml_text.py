"""Reads TOML however an editor saved it, within limits, and keeps its numbers exact."""

from __future__ import annotations

import codecs
import re
import tomllib
from typing import Any

from .text import byte_count, quoted

MAX_BYTES = 4_000_000
MAX_DEPTH = 3  # a matrix in a table of powers
MAX_BEADS = 1000

# UTF-32's little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What word processors and PDFs put for spaces, minus signs and quotes, and DOS's end of file.
_PLAIN = str.maketrans("\xa0\u2009\u202f−–“”‘’", "   --\"\"''", "\ufeff\u200b\x1a")
_COMMENT_OR_STRING = re.compile(r"""#.*|"[^"\n]*"|'[^'\n]*'""")
_DEEP_KEY = re.compile(r"(?:^|[{,])[ \t\[]*+(?:[\w-]++[ \t]*+\.[ \t]*+){3}", re.MULTILINE)
_FLAT_LIST = re.compile(r"\[[^\[\]]*+\]")
_VECTOR = re.compile(rf"=\s*+({_FLAT_LIST.pattern})")
_ONE_NUMBER_OR_TWO = re.compile(r"(?<![\d.])\d++(?:\.\d{3})*+,\d++(?!\.)")  # as 1,5 or 1.234,5
_SPACED_COMMA = re.compile(r",[ \t]++[^\s\]]")
_DECIMAL_COMMA = re.compile(r"\d,\d")
_HINTS = {
    _DECIMAL_COMMA: "write decimals with a point, not a decimal comma",
    re.compile(r"\d\s*/\s*\d"): 'write a fraction in quotes, as "1/3"',
    re.compile(r"(?<!\d)\.\d|\d\.(?!\d)"): "a decimal point needs a digit on each side",
}


def read_text(path: str) -> str:
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ValueError(error.strerror) from None
    if len(data) > MAX_BYTES:
        raise ValueError(f"a model file may have at most {byte_count(MAX_BYTES)}")
    return re.sub(r"\r+\n?", "\n", _decoded(data)).translate(_PLAIN)


def _decoded(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if not encoding and b"\0" in data[:2]:  # UTF-16 with no mark, which begins with ASCII
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise ValueError(f"it begins as {encoding.upper()} text, but is not") from None
    # Keys and numbers are ASCII, so a wrong guess at the code page spoils only comments.
    return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")


def parse(text: str) -> dict[str, Any]:
    """Decimals stay as the text that was typed."""
    bare = _without_words(text)
    if (position := _too_deep(bare)) is not None:
        raise _refusal(bare, position, f"lists and tables may nest at most {MAX_DEPTH} deep")
    for row in _FLAT_LIST.finditer(bare):
        if row[0].rstrip(", \t\n]").count(",") >= MAX_BEADS:
            raise _refusal(bare, row.start(), f"a list may have at most {MAX_BEADS:,} numbers")
    try:
        return tomllib.loads(text, parse_float=lambda typed: typed.replace("_", ""))
    except tomllib.TOMLDecodeError as error:
        raise ValueError(_explained(str(error), text)) from None
    except (ValueError, RecursionError):  # Python's own limits
        found = re.search(r"(?<![\d_])[\d_]{640}", bare)
        raise _refusal(bare, found.start() if found else 0, "a value is too long") from None


def may_have_decimal_comma(text: str) -> bool:
    return bool(_ONE_NUMBER_OR_TWO.search(_without_words(text)))


def require_one_reading(text: str, *, length_is_known: bool) -> None:
    """Refuses a vector that may hold decimal commas: `[1,5, 2]`, or `[1,5]` if no length tells."""
    bare = _without_words(text)
    rows = list(_VECTOR.finditer(bare))
    doubts = [_ONE_NUMBER_OR_TWO.search(bare, *row.span(1)) for row in rows]
    all_could_be_shorter = not length_is_known and all(doubts)
    for row, doubt in zip(rows, doubts, strict=True):
        if doubt and (all_could_be_shorter or _SPACED_COMMA.search(row[1])):
            raise _refusal(
                bare,
                doubt.start(),
                f"{quoted(doubt[0])} may be two numbers, or one with a decimal comma; "
                "put a space after the comma, or write a point",
            )


def _without_words(text: str) -> str:
    """Comments dropped and each string as one letter, on the same lines."""
    return _COMMENT_OR_STRING.sub(lambda found: "" if found[0][0] == "#" else "s", text)


def _refusal(text: str, position: int, reason: str) -> ValueError:
    line = text.count("\n", 0, position) + 1
    return ValueError(f"line {line}: {reason}")


def _too_deep(bare: str) -> int | None:
    """Checked first, as tomllib recurses on brackets and takes quadratic time on dotted keys."""
    depth = 0
    for bracket in re.finditer(r"[\[\]{}]", bare):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > MAX_DEPTH:
            return bracket.start()
    found = _DEEP_KEY.search(bare)
    return found.start() if found else None


def _explained(message: str, text: str) -> str:
    reason, _, place = message.rpartition(" (at ")
    lines = text.rstrip().split("\n")
    found = re.match(r"line (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1]
    hints = [hint for pattern, hint in _HINTS.items() if pattern.search(_without_words(line))]
    problem = f"line {number}: {reason[:1].lower()}{reason[1:100]} in {quoted(line.strip())}"
    return "; ".join([problem, *hints])
