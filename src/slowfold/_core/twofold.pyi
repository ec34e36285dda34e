from slowfold._base.types import Array

def add_product(
    a_hi: Array, a_lo: Array, b_hi: Array, b_lo: Array, c_hi: Array, c_lo: Array
) -> None: ...
def evaluate(
    terms_hi: Array, terms_lo: Array, k: Array, hi: Array, lo: Array, size: Array
) -> None: ...
