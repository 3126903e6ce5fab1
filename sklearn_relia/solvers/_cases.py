"""Pf in each of some load cases, from one surrogate."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from .._analyses import CasesAnalysis
from .._typing import LimitStateFunction, Seed, SystemSpec
from ..inputs import (
    Cases,
    Evidence,
    InputModel,
    Observation,
    read_cases,
    with_case_labels,
)
from ..learning import Acquisition, Design, StoppingRule
from ..methods import Method
from ..runs import Functions, Journal
from ..surrogates import Posterior
from ._solver import Vary
from ._stepwise import StepwiseSolver


class ReliabilityCases(StepwiseSolver):
    """Compute Pf and beta in each of some load cases, and find the one that governs.

    One surrogate spans the inputs of all cases, so each run serves them all.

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
    cases : dict, default=None
        The names of up to 100 cases -> the inputs that each replaces, as for
        `InputModel.with_changes`: by a distribution, a constant, a label or other
        moments. `inputs.turkstra` makes such a dict. A field cannot be replaced.
    beta_tol : float, default=0.03
        How far either end of each interval may lie from its beta. A beta that is shown
        to be above 7 needs no more, and its interval says only that.
    target_beta : float, default=None
        A beta that every case must reach. The report then opens with the verdict, and
        before it says "MET", further runs look for hidden failure modes.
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
    cases_ : list of str
        The names of the cases, in the order of the results.
    governing_ : str
        The name of the case with the least beta.
    pf_, beta_ : ndarray of shape (n_cases,)
        The failure probability and the reliability index in each.
    pf_interval_, beta_interval_ : ndarray of shape (n_cases, 2)
        Their 95 % intervals, each for its own case.
    estimates_ : list of Estimate
        The same, as objects that also say which cases have converged.
    converged_ : bool
        Whether every beta is within `beta_tol` of both ends of its interval.
    inputs_ : InputModel or None
        `inputs`, or the model that "empirical" fitted.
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
    >>> from sklearn_relia import InputModel, ReliabilityCases
    >>> from sklearn_relia.inputs import normal
    >>> solver = ReliabilityCases(
    ...     limit_state=lambda strength, load: strength - load,
    ...     inputs=InputModel({"strength": normal(mean=20, std=3), "load": 0}),
    ...     cases={"dead": {"load": 8}, "wind": {"load": normal(mean=5, std=4)}},
    ...     random_state=0,
    ... ).fit()
    >>> solver.beta_.round(1), solver.governing_
    (array([4., 3.]), 'wind')
    """

    _parameter_constraints: dict[str, list[Any]] = {
        **StepwiseSolver._parameter_constraints,
        "cases": [Mapping, None],
    }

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
        cases: Cases | None = None,
        beta_tol: float = 0.03,
        target_beta: float | None = None,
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
        self.cases = cases
        self.beta_tol = beta_tol
        self.target_beta = target_beta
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

    def _own_inputs(self) -> Any:
        if not isinstance(self.inputs, InputModel):
            return self.inputs
        return with_case_labels(self.inputs, self.cases)

    def _question(
        self, inputs: InputModel, evidence: Evidence, vary: Vary
    ) -> CasesAnalysis:
        varied = vary(cases=read_cases(self.cases, inputs))
        return CasesAnalysis(inputs=varied, evidence=evidence, **self._aims())
