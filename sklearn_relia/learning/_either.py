"""Joining stopping rules."""

from typing import Any

from sklearn.base import BaseEstimator

from .._params import HasMethods
from .._typing import Array
from ._state import StudyState


class EitherRule(BaseEstimator):
    """Stop as soon as one of two stopping rules says so. Nest it for more.

    Parameters
    ----------
    first, second : object
        The rules. If both say stop, or both ask for testing runs, `first` is heard.

    Examples
    --------
    >>> from sklearn_relia.learning import EitherRule, MinimumU, StablePf
    >>> EitherRule(MinimumU(), StablePf()).set_params(second__tol=0.02)
    EitherRule(first=MinimumU(), second=StablePf(tol=0.02))
    """

    _parameter_constraints: dict[str, list[Any]] = {
        "first": [HasMethods(["check"])],
        "second": [HasMethods(["check"])],
    }

    def __init__(self, first: Any, second: Any) -> None:
        self.first = first
        self.second = second

    def check(self, state: StudyState) -> str | None:
        """Say whether to stop.

        Parameters
        ----------
        state : StudyState
            The study so far.

        Returns
        -------
        reason : str or None
            Why to stop, or None to go on.
        """
        self._validate_params()
        return self.first.check(state) or self.second.check(state) or None

    def challenge(self, state: StudyState, n: int) -> Array | None:
        """Pass on the testing runs that either rule asks for.

        Parameters
        ----------
        state : StudyState
            The study so far.
        n : int
            Number of points.

        Returns
        -------
        X : ndarray of shape (n, n_features) or None
            Points to run in place of the acquisition's, in physical units.
        """
        self._validate_params()
        for rule in (self.first, self.second):
            X = rule.challenge(state, n) if hasattr(rule, "challenge") else None
            if X is not None:
                return X
        return None
