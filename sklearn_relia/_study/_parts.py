"""What a study is made of: its parts, which are fixed, and its options."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from sklearn import config_context
from sklearn.base import BaseEstimator, clone

from .._assessment import Scenario, SurrogateLimitState
from .._checks import CheckedSurrogate, Checks, DirectModel
from .._params import seeded_clone
from .._typing import Array
from ..exceptions import InputError
from ..inputs import (
    InputModel,
    Points,
    as_rows,
    at_median_scatter,
    check_finite,
    scatter_names,
    without_scatter,
)
from ..learning import (
    Acquisition,
    Design,
    IntervalWidth,
    LatinHypercube,
    StoppingRule,
    StudyState,
    VarianceReduction,
    challenge,
    sized_for,
    target_tests,
)
from ..methods import Method
from ..runs import System
from ..surrogates import (
    AveragedKrigingRegressor,
    ConfigurablePosterior,
    EstimatorPosterior,
    GivenData,
    Learner,
    MultiOutputKrigingRegressor,
    Observations,
    Posterior,
    PosteriorAdapter,
    RegressorAdapter,
    RegressorWithScatter,
    ScatterKriging,
    Surrogate,
    runs_to_judge,
)

# Each testing run is placed against all before it, and no claim needs this many.
_MOST_TESTS = 100
_DEFAULT_RUNS = MultiOutputKrigingRegressor.max_runs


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
    checks: Checks | None = None
    given: GivenData | None = None
    adds_runs: bool = False

    def observe(self, inputs: InputModel | None, X: Array, y: Array) -> Observations:
        """Return runs with their g, given what the model returned."""
        X = at_median_scatter(inputs, X)  # Their scores only hold their seeds.
        return self.checks.observe(X, y) if self.checks else Observations(inputs, X, y)

    def as_g(self, answers: dict[bytes, Array | None]) -> dict[bytes, Array | None]:
        """Return the same for results that are kept under the bytes of their points."""
        found = {key: y for key, y in answers.items() if y is not None}
        if not self.checks or not found:
            return answers
        X = np.frombuffer(b"".join(found)).reshape(len(found), -1)
        G = self.checks.at_runs(X, np.array([*found.values()]))
        return answers | dict(zip(found, G, strict=True))

    def first_runs(self, inputs: InputModel) -> Array:
        """Return the design; with checks, as small as the model's arguments allow."""
        design, checks, k = self.design, self.checks, len(scatter_names(inputs))
        own = without_scatter(inputs)
        if checks:
            design = sized_for(
                design, own, checks.cheap, len(checks.argument_names) - k
            )
        X = np.pad(checked(design.generate(own), design, own), [(0, 0), (0, k)])
        if checks is None or not checks.cheap or k:
            return X
        A = checks.arguments(Points(inputs, X=X)).X
        return X[np.sort(np.unique(A, axis=0, return_index=True)[1])]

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
        checks, names, learned = self.checks, self.names, inputs
        if checks:
            names, learned = names and checks.argument_names, checks.argument_inputs
        if (k := len(scatter_names(inputs))) and checks:
            names = names and names[:-k]
        settings = self.space, self.multioutput, seed, self.fit_params
        traits = bool(checks), self.given, self.adds_runs
        learner = Learner(self.estimator, names, *settings, *traits)
        if k:
            return self._of_scatter(learner, learned, seed, fitted)
        if isinstance(self.posterior, str):
            alone = EstimatorPosterior(learner, learned)
            return CheckedSurrogate(alone, checks) if checks else alone

        def configured(posterior: Any, own: InputModel | None) -> Any:
            if not isinstance(posterior, ConfigurablePosterior):
                return posterior
            space = self.space if self.estimator is None else None
            return posterior.for_solver(own, space, n_features, seed)

        posterior: Any = configured(AveragedKrigingRegressor(), inputs)
        if checks and isinstance(self.posterior, MultiOutputKrigingRegressor | None):
            direct = DirectModel(posterior) if inputs else None
            outputs = clone(self.posterior or MultiOutputKrigingRegressor())
            if self.estimator is not None and outputs.max_runs == _DEFAULT_RUNS:
                outputs.max_runs = runs_to_judge(n_features)
            posterior = CheckedSurrogate(outputs, checks, direct)
        elif self.posterior is not None:
            own = PosteriorAdapter(configured(self.posterior, learned), learned, seed)
            posterior = CheckedSurrogate(own, checks) if checks else own
        posterior = fitted or posterior
        if self.estimator is None:
            return posterior
        if checks is None:
            return RegressorAdapter(learner, posterior, inputs)
        regressor = RegressorAdapter(learner, posterior.outputs, learned)
        return CheckedSurrogate(regressor, checks, judge=posterior)

    def _of_scatter(
        self, learner: Learner, inputs: InputModel | None, seed: int, fitted: Any
    ) -> Surrogate:
        space = self.space if self.estimator is None else "auto"
        own, checks = ScatterKriging(inputs, space, seed, not self.checks), self.checks
        posterior: Any = fitted or (CheckedSurrogate(own, checks) if checks else own)
        if self.estimator is None:
            return posterior
        if checks is None:
            return RegressorWithScatter(learner, posterior, inputs)
        regressor = RegressorWithScatter(learner, posterior.outputs, inputs)
        return CheckedSurrogate(regressor, checks, judge=posterior)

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

    def in_words(self, stochastic: bool = False) -> dict[str, str]:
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
        name = "Kriging of the outputs" if self.checks else "averaged Kriging"
        name = "Kriging with scatter" if stochastic else name
        default = {} if models else {"estimator": f"{name} (the default)"}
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
