"""Names for the array types that appear in signatures."""

from typing import Any  # noqa: F401 (ruff does not look inside the quotes below)

import numpy as np
from numpy.typing import NDArray

BoolArray = NDArray[np.bool_]
# Quoted, because numpy 1.21 cannot subscript its scalar types.
FloatArray = NDArray["np.floating[Any]"]
IntArray = NDArray["np.integer[Any]"]
