"""A model's critical points and the ends of its reductions, in decimal: as JSON, and as text."""

from __future__ import annotations

from decimal import Context, Decimal
from typing import Any

import mpmath

import slowfold as sf
from slowfold._base.text import listed

from .subject import PAIR_KEEPS, Kept, Subject
from .text import Record, aligned, complex_text, decimal_text

_MATCHED = 20  # digits to which an end is matched with a critical point
_OUTCOMES = {
    "to_complex": "meet and turn complex",
    "to_real": "meet and turn real",
    "complex": "meet in the complex plane",
    "multiple": "meet all at once",
    "crossing": "cross",
}


def landmarks(subject: Subject, asked: Kept | None, digits: int) -> Record:
    """Couplings are rounded down. The reductions are the one asked for, and a pair's others."""
    model, reductions = subject.model, {keep: Kept(keep) for keep in PAIR_KEEPS if subject.is_pair}
    reductions |= {asked.variables: asked} if asked else {}
    points: list[Record] = [
        {
            "k": decimal_text(bracket[0]),
            "bracket": list(map(decimal_text, bracket)),
            "branches": point.branches,
            "kind": point.kind,
            "eigenvalue": _parts(point.eigenvalue, digits),
            "amplitude": None if point.amplitude is None else _parts(point.amplitude, digits),
        }
        for bracket, point in zip(
            model.critical_decimals(digits), model.critical_points(digits), strict=True
        )
    ]
    return {
        "k_c": next((point["k"] for point in points if point["kind"] != "crossing"), "inf"),
        "critical_points": points,
        "reductions": {keep: _ending(model, kept, points) for keep, kept in reductions.items()},
    }


def points_text(found: Record, most: int | None = None) -> str:
    """Every point in full; or a line each for k_c and the first `most`."""
    points, lines = found["critical_points"], []
    first = next((point for point in points if point["kind"] != "crossing"), None)
    shown = [point for n, point in enumerate(points) if not most or n < most or point is first]
    for point in shown:
        event = f"{listed(point['branches'])} {_OUTCOMES[point['kind']]}"
        lines.append(f"{'k_c' if point is first else 'k  '} = {point['k']}, where {event}")
        values = [] if most else filter(point.get, ("eigenvalue", "amplitude"))
        lines += [f"      {name:10} {complex_text(*point[name].values())}" for name in values]
    if len(shown) < len(points):
        lines.append(f"and {len(points) - len(shown)} more, which `slowfold critical` lists")
    if not first:
        reason = "branches only cross" if points else "no two branches meet at any k > 0"
        lines.append(f"k_c = inf: {reason}")
    return "\n".join(lines)


def ends_text(found: Record) -> str:
    words = {"inf": "never", "0": "at once"}
    rows = [
        [keep, ", ".join(own["modes"]), words.get(own["end"], f"at k = {own['end']}")]
        for keep, own in found["reductions"].items()
    ]
    return aligned([["reduction", "modes", "ends"], *rows], str.ljust) if rows else ""


def _parts(value: Any, digits: int) -> dict[str, str]:
    longer = (Decimal(mpmath.nstr(x, digits + 20)) for x in (value.real, value.imag))
    real, imag = (decimal_text(Context(prec=digits, traps=[]).normalize(x)) for x in longer)
    return {"re": real, "im": imag}


def _ending(model: sf.Oscillators | sf.Network, kept: Kept, points: list[Record]) -> Record:
    """The end is the first collision at its k that parts a kept branch from an eliminated one."""
    modes = kept.modes.split(",") if kept.modes else model.default_modes(kept.variables)
    end = model.critical_coupling(kept.variables, modes=kept.modes, digits=_MATCHED)
    matches = (
        decimals["k"]
        for point, decimals in zip(model.critical_points(_MATCHED), points, strict=True)
        if point.k == end
        and point.kind != "crossing"
        and 0 < len(set(modes) & set(point.branches)) < len(point.branches)
    )
    return {"modes": modes, "end": next(matches) if 0 < end < mpmath.inf else f"{float(end):g}"}
