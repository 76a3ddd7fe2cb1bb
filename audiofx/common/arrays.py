"""Names for the array types in signatures, and for the fields of a kernel's state."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.floating[Any]]
Complexes: TypeAlias = NDArray[np.complexfloating[Any, Any]]


def record(**fields: float) -> Array:
    """Return named ints and floats as an array of one record, which a kernel can keep state in."""
    kinds = [(name, float if isinstance(v, float) else np.int64) for name, v in fields.items()]
    return np.array([tuple(fields.values())], kinds)
