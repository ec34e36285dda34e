from typing import Any, TypeAlias

from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]

def quartic_roots(rows: _Array, out: _Array) -> _Array: ...
def classify_quartics(
    rows: _Array, kinds: _Array, delta: _Array, p: _Array, d: _Array
) -> _Array: ...
