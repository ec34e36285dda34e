"""The types that the public signatures are written in."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, SupportsFloat, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Flags: TypeAlias = NDArray[np.bool_]
Objects: TypeAlias = NDArray[np.object_]  # of mpmath's numbers, or of Fractions

Number: TypeAlias = SupportsFloat | str  # int, float, Fraction, Decimal, mpf, or text such as "0.3"
Numbers: TypeAlias = "Number | ArrayLike | Sequence[Numbers]"
Names: TypeAlias = str | Sequence[str]  # "x1,v1" or ("x1", "v1")
Seed: TypeAlias = "int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None"

Ranking: TypeAlias = Literal["slowest", "lowest"]
Order: TypeAlias = Literal["branch", Ranking]
Modes: TypeAlias = tuple[str, ...] | Ranking
Noise: TypeAlias = Literal["covariance", "position", "velocity", "projected"]

# What `digits=` and `continuation=` decide. Python has defaults for these only from 3.13.
if TYPE_CHECKING:
    from typing_extensions import TypeVar

    Entry = TypeVar("Entry", bound=np.generic, default=Any, covariant=True)
    Real = TypeVar("Real", default=Any, covariant=True)
    Complex = TypeVar("Complex", default=Any, covariant=True)
    Reduced = TypeVar("Reduced", default=Any, covariant=True)
else:
    from typing import TypeVar

    Entry, Real, Complex = TypeVar("Entry"), TypeVar("Real"), TypeVar("Complex")
    Reduced = TypeVar("Reduced")
