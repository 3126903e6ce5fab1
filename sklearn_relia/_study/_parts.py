"""What a study is made of: its parts, which are fixed, and its options."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from sklearn import config_context
from sklearn.base import BaseEstimator

from .._assessment import Scenario, SurrogateLimitState
from .._params import seeded_clone
from .._typing import Array
from ..exceptions import InputError
from ..inputs import InputModel, Points, as_rows, check_finite
from ..learning import (
    Acquisition,
    Design,
    IntervalWidth,
    LatinHypercube,
    StoppingRule,
    StudyState,
    VarianceReduction,
    challenge,
    target_tests,
)
from ..methods import Method
from ..runs import System
from ..surrogates import (
    AveragedKrigingRegressor,
    ConfigurablePosterior,
    EstimatorPosterior,
    Learner,
    Observations,
    Posterior,
    PosteriorAdapter,
    RegressorAdapter,
    Surrogate,
)

# Each testing run is placed against all before it, and no claim needs this many.
_MOST_TESTS = 100


@dataclass(frozen=True)
class Options:
    """The solver's plain options, which may change between two calls of a study."""

    max_calls: int = sys.maxsize
    batch_size: int = 1
    on_error: str = "raise"


@dataclass(frozen=True)
class Parts:
    """The solver's parameters of these names; `names` are those of X's columns."""

    estimator: Any
    posterior: Posterior | str | None
    method: Method | None
    space: str
    multioutput: str
    names: list[str] | None
    design: Design = field(default_factory=LatinHypercube)
    acquisition: Acquisition = field(default_factory=VarianceReduction)
    stopping: StoppingRule = field(default_factory=IntervalWidth)
    fit_params: Mapping[str, Any] = field(default_factory=dict)

    def seeded(self, seed: int) -> Self:
        """Return copies of the parts, each with a stream of `seed` of its own."""
        names = ("method", "design", "acquisition", "stopping")
        return replace(
            self,
            **{n: seeded(getattr(self, n), seed, i) for i, n in enumerate(names, 1)},
        )

    def surrogate(
        self,
        inputs: InputModel | None,
        seed: int,
        n_features: int,
        fitted: Surrogate | None = None,
    ) -> Surrogate:
        """Return the solver's `estimator_`, unfitted or around a `fitted` posterior."""
        learner = Learner(
            self.estimator,
            self.names,
            self.space,
            self.multioutput,
            seed,
            self.fit_params,
        )
        if isinstance(self.posterior, str):
            return EstimatorPosterior(learner, inputs)
        posterior: Any = self.posterior
        if posterior is None:
            posterior = AveragedKrigingRegressor()
        if isinstance(posterior, ConfigurablePosterior):
            space = self.space if self.estimator is None else None
            posterior = posterior.for_solver(inputs, space, n_features, seed)
        if self.posterior is not None:
            posterior = PosteriorAdapter(posterior, inputs, seed)
        posterior = fitted or posterior
        if self.estimator is None:
            return posterior
        return RegressorAdapter(learner, posterior, inputs)

    def unfitted(
        self, runs: Observations, system: System, seed: int
    ) -> SurrogateLimitState:
        """Return a new posterior that has yet to learn `runs`, as a limit state."""
        assert runs.inputs is not None
        alone = isinstance(self.posterior, str)
        parts = self if alone else replace(self, estimator=None)
        posterior = parts.surrogate(runs.inputs, seed, runs.X.shape[1])
        return SurrogateLimitState(posterior, runs, system, Scenario(runs.inputs))

    def select(self, state: StudyState, n: int) -> Array:
        """Return the runs that the stopping rule asks for, or else the acquisition."""
        inputs, tests = state.inputs, state.X[:0]
        X = challenge(self.stopping, state, min(n, _MOST_TESTS))
        if X is None:
            X = target_tests(self.stopping, state, min(n, _MOST_TESTS))
        if X is not None:
            tests = checked(X, self.stopping, inputs)
            if not _MOST_TESTS <= len(tests) < n:
                return tests
            pending = np.vstack([state.pending, Points(inputs, X=tests).U])
            state = replace(state, pending=pending)
        X = self.acquisition.select(state, n - len(tests))
        return np.vstack([tests, checked(X, self.acquisition, inputs)])

    def in_words(self) -> dict[str, str]:
        """Return each part with its settings."""
        models = [
            name
            for name in ("estimator", "posterior")
            if getattr(self, name) is not None
        ]
        names = (*models, "method", "design", "acquisition", "stopping")
        words = {name: _describe(getattr(self, name)) for name in names}
        if self.method is None:
            words["method"] = "adaptive importance sampling (the default)"
        default = {} if models else {"estimator": "averaged Kriging (the default)"}
        return default | words


def seeded(part: Any, seed: int, stream: int) -> Any:
    """Return a copy of a part, with a seed wherever it has none."""
    return seeded_clone(part, np.random.default_rng([seed, 0, stream]))


def checked(X: Any, part: object, inputs: InputModel) -> Array:
    """Return the points that a part gave, or raise an error that names the part."""
    name = type(part).__name__
    rows, _ = as_rows(X, inputs.names, {}, f"The result of {name}")
    check_finite(rows, inputs.names)
    if not len(rows):
        raise InputError(f"{name} returned no points.")
    return rows


def _describe(part: Any) -> str:
    if type(part).__repr__ is object.__repr__:
        return type(part).__name__
    # Other libraries' regressors have dozens of defaults, which their version fixes.
    ours = type(part).__module__.startswith("sklearn_relia.")
    with config_context(print_changed_only=not ours):
        if type(part).__repr__ is BaseEstimator.__repr__:
            return " ".join(part.__repr__(N_CHAR_MAX=5000).split())
        return " ".join(repr(part).split())
