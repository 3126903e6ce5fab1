"""The sizes through which a data set grows."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._params import at_least

Sizes = int | Sequence[int] | None
SIZES: list[Any] = [at_least(1), "array-like", None]


def next_size(sizes: Sizes, n_runs: int) -> int:
    """Return the first size above `n_runs`. A list goes on by its last increment."""
    if sizes is None:
        return max(2 * n_runs, 1)
    listed = np.atleast_1d(sizes)
    whole = listed.ndim == 1 and listed.size and listed.dtype.kind in "iu"
    steps = np.diff(listed.astype(int), prepend=0) if whole else np.zeros(1)
    if np.any(steps <= 0):
        raise ValueError(f"sizes must be positive integers that rise; got {sizes!r}.")
    if n_runs < listed[-1]:
        return int(listed[listed > n_runs][0])
    return int(n_runs + steps[-1] - (n_runs - listed[-1]) % steps[-1])
