"""A model's exact constants, rounded to double-doubles for the kernels."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

from slowfold._exact.polynomials import Polynomial
from slowfold._pair.exact.beads import Beads


def _split(top: int, bottom: int) -> dict[str, float]:
    """top/bottom as hi + lo. One that underflows keeps its sign, and stays apart from zero."""
    hi = top / bottom
    if top and not hi:
        return {"hi": math.ulp(0) * (1 if top > 0 else -1), "lo": 0.0}
    hi_top, hi_bottom = hi.as_integer_ratio()
    return {"hi": hi, "lo": (top * hi_bottom - hi_top * bottom) / (bottom * hi_bottom)}


def _number(value: Fraction | int) -> dict[str, float]:
    return _split(value.numerator, value.denominator)


def double_double(value: Fraction | int) -> tuple[float, float]:
    parts = _number(value)
    return parts["hi"], parts["lo"]


def _polynomial(top: Polynomial, bottom: int, degree: int) -> list[dict[str, float]]:
    padded = top.coefficients + (0,) * (degree - top.degree)
    return [_split(c, bottom) for c in padded]


def model_constants(beads: Beads) -> dict[str, Any]:
    """The fields of the kernels' `struct model`."""
    (a, _), (b, _), *_ = beads.characteristic
    chi = beads.invariants
    return {
        "rate": math.ldexp(1, beads.scale),
        "temperature": float(beads.temperature),
        "omega_sq": list(map(_number, beads.omega_sq)),
        "gamma": list(map(_number, beads.gamma)),
        "chi": [[_split(x, a) for x in row] for row in beads.characteristic[1:]],
        "mean": _split(-b, 4 * a),
        "skew": _split(beads.skew, 64 * a**3),
        "p": _polynomial(chi.p, 16 * a**2, 1),
        "c": _polynomial(-1 * chi.d, 256 * a**4, 2),
        "r": _split(beads.skew**2, 4 * (64 * a**3) ** 2),
        "at_mean": _polynomial(chi.p * chi.p + 4 * chi.d, 256 * a**4, 1),
        "delta": _polynomial(chi.delta27, 27 * a**6, 5),
        "paper_p": _polynomial(chi.p, a**2, 1),
        "paper_d": _polynomial(chi.d, a**4, 2),
    }
