"""Acquisitions that score each point by its own mean and std."""

from abc import abstractmethod
from typing import Any

import numpy as np
from scipy import special
from sklearn.base import BaseEstimator

from ..._params import POSITIVE, one_of
from ..._typing import Array, override
from .._protocols import Acquisition
from .._state import StudyState
from ._greedy import MOST_PLANNED, is_new, pick_greedily

_SHORTLIST = 300


def u_value(mean: Array, std: Array) -> Array:
    """Return how many standard deviations the mean lies from zero."""
    return np.abs(mean) / np.maximum(std, 1e-100 * (np.abs(mean) + 1e-100))


class _LearningFunction(BaseEstimator, Acquisition):
    """Picks the highest score; a batch shrinks the std near its earlier picks."""

    pool: str
    _parameter_constraints: dict[str, list[Any]] = {
        "pool": [one_of("candidates", "population")]
    }

    @override
    def select(self, state: StudyState, n: int) -> Array:
        self._validate_params()
        U = state.population if self.pool == "population" else state.candidates.U
        mean, std = state.predict(U)
        n_best = _SHORTLIST + len(state.U) + min(n, MOST_PLANNED)
        best = np.argsort(-self._score(mean, std))[:n_best]
        U, mean, std = U[best], mean[best], std[best]
        if n == 1 and not len(state.pending) and (new := is_new(U, state)).any():
            return state.inputs.to_physical(U[new][:1])
        draws = state.draw(U)
        mode, points = state.governing(draws.mean(axis=0)), np.arange(len(U))

        def score(residuals: Array) -> Array:
            left = np.linalg.norm(residuals[mode, points], axis=1)
            # At a mean of exactly zero, no std is small enough to move the score.
            return self._score(np.abs(mean) + (1 - left) * std, left * std)

        return pick_greedily(state, U, draws, score, n)

    @abstractmethod
    def _score(self, mean: Array, std: Array) -> Array:
        """Return a score for each point; the highest is run."""


class UFunction(_LearningFunction):
    """Run the point whose sign is least sure: the lowest ``abs(mean) / std``.

    The learning function of AK-MCS (Echard, Gayton and Lemaire 2011).

    Parameters
    ----------
    pool : {"candidates", "population"}, default="candidates"
        Choose among the solver's doubtful candidates, which exist at any Pf, or among
        the samples of its method, as the paper does.

    Examples
    --------
    >>> from sklearn_relia import ActiveReliability
    >>> from sklearn_relia.learning import UFunction
    >>> ActiveReliability(acquisition=UFunction())
    ActiveReliability(acquisition=UFunction())
    """

    def __init__(self, *, pool: str = "candidates") -> None:
        self.pool = pool

    def _score(self, mean: Array, std: Array) -> Array:
        return -u_value(mean, std)


class ExpectedFeasibility(_LearningFunction):
    """Run the point expected to lie deepest in a band around g = 0.

    The score is ``E[max(width * std - abs(g), 0)]`` (Bichon et al. 2008).

    Parameters
    ----------
    width : float, default=2.0
        Half-width of the band, in standard deviations.
    pool : {"candidates", "population"}, default="candidates"
        As for `UFunction`.

    Examples
    --------
    >>> from sklearn_relia import ActiveReliability
    >>> from sklearn_relia.learning import ExpectedFeasibility
    >>> ActiveReliability(acquisition=ExpectedFeasibility(width=1.0))
    ActiveReliability(acquisition=ExpectedFeasibility(width=1.0))
    """

    _parameter_constraints = {
        **_LearningFunction._parameter_constraints,
        "width": [POSITIVE],
    }

    def __init__(self, *, width: float = 2.0, pool: str = "candidates") -> None:
        self.width = width
        self.pool = pool

    def _score(self, mean: Array, std: Array) -> Array:
        def ramp(z: Array) -> Array:  # E[max(z + Z, 0)]
            return z * special.ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi)

        # The triangle is a second difference of ramps.
        z = -u_value(mean, std)
        return std * (ramp(z + self.width) - 2 * ramp(z) + ramp(z - self.width))
