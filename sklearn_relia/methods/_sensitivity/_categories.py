"""How weighted samples fall into the categories of the inputs."""

from typing import Any

import numpy as np

from ..._typing import Array
from ...inputs import InputModel, Levels, category_tables, labels_of


def shares_of(table: Levels, u: Array, weights: Array) -> Array:
    """Return the share of the weight that each value has, at these normal scores."""
    sums = np.bincount(table.at_score(u), weights, len(table.values))
    return sums / (sums.sum() or 1.0)


def category_shares(
    inputs: InputModel, U: Array, weights: Array
) -> dict[str, dict[Any, float]]:
    """Return the shares by the name of each input and by label, the largest first."""
    found = {}
    for j, table in category_tables(inputs).items():
        name, shares = inputs.random_names[j], shares_of(table, U[:, j], weights)
        categories = labels_of(inputs)[name]
        own = dict.fromkeys(categories.labels, 0.0)
        own |= zip(map(categories.label, table.values), shares.tolist(), strict=True)
        found[name] = dict(sorted(own.items(), key=lambda pair: -pair[1]))
    return found
