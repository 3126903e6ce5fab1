"""A model's own scatter, as further standard normal inputs of a study.

A surrogate of such a model gives the quantile of its results at these scores. So every
method, question and sensitivity takes the scatter as it takes any input.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import stats

from .._typing import Array
from ..exceptions import InputError
from ._changes import require_changeable
from ._model import (
    InputModel,
    coordinates_of,
    sample_fit,
    transform_of,
    with_marginals,
    without_inputs,
)

_NAME = "scatter"
# A run that tests for scatter lies this far, in scores, from the one that it repeats.
# So tables and journals keep the two apart, even where their results are the same.
REPEAT_STEP = 1e-6


@lru_cache(maxsize=64)
def with_scatter(inputs: InputModel, n_scores: int) -> InputModel:
    """Return the inputs, followed by so many scores of the scatter."""
    try:
        require_changeable(transform_of(inputs))
    except InputError:
        raise InputError(
            "stochastic=True cannot be used with a general chaospy joint. Give the "
            "marginals to InputModel, with a correlation or a copula."
        ) from None
    name, score = _NAME, stats.norm()
    while any(each.startswith(name) for each in inputs.marginals):
        name = f"model's {name}"
    score.is_scatter = True
    names = [name, *(f"{name} {k}" for k in range(2, n_scores + 1))]
    return _with_fit(with_marginals(inputs, dict.fromkeys(names, score)), inputs)


@lru_cache(maxsize=16)
def without_scatter(inputs: InputModel) -> InputModel:
    """Return the inputs as they were before `with_scatter`."""
    names = scatter_names(inputs)
    return _with_fit(without_inputs(inputs, names), inputs) if names else inputs


def scatter_names(inputs: InputModel | None) -> list[str]:
    """Return the names of the scores of the scatter, which are the last inputs."""
    marginals: dict[str, Any] = coordinates_of(inputs).marginals if inputs else {}
    return [name for name, m in marginals.items() if hasattr(m, "is_scatter")]


def at_median_scatter(inputs: InputModel | None, X: Array) -> Array:
    """Return points, in either space, with 0 for the scores of the scatter."""
    if not (k := len(scatter_names(inputs))):
        return X
    return np.hstack([X[:, :-k], np.zeros((len(X), k))])


def _with_fit(new: InputModel, old: InputModel) -> InputModel:
    new._seal(_sample_fit=sample_fit(old))  # noqa: SLF001
    return new


def repeated_rows(U: Array) -> tuple[Array, Array]:
    """Return the pairs of rows of scores that are one point, or as good as one."""
    order = np.argsort(U @ np.sqrt(np.arange(2, 2 + U.shape[1])), kind="stable")
    same = np.abs(np.diff(U[order], axis=0)).max(axis=1) <= 10 * REPEAT_STEP
    return order[:-1][same], order[1:][same]
