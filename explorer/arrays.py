"""Names for the array types in signatures."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Real = NDArray[np.floating[Any]]
Complex = NDArray[np.complexfloating[Any, Any]]

__all__ = ["Array", "ArrayLike", "Complex", "Real"]
