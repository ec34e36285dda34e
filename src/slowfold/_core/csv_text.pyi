import numpy as np
from numpy.typing import NDArray

def rows(table: NDArray[np.float64], is_flag: bytes) -> bytes: ...
