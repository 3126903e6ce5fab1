"""The run that removes the most doubt about Pf."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri
from sklearn.base import BaseEstimator

from ..._typing import Array, override
from ...inputs import Points, scatter_names
from ...surrogates import Surrogate
from .._protocols import Acquisition
from .._state import StudyState
from ._greedy import MOST_PLANNED, pick_greedily
from ._with_scatter import pick_with_scatter


class VarianceReduction(BaseEstimator, Acquisition):
    """Run the candidate that says the most about all the doubtful ones.

    A run at x removes the share rho(x, x')^2 of the variance of g at x', where rho is
    the posterior correlation. The score sums that share over the candidates, weighted
    by their probability and by the chance that their sign is wrong. This is a
    first-order form of stepwise uncertainty reduction (Bect et al. 2012), and the
    solver's default. Where results are bounds, it allows for what a run would show.
    With `checks`, rho is that of the outputs, between the arguments at x and x'.
    With `stochastic=True`, it allows for a run's scatter, and may repeat a point.

    Examples
    --------
    >>> from sklearn_relia import ActiveReliability
    >>> from sklearn_relia.learning import VarianceReduction
    >>> ActiveReliability(acquisition=VarianceReduction())
    ActiveReliability(acquisition=VarianceReduction())
    """

    @override
    def select(self, state: StudyState, n: int) -> Array:
        if scatter_names(state.inputs):
            return pick_with_scatter(state, n)
        candidates = state.candidates
        stake = candidates.weights * (candidates.doubt + 1e-12)
        U, draws, modes = candidates.U, candidates.draws, candidates.mode
        information, deciding = np.ones(len(U)), np.unique(modes)
        if state.findings:
            # A sign teaches most where it is an even bet, beyond where Pf is at stake.
            rows = state.rng.choice(len(U), 100, p=stake / stake.sum())
            U = np.vstack([U, U[rows] * state.rng.uniform(1.1, 1.8, (100, 1))])
            draws, modes = state.draw(U), np.r_[modes, modes[rows]]
            information = _information(state, draws, modes)
        elif (shapes := _error_shapes(state, U)) is not None:
            draws, state = shapes, replace(state, draw=partial(_error_shapes, state))

        def score(residuals: Array) -> Array:
            total = np.zeros(len(U))
            for mode, R in zip(deciding, residuals, strict=True):
                mine = np.flatnonzero(candidates.mode == mode)
                variance = np.einsum("ij,ij->i", R, R) + 1e-6
                total += (R @ R[mine].T) ** 2 @ stake[mine] / variance
            return total * information

        return pick_greedily(state, U, draws, score, n, deciding)


def _error_shapes(state: StudyState, U: Array) -> Any:
    """Return draws that show what runs teach, unless those of g do that best."""
    posterior = getattr(state.estimator, "posterior_", None)
    if not isinstance(posterior, Surrogate):
        return None
    return posterior.error_shapes(Points(state.inputs, U=U), MOST_PLANNED, state.rng)


def _information(state: StudyState, draws: Array, modes: Array) -> Array:
    """Return the share of a normal variable's variance that each run would reveal."""
    shown = draws[:, np.arange(len(modes)), modes]
    for mode in np.unique(modes):
        mine = modes == mode
        shown[:, mine] = state.estimator.posterior_.reported(shown[:, mine], mode)
    shown = np.sort(shown - shown.mean(axis=0), axis=0)
    scores = ndtri((np.arange(len(shown)) + 0.5) / len(shown))
    return (scores @ shown) ** 2 / ((shown**2).sum(axis=0) + 1e-300) / len(shown)
