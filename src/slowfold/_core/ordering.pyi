import numpy as np
from numpy.typing import ArrayLike, NDArray

from slowfold._base.types import Ranking

def sort_rows(values: NDArray[np.complex128], ranking: Ranking = ...) -> None: ...
def ranked_places(values: ArrayLike, ranking: Ranking = ...) -> NDArray[np.intp]: ...
