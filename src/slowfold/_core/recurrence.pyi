from typing import Any

from numpy.typing import NDArray

def advance(
    paths: NDArray[Any],
    before: NDArray[Any],
    propagators: NDArray[Any],
    factors: NDArray[Any],
    kinds: NDArray[Any],
) -> None: ...
