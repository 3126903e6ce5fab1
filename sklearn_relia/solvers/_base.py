"""What all solvers share: checks of given runs, the surrogate, the results."""

import re
import warnings
from abc import ABCMeta, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from sklearn import get_config
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from .._analyses import Assessment
from .._estimator import Regressor
from .._params import SEED, HasMethods, one_of
from .._study import (
    Parts,
    Setup,
    StudySummary,
    label_warnings,
    repeating_state,
    study_seed,
)
from .._typing import Array, Seed, SystemSpec
from ..exceptions import InputError, ReliabilityWarning
from ..inputs import (
    Evidence,
    InputModel,
    Observation,
    Parameter,
    ParametricInputs,
    SmallSampleWarning,
    check_evidence,
    check_possible,
    given_rows,
    leading_coordinates,
    read_evidence,
)
from ..methods import Method, as_plain
from ..runs import System
from ..surrogates import Observations, Posterior
from ._field_runs import FieldRuns
from ._given_runs import check_given_runs
from ._report import report_html, write_report
from ._target_units import check_target_units

_RESULTS = (
    "pf_",
    "beta_",
    "pf_interval_",
    "beta_interval_",
    "estimate_",
    "converged_",
    "reference_estimate_",
    "design_",
    "cumulative_pf_",
    "annual_pf_",
)
_ANSWER = re.compile(
    r"((cumulative_|annual_|prior_)?(pf|beta)(_interval)?|values|times|design|cost"
    r"|evidence_probability|n_calls|stop_reason)_"
)
_OPTIONS = (
    "system",
    "space",
    "multioutput",
    "tol",
    "target_beta",
    "beta_tol",
    "keep",
    "max_calls",
    "batch_size",
    "on_error",
)


class Start(NamedTuple):
    """What a fit starts from, checked."""

    X: Array
    y: Array
    system: System
    seed: int


class Setting(NamedTuple):
    """What a fit fixes of its question; `details` are a solver's own."""

    evidence: Evidence = ()
    varied: ParametricInputs | None = None
    details: Any = None

    @property
    def is_plain(self) -> bool:
        """Whether the question is one Pf, under the inputs in whose space g is run."""
        return not self.evidence and self.varied is None


class BaseReliability(Regressor, metaclass=ABCMeta):
    """A regressor of g that also knows the probability of g <= 0."""

    estimator: Any
    posterior: Posterior | str | None = None
    inputs: InputModel | str | None
    system: SystemSpec
    evidence: Sequence[Observation] | None = None
    method: Method | None
    space: str
    multioutput: str
    random_state: Seed
    _summary: StudySummary[Any]
    # The parts in words, and warnings about the given data.
    _words: dict[str, str]
    _notes: list[str]
    _objection = ""
    _setting = Setting()
    _fields: FieldRuns | None = None

    _parameter_constraints: dict[str, list[Any]] = {
        "estimator": [HasMethods(["fit", "predict"]), None],
        "posterior": [
            HasMethods(["update", "mean", "mean_and_std", "sample"]),
            one_of("estimator"),
            None,
        ],
        "inputs": [InputModel, one_of("empirical"), None],
        "system": [str, "array-like", None],
        "evidence": [object],
        "method": [HasMethods(["estimate"]), None],
        "space": [one_of("auto", "physical", "standard")],
        "multioutput": [one_of("separate", "joint")],
        "random_state": SEED,
    }

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = self.system is not None or bool(self.evidence)
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return "estimator_" in vars(self)

    def __getattr__(self, name: str) -> Any:
        hint = ""
        if name in _RESULTS and "estimator_" not in vars(self):
            hint = ": the solver is not fitted yet"
        elif name in _RESULTS and vars(self).get("inputs_") is None:
            hint = (
                ": a failure probability needs the distribution of X. Pass "
                "inputs=InputModel(...), or inputs='empirical' if the rows of X are a "
                "random sample of the inputs (a design of experiments is not)"
            )
        raise AttributeError(
            f"{type(self).__name__!r} object has no attribute {name!r}{hint}"
        )

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """Predict g with the surrogate; the limit state is not called.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Physical points. A DataFrame is matched by name.
        return_std : bool, default=False
            Also return the standard deviation of the surrogate's error.

        Returns
        -------
        g : ndarray of shape (n_samples,) or (n_samples, n_modes)
            The value of each mode.
        std : ndarray, shaped as `g`
            Only with `return_std`.
        """
        check_is_fitted(self)
        if not isinstance(self.inputs, InputModel):
            names = list(getattr(self, "feature_names_in_", []))
            if names and set(getattr(X, "columns", [])) == set(names):
                X = X[names]
            X = validate_data(self, X, reset=False)
        X = self._fields.reduce(X) if self._fields else X
        result, shape = self.estimator_.predict(X, return_std), (-1, *self.y_.shape[1:])
        return (
            tuple(a.reshape(shape) for a in result)
            if return_std
            else result.reshape(shape)
        )

    def report(self, *, brief: bool = False) -> str:
        """Return a calculation note as plain text.

        It gives the result and its interval, warnings, the inputs, the parts with their
        settings, versions, and a `random_state` that repeats the study, even if the
        solver's own is None.

        Parameters
        ----------
        brief : bool, default=False
            Give only the verdict, the result, the last verification and any warnings.

        Returns
        -------
        report : str
        """
        check_is_fitted(self)
        self.pf_  # noqa: B018  (without inputs, this says what is missing)
        return write_report(self._summary, brief)

    def to_dict(self) -> dict[str, Any]:
        """Return the result in plain Python types, ready for strict JSON.

        Returns
        -------
        result : dict
            The fitted attributes that hold the answer, without their underscore, and
            `converged`, `verdict`, `n_runs` and `warnings`. Arrays become lists. JSON
            has no NaN or infinity, so they become None.
        """
        check_is_fitted(self)
        self.pf_  # noqa: B018  (without inputs, this says what is missing)
        summary, fitted = self._summary, vars(self)
        assert summary.assessment is not None
        result = {name[:-1]: fitted[name] for name in fitted if _ANSWER.fullmatch(name)}
        result |= {"converged": summary.assessment.converged, "n_runs": len(summary.y)}
        result |= {
            "verdict": summary.assessment.verdict,
            "warnings": summary.all_warnings,
        }
        return {name: as_plain(value) for name, value in result.items()}

    @property
    def _repr_html_(self) -> Any:
        # A property, as in scikit-learn, so that display="text" hides it.
        diagram = super()._repr_html_
        return (lambda: report_html(self._summary)) if "pf_" in vars(self) else diagram

    def _repr_mimebundle_(self, **kwargs: Any) -> Any:
        if "pf_" in vars(self) and get_config()["display"] == "diagram":
            return {"text/plain": repr(self), "text/html": report_html(self._summary)}
        return super()._repr_mimebundle_(**kwargs)

    def _reset(self, X: Any, y: Any, allow_nan: bool = False) -> Start:
        """Check the parameters and the given runs, then forget any earlier fit."""
        self._validate_params()
        if self.space == "standard" and self.inputs is None:
            raise InputError("space='standard' needs inputs, which define that space.")
        if self.estimator is None and self.multioutput == "joint":
            raise ValueError(
                "multioutput='joint' needs an estimator that fits several outputs: the "
                "default surrogate models each mode on its own."
            )
        if self.estimator is None and isinstance(self.posterior, str):
            raise ValueError("posterior='estimator' needs an estimator.")
        evidence, inputs, notes = read_evidence(self.evidence), self.inputs, list[str]()
        if evidence and inputs is None:
            raise InputError("evidence needs inputs, whose distribution it updates.")
        system, setting, fields = self._make_system(evidence), Setting(), None
        # A stand-in takes scikit-learn's bookkeeping, so bad runs lose no earlier fit.
        blank = type(self)(system=self.system)
        if isinstance(inputs, InputModel):
            blank.n_features_in_ = inputs.n_features
            if hasattr(X, "columns"):
                blank.feature_names_in_ = np.array(inputs.names, dtype=object)
            X = None if X is None else given_rows(X, inputs)
            if leading := leading_coordinates(inputs):
                fields, inputs = FieldRuns(inputs, *leading), leading[0]
                if X is not None:
                    notes += fields.check_given(X)
                    X = fields.take(X)
                for text in notes:
                    warnings.warn(text, ReliabilityWarning, stacklevel=4)
            setting = self._settle(inputs, evidence, X)
        if X is not None or y is not None:
            space = setting.varied.space if setting.varied else inputs
            X, y = check_given_runs(blank, X, y, space, system, notes, allow_nan)
        elif isinstance(inputs, InputModel):
            X, y = np.empty((0, inputs.n_features)), np.empty(0)
        else:
            require_two(0)
        objection = ""
        if inputs is not None and len(y):
            calls = getattr(self, "limit_state", None) is not None
            objection = check_target_units(y, calls, notes)
        if inputs == "empirical":
            # The solver's own report says what the fit leaves uncertain.
            with warnings.catch_warnings(action="ignore", category=SmallSampleWarning):
                inputs = InputModel.from_data(
                    X, getattr(blank, "feature_names_in_", None)
                )
            setting = self._settle(inputs, evidence, X)

        for name in _fitted_names(self):
            delattr(self, name)
        for name in _fitted_names(blank):
            setattr(self, name, getattr(blank, name))
        self.inputs_: Any = fields.inputs if fields else inputs
        self._fields = fields
        self._notes, self._objection, self._setting = notes, objection, setting
        return Start(X, y, system, study_seed(self.random_state))

    def _make_system(self, evidence: Evidence) -> System:
        observed = [item.output for item in evidence if item.output is not None]
        return System(self.system, observed)

    def _settle(
        self, inputs: InputModel, evidence: Evidence, X: Array | None
    ) -> Setting:
        """Check the question against the inputs; X holds any given runs."""
        varied = vary(inputs, [], "std", evidence, X)
        return Setting(evidence, None if varied.space is inputs else varied)

    @property
    def _run_inputs(self) -> InputModel:
        """The inputs in whose standard normal space the runs are chosen."""
        varied = self._setting.varied
        return varied.space if varied else self._study_inputs

    @property
    def _study_inputs(self) -> InputModel:
        """The inputs as the study has them: a field by its leading coordinates."""
        return self._fields.coordinates if self._fields else self.inputs_

    def _whole(self, X: Array) -> Array:
        """Return the study's points as users have them."""
        return self._fields.expand(X) if self._fields else X

    def _make_parts(self, **learning: Any) -> Parts:
        """Return the parts, and note them down; None stands for a default."""
        names = getattr(self, "feature_names_in_", None)
        if isinstance(self.inputs, InputModel):
            names = self._study_inputs.names
        parts = Parts(
            self.estimator,
            self.posterior,
            self.method,
            self.space,
            self.multioutput,
            None if names is None else list(names),
            **{name: part for name, part in learning.items() if part is not None},
        )
        words = parts.in_words().items()
        self._words = {name: text for name, text in words if hasattr(self, name)}
        if self.inputs == "empirical":
            self._words["inputs"] = "fitted to the rows of X"
        if evidence := self._setting.evidence:
            self._words["evidence"] = ", ".join(map(repr, evidence))
        return parts

    def _regress(self, start: Start, parts: Parts) -> None:
        """Fit the surrogate alone: without inputs there is no probability."""
        X, y, system, seed = start
        surrogate = parts.surrogate(None, seed, X.shape[1]).update(
            Observations(None, X, y)
        )
        self._publish(StudySummary(None, system, X, y, seed, surrogate))

    def _publish(self, summary: StudySummary[Any]) -> None:
        """Keep a summary, and copy it into the fitted attributes."""
        numbered = [f"x{j}" for j in range(self.n_features_in_)]
        params = self.get_params(deep=False)
        setup = Setup(
            type(self).__name__,
            summary.inputs.names
            if summary.inputs
            else list(getattr(self, "feature_names_in_", numbered)),
            self._words,
            {name: params[name] for name in _OPTIONS if name in params},
            repeating_state(summary.seed, self.random_state),
        )
        notes = tuple(dict.fromkeys([*summary.warnings, *self._notes]))
        if self._fields and summary.assessment and summary.assessment.message:
            notes += tuple(self._fields.advice())
        self._summary = summary = replace(summary, warnings=notes, setup=setup)
        self.X_, self.y_ = self._whole(summary.X), summary.y
        if summary.surrogate is not None:
            self.estimator_, self.space_ = summary.surrogate, summary.surrogate.space_
        if summary.assessment is not None:
            self._publish_answer(summary.assessment)

    @abstractmethod
    def _publish_answer(self, assessment: Assessment[Any]) -> None:
        """Copy the answer into the fitted attributes."""

    def _warn_of_runs(self, gaps: bool) -> None:
        """Raise the warnings that the runs themselves call for."""
        if assessment := self._summary.assessment:
            found = [
                result.gap for result in assessment.deciding if gaps and result.gap
            ]
            for text in found[:1] + label_warnings(self.y_) + list(assessment.alarms):
                warnings.warn(text, ReliabilityWarning, stacklevel=3)


def summary_of(solver: BaseReliability) -> StudySummary[Any]:
    """Return all that may be shown of a fitted solver."""
    check_is_fitted(solver)
    return vars(solver)["_summary"]


def vary(
    inputs: InputModel,
    parameters: list[Parameter],
    keep: str,
    evidence: Evidence,
    X: Array | None,
) -> ParametricInputs:
    """Check the evidence, and return inputs that span it, the parameters and X."""
    check_evidence(evidence, inputs)
    check_possible(evidence, inputs, [parameter.name for parameter in parameters])
    visited = [item.at for item in evidence if item.at]
    return ParametricInputs(inputs, parameters, keep, visited, X)


def require_two(n_runs: int) -> None:
    """Raise unless there are runs enough to learn from."""
    if n_runs < 2:
        raise InputError(f"X and y must hold at least 2 runs; got {n_runs} sample(s).")


def _fitted_names(solver: BaseReliability) -> list[str]:
    return [name for name in vars(solver) if name.endswith("_")]
