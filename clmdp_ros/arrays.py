"""Names for the array types that appear in signatures."""


import numpy as np
from numpy.typing import NDArray

BoolArray = NDArray[np.bool_]
# Quoted, because numpy 1.21 cannot subscript its scalar types.
FloatArray = NDArray["np.floating[Any]"]
IntArray = NDArray["np.integer[Any]"]
