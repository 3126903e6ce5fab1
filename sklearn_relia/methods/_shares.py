"""Each input's share in a failure, when inputs may be correlated.

Where g is linear in the normal scores z, the share of input i is the covariance of
its term with g, over the variance of g (Pratt 1987). That does not depend on the order
of the inputs, is 0 for one that g does not use, and adds up: the parts of a quantity
that is cut finer have together the share of the whole.

Under a copula, standard normal space itself depends on the order in which the inputs
are conditioned, but z does not. So the likeliest point is that of the density of z, and
gamma is the direction in which that falls. For a Gaussian copula these are FORM's.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._typing import Array
from ..inputs import CopulaTransform, InputModel, coordinates_of, transform_of


def tangent(inputs: InputModel, u: Array) -> Array:
    """Return dx/du (n_features, dimension), at no call of g."""
    steps = 1e-4 * np.eye(len(u))
    return (inputs.to_physical(u + steps) - inputs.to_physical(u - steps)).T / 2e-4


def score_factor(inputs: InputModel, dx_du: Array) -> Array:
    """Return dz/du, the slopes of the normal scores, from those of the inputs."""
    rows = dx_du[np.isin(inputs.names, inputs.random_names)]
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    if inputs.correlation is not None and lengths.all():
        return rows / lengths
    # An input on a bound of its support has no slope.
    factor = getattr(transform_of(inputs), "factor", None)
    return np.eye(len(rows)) if factor is None else factor


def factor_at(inputs: InputModel, u: Array) -> Array:
    """Return dz/du at a point; a field's coordinates count as its normal scores."""
    model = coordinates_of(inputs)
    return score_factor(model, tangent(model, u))


def copulas_of(inputs: InputModel) -> CopulaTransform | None:
    """Return the map of inputs whose dependence is not Gaussian, but known."""
    transform = transform_of(inputs)
    return transform if isinstance(transform, CopulaTransform) else None


def scores_and_slopes(
    U: Array, factor: Array, copulas: CopulaTransform | None = None
) -> tuple[Array, Array]:
    """Return z at rows of U, and the gradient of minus its log density there.

    At the likeliest point, that is parallel to Der Kiureghian's gamma.
    """
    if copulas is None:
        return U @ factor.T, U @ np.linalg.pinv(factor)
    Z = copulas.to_scores(U)
    return Z, copulas.rarity_slopes(Z)


def correlated_groups(factor: Array) -> Array:
    """Return a matrix (d, groups) that marks inputs linked by any correlation."""
    n, labels = connected_components(np.abs(factor) > 1e-9, directed=False)
    return np.eye(n)[labels]


def without_negatives(terms: Array, groups: Array) -> Array:
    """Return `terms`, with the negative ones offset against the rest of their group."""
    positive = np.maximum(terms, 0)
    totals = np.maximum(terms @ groups, 0) / np.maximum(positive @ groups, 1e-300)
    return positive * (groups @ totals)
