"""The cheapest design that meets a target of reliability."""

import os
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from .._analyses import Choices, DesignAnalysis, read_bounds, with_catalogues
from .._params import one_of
from .._typing import LimitStateFunction, Seed, SystemSpec
from ..exceptions import InputError
from ..inputs import (
    Cases,
    Evidence,
    InputModel,
    Observation,
    finite_numbers,
    read_cases,
    with_case_labels,
)
from ..learning import Acquisition, Design, StoppingRule
from ..methods import Method
from ..runs import Functions, Journal, System
from ..surrogates import Posterior
from ._periods import target_for
from ._solver import Vary
from ._stepwise import StepwiseSolver

_LARGEST_TARGET = 7.0


class ReliabilityDesign(StepwiseSolver):
    """Find the cheapest design whose beta meets a target.

    One surrogate spans the inputs and the design parameters. Each step finds the best
    design on it and samples its beta. The study ends when that beta is known, and no
    cheaper design that the search finds can still meet the target.

    Parameters
    ----------
    estimator : regressor, default=None
        Any scikit-learn regressor, as in `ActiveReliability`. None averages Kriging
        models.
    limit_state : callable, default=None
        The model g, as in `ActiveReliability`. Without it, the answer comes from the
        runs that are given to `fit` or `tell`.
    inputs : InputModel, "empirical" or None, default=None
        The distribution of X. With None the solver is only a regressor.
    bounds : dict, default=None
        Name -> a tuple ``(low, high)``, or a list of the values to choose from. Each of
        up to 20 names is one of the `inputs`: a constant, whose value varies, or a
        random input, whose mean does. A constant is only ever run at such values.
        A list may hold the labels of categories, which need a `cost`. That input is
        then any one label, or a `categorical` that has them all.
    target_beta : float or list of float, default=None
        The reliability index to meet, from 0 to 7. With several modes and no `system`,
        each mode must meet it, or its own.
    cases : dict, default=None
        Load cases, as in `ReliabilityCases`. The design must meet the target in each.
        Results then have the modes of the first case, then of the second, and so on.
    cost : callable, default=None
        Takes parameters by name, as numbers, and returns what to minimise. With one
        parameter it may be None: the result is then the value that just meets the
        target, whether beta rises with it or falls.
    constraints : callable or list of callables, default=None
        Cheap functions of the parameters, which are >= 0 for an allowed design. They
        limit the result, and not the runs.
    keep : {"std", "coef_of_variation"}, default="std"
        What stays the same while the mean of a random input varies.
    beta_tol : float, default=0.03
        How far either end of `beta_interval_` may lie from `beta_`. A mode that is not
        the closest to its target need only be shown to meet it.
    model, quantities, checks, reads
        As in `ActiveReliability`; they take the place of `limit_state`.
    system, stochastic, evidence, posterior, method, space, multioutput
        As in `ActiveReliability`.
    reference_period, target_period, design, acquisition
        As in `ActiveReliability`.
    stopping, max_calls, batch_size, n_jobs, journal, on_error, verbose, random_state
        As in `ActiveReliability`.

    Attributes
    ----------
    design_ : dict
        The value of each parameter. If the target is out of reach, this is the design
        that comes closest, and `converged_` is False.
    cost_ : float or None
        Its cost; None without a `cost`.
    pf_, beta_ : float, or ndarray of shape (n_modes,)
        Its failure probability and reliability index, by sampling; one for each mode if
        there are several and no `system`.
    pf_interval_, beta_interval_ : tuple of two floats, or ndarray of shape (n_modes, 2)
        Their 95 % intervals.
    estimates_ : list of Estimate
        The same, as one object for each target.
    cases_, governing_ : list of str, and str
        With `cases`: that of each result, and the one that is closest to its target.
    converged_ : bool
        Whether each `beta_` meets its target, is known to `beta_tol`, and no cheaper
        design is still in question.
    inputs_ : InputModel or None
        The inputs at `design_`.
    reference_beta_, reference_beta_interval_ : shaped as `beta_` and its interval
        The result of the posterior and the default method alone.
    prior_pf_, evidence_probability_
        With `evidence`, at the study's end: `pf_` without it, and its probability.
    history_ : list of dict
        As in `ActiveReliability`, for the probability that each step knew least well.
    stop_reason_, findings_, verification_, n_calls_, failed_runs_, estimator_
        As in `ActiveReliability`.
    space_, X_, y_, output_names_, n_features_in_, feature_names_in_
        As in `ActiveReliability`.

    Examples
    --------
    >>> from sklearn_relia import InputModel, ReliabilityDesign
    >>> from sklearn_relia.inputs import normal
    >>> inputs = InputModel({"strength": 20, "load": normal(mean=10, std=2)})
    >>> design = ReliabilityDesign(
    ...     limit_state=lambda strength, load: strength - load,
    ...     inputs=inputs,
    ...     bounds={"strength": (10, 30)},
    ...     target_beta=3,
    ...     random_state=0,
    ... ).fit()
    >>> round(design.design_["strength"])
    16
    """

    _parameter_constraints: dict[str, list[Any]] = {
        **StepwiseSolver._parameter_constraints,
        "bounds": [Mapping, None],
        "target_beta": [Real, "array-like", None],
        "cases": [Mapping, None],
        "cost": [callable, None],
        "constraints": [callable, list, tuple, None],
        "keep": [one_of("std", "coef_of_variation")],
    }
    cases: Cases | None = None

    def __init__(
        self,
        estimator: Any = None,
        *,
        limit_state: LimitStateFunction | None = None,
        model: Callable[..., Any] | None = None,
        quantities: Functions | None = None,
        checks: Functions | Callable[..., Any] | str | None = None,
        reads: Sequence[str] | None = None,
        inputs: InputModel | str | None = None,
        bounds: Mapping[str, Sequence[float] | Sequence[str]] | None = None,
        target_beta: float | Sequence[float] | None = None,
        cases: Cases | None = None,
        cost: Callable[..., float] | None = None,
        constraints: Callable[..., Any] | Sequence[Callable[..., Any]] | None = None,
        keep: str = "std",
        beta_tol: float = 0.03,
        system: SystemSpec = None,
        stochastic: bool = False,
        evidence: Sequence[Observation] | None = None,
        posterior: Posterior | str | None = None,
        method: Method | None = None,
        space: str = "auto",
        multioutput: str = "separate",
        design: Design | None = None,
        acquisition: Acquisition | None = None,
        stopping: StoppingRule | None = None,
        reference_period: float | None = None,
        target_period: float | None = None,
        max_calls: int = 500,
        batch_size: int = 1,
        n_jobs: int | None = None,
        journal: str | os.PathLike[str] | Journal | None = None,
        on_error: str = "raise",
        verbose: bool | str = "auto",
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.limit_state = limit_state
        self.model = model
        self.quantities = quantities
        self.checks = checks
        self.reads = reads
        self.inputs = inputs
        self.bounds = bounds
        self.target_beta = target_beta
        self.cases = cases
        self.cost = cost
        self.constraints = constraints
        self.keep = keep
        self.beta_tol = beta_tol
        self.system = system
        self.stochastic = stochastic
        self.evidence = evidence
        self.posterior = posterior
        self.method = method
        self.space = space
        self.multioutput = multioutput
        self.design = design
        self.acquisition = acquisition
        self.stopping = stopping
        self.reference_period = reference_period
        self.target_period = target_period
        self.max_calls = max_calls
        self.batch_size = batch_size
        self.n_jobs = n_jobs
        self.journal = journal
        self.on_error = on_error
        self.verbose = verbose
        self.random_state = random_state

    def _make_system(self) -> System:
        system = super()._make_system()
        return (
            System("series", system.observed, system.names)
            if system.spec is None and self.inputs is not None
            else system
        )

    def _own_inputs(self) -> Any:
        if not isinstance(self.inputs, InputModel):
            return self.inputs
        return with_case_labels(with_catalogues(self.inputs, self.bounds), self.cases)

    def _question(
        self, inputs: InputModel, evidence: Evidence, vary: Vary
    ) -> DesignAnalysis:
        aims, parameters = self._aims(), read_bounds(self.bounds, inputs)
        cases = None if self.cases is None else read_cases(self.cases, inputs)
        return DesignAnalysis(
            inputs=vary(parameters, self.keep, cases=cases),
            choices=Choices(parameters, inputs, self.cost, self.constraints),
            each_mode=self.system is None,
            evidence=evidence,
            **aims,
        )

    def _aims(self) -> dict[str, Any]:
        targets = self._targets()
        return super()._aims() | {"targets": targets, "target_beta": targets[0]}

    def _targets(self) -> tuple[float, ...]:
        if (given := self.target_beta) is None:
            raise InputError("A design needs target_beta, such as 3.8.")
        targets = finite_numbers(
            given if np.ndim(given) else [given], "target_beta", 10_000
        )
        if not all(0 <= target <= _LARGEST_TARGET for target in targets):
            raise InputError(f"target_beta must be from 0 to 7; got {given!r}.")
        if len(targets) > 1 and self.system is not None:
            raise InputError(
                "A system has one beta, so target_beta must be one number. For a "
                "target for each mode, leave system=None."
            )
        return tuple(target_for(targets, self.target_period, self.reference_period))
