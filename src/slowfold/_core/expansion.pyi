from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

class Series:
    @property
    def proven(self) -> bool: ...
    @property
    def hi(self) -> NDArray[np.complex128]: ...
    @property
    def lo(self) -> NDArray[np.complex128]: ...
    @property
    def radius(self) -> NDArray[np.float64]: ...
    @property
    def gap(self) -> float: ...

class Polynomials:
    def __init__(self, polynomials: Sequence[Sequence[Sequence[tuple[int, int]]]]) -> None: ...
    def expand(
        self,
        centre: complex,
        half: float,
        starts: NDArray[np.complex128] | None,
        accuracy: float,
        degree: int,
        smoothness: float,
    ) -> Series | None: ...
