"""Points that are known in one space, and mapped to the other on demand."""

from functools import cached_property
from typing import Any

import numpy as np

from .._typing import Array

# A value on the bound of its support has the normal score 38, which would stretch
# the space that a regressor sees for no gain.
_LARGEST_SCORE = 12.0


class Points:
    """Give `X` or `U`; the other costs a map only if something reads it."""

    def __init__(
        self, inputs: Any, *, X: Array | None = None, U: Array | None = None
    ) -> None:
        self.inputs = inputs
        if X is not None:
            self.X = X
        if U is not None:
            self.U = U

    @cached_property
    def X(self) -> Array:
        """The points in physical units."""
        return self.inputs.to_physical(self.U)

    @cached_property
    def U(self) -> Array:
        """The points in standard normal space."""
        return np.clip(self.inputs.to_standard(self.X), -_LARGEST_SCORE, _LARGEST_SCORE)

    def in_space(self, space: str) -> Array:
        """Return `U` for the space "standard", and `X` for any other."""
        return self.U if space == "standard" else self.X


def is_affine(inputs: Any) -> bool:
    """Tell whether standard normal space is just the inputs, shifted and scaled."""
    scores = np.array([[0.0], [1.0], [-3.0], [4.0]]) * np.ones(inputs.dimension)
    X = inputs.to_physical(scores)
    step = X[1] - X[0]
    return inputs.correlation is None and np.allclose(
        X[2:] - X[0], np.outer([-3, 4], step), rtol=1e-6, atol=0
    )
