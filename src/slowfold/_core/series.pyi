from slowfold._base.types import Array

TERMS: int
WIDE_TERMS: int

def add_product(
    terms: Array, errors: Array, left: Array, left_errors: Array, right: Array, right_errors: Array
) -> None: ...
def solve_roughly(c: Array, a: Array, b: Array, e: Array | None = None) -> Array: ...
