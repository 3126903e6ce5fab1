"""The seed of a run, from which a model draws its own scatter."""

from collections.abc import Sequence

import numpy as np

from .._typing import Array

SEED = "seed"
SEED_HINT = (
    " If the model has scatter of its own, give the solver stochastic=True (in a study "
    "file, stochastic = true under [solver]): each run then gets a seed."
)


def is_seed(name: str, values: object) -> bool:
    """Tell seeds from an input of their name, which a solver gives as floats."""
    return name == SEED and np.asarray(values).dtype.kind in "iu"


def last_column_as_seeds(rows: Array) -> Array:
    """Return the seeds of rows that end in them, as a model gets them."""
    return rows[:, -1].astype(np.int64)


def shown_seeds(seeds: Sequence[int | None]) -> Array:
    """Return seeds as integers, or as floats with NaN where one is not known."""
    known = np.array([np.nan if s is None or s < 0 else s for s in seeds], dtype=float)
    return known if np.isnan(known).any() else known.astype(np.int64)
