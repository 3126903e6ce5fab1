"""Joining stopping rules."""

from typing import Any

from sklearn.base import BaseEstimator

from ..._params import HasMethods
from ..._typing import Array, override
from .._protocols import (
    ChallengingRule,
    SamplingRule,
    StoppingRule,
    challenge,
    should_sample,
)
from .._state import StudyState


class EitherRule(BaseEstimator, ChallengingRule, SamplingRule):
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

    def __init__(self, first: StoppingRule, second: StoppingRule) -> None:
        self.first = first
        self.second = second

    @override
    def check(self, state: StudyState) -> str | None:
        self._validate_params()
        return self.first.check(state) or self.second.check(state) or None

    @override
    def challenge(self, state: StudyState, n: int) -> Array | None:
        self._validate_params()
        X = challenge(self.first, state, n)
        return challenge(self.second, state, n) if X is None else X

    @override
    def should_sample(self, state: StudyState) -> bool:
        return should_sample(self.first, state) or should_sample(self.second, state)
