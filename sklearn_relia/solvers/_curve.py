"""Pf against one parameter, from one surrogate."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from .._analyses import (
    Curve,
    CurveAnalysis,
    IntegratedEstimate,
    Spacing,
    fit_lognormal,
    from_distribution,
    from_hazard,
    integrate,
)
from .._params import one_of
from .._typing import LimitStateFunction, Seed, SystemSpec
from ..exceptions import InputError, ReliabilityWarning
from ..inputs import (
    Evidence,
    InputModel,
    Observation,
    Parameter,
    categories_of,
    check_parameter_name,
    finite_numbers,
)
from ..learning import Acquisition, Design, StoppingRule
from ..methods import Estimate, Method
from ..runs import Functions, Journal
from ..surrogates import Posterior
from ._solver import Vary
from ._stepwise import StepwiseSolver

_MOST_VALUES = 500


class ReliabilityCurve(StepwiseSolver):
    """Compute Pf and beta against a parameter, such as a fragility curve.

    One surrogate spans the inputs and the parameter, so each run serves the whole
    curve. A constant parameter is only ever run at one of the `values`: at each of up
    to 24, and at a spread of more.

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
    parameter : str, default=None
        One of the `inputs`: a constant, whose value varies, or a random input, whose
        mean does.
    values : array-like of shape (n_values,), default=None
        Up to 500 different values of the parameter, in any order.
    keep : {"std", "coef_of_variation"}, default="std"
        What stays the same while the mean of a random input varies.
    beta_tol : float, default=0.03
        How far either end of each interval may lie from its beta. A beta that is shown
        to be above 7, or below -7, needs no more, and its interval says only that.
    target_beta : float, default=None
        A beta that every value must reach. The report then opens with the verdict, and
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
    values_ : ndarray of shape (n_values,)
        The values of the parameter.
    pf_, beta_ : ndarray of shape (n_values,)
        The failure probability and the reliability index at each.
    pf_interval_, beta_interval_ : ndarray of shape (n_values, 2)
        Their 95 % intervals, each for its own value.
    estimates_ : list of Estimate
        The same, as objects that also say which values have converged.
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
    >>> from sklearn_relia import InputModel, ReliabilityCurve
    >>> from sklearn_relia.inputs import normal
    >>> inputs = InputModel({"strength": normal(mean=10, std=2), "load": 0})
    >>> curve = ReliabilityCurve(
    ...     limit_state=lambda strength, load: strength - load,
    ...     inputs=inputs,
    ...     parameter="load",
    ...     values=[2, 4, 6],
    ...     random_state=0,
    ... ).fit()
    >>> curve.beta_.round(1)
    array([4., 3., 2.])
    """

    _parameter_constraints: dict[str, list[Any]] = {
        **StepwiseSolver._parameter_constraints,
        "parameter": [str, None],
        "values": ["array-like", None],
        "keep": [one_of("std", "coef_of_variation")],
    }
    _needs_at = True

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
        parameter: str | None = None,
        values: ArrayLike | None = None,
        keep: str = "std",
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
        self.parameter = parameter
        self.values = values
        self.keep = keep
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

    def integrate(
        self,
        distribution: Any = None,
        *,
        levels: ArrayLike | None = None,
        exceedance_rate: ArrayLike | None = None,
    ) -> IntegratedEstimate:
        """Integrate the curve over its parameter; the limit state is not called.

        Between the `values`, Pf is computed on the surrogate where it matters. Beyond
        them it is extrapolated, and the interval allows for any curve that keeps its
        direction. It does so too between two values of a constant that are more than
        a twelfth of their range, or 0.5 in beta, apart, unless runs lie between them.

        Parameters
        ----------
        distribution : scipy.stats or chaospy distribution, default=None
            That of the parameter, such as of the yearly highest water level.
        levels, exceedance_rate : array-like of shape (n_levels,), default=None
            Or a hazard curve: rising values of the parameter, and how often a year each
            is exceeded. It is taken to be straight between them on logarithmic axes.
            Events above the last level are counted, and those below the first are not.

        Returns
        -------
        estimate : IntegratedEstimate
            Pf with its interval. `beyond_grid` is its share from beyond the `values`.

        Warns
        -----
        ConvergenceWarning
            If the interval is wider than `beta_tol`, or the result rests on values
            that are too far apart.
        """
        curve, hazard = self._curve(), (levels is not None, exceedance_rate is not None)
        if hazard != (distribution is None,) * 2:
            raise InputError(
                "integrate needs either a distribution, or levels and exceedance_rate."
            )
        if (categories := categories_of(distribution)) and categories.are_texts:
            raise InputError("integrate needs a distribution of numbers, not of texts.")
        exposure = (
            from_hazard(levels, exceedance_rate)
            if all(hazard)
            else from_distribution(distribution)
        )
        summary, probability = self._summary, self._summary.probability
        assert probability is not None

        def at(value: float) -> Estimate:
            return summary.estimate_at(self._place(value))

        run_at = Spacing(probability, summary.question.inputs, curve.values).run_at
        result = integrate(curve, exposure, at, run_at, self.beta_tol)
        if not result.converged:
            warnings.warn(result.message, ConvergenceWarning, stacklevel=2)
        notes = (
            *result.warnings,
            *(f"Of the curve: {w}" for w in summary.all_warnings),
        )
        return replace(result, n_calls=self.n_calls_, warnings=notes)

    def lognormal_fit(self, *, return_interval: bool = False) -> Any:
        """Fit the fragility curve ``Phi(ln(x / median) / dispersion)``.

        It is a straight line through beta against ln(x), by least squares in which each
        value counts by how narrow its interval is. Betas beyond 7 are left out.

        Parameters
        ----------
        return_interval : bool, default=False
            Also return the range of each parameter, over all lognormal curves that stay
            within the 95 % interval at every value.

        Returns
        -------
        fit : LognormalFit
            The pair of `median` and `dispersion`.
        interval : dict
            Only with `return_interval`: "median" and "dispersion" -> (low, high).

        Warns
        -----
        ReliabilityWarning
            If the curve has not converged, or is clearly not lognormal; if the fit
            rests on two values only, or its median lies beyond the values.
        """
        fit, ends, cautions = fit_lognormal(self._curve(), self.beta_tol)
        if not self.converged_ and not return_interval:
            cautions.append(
                "The curve has not converged, so its lognormal fit is rough."
            )
        for text in cautions:
            warnings.warn(text, ReliabilityWarning, stacklevel=2)
        interval = dict(zip(fit._fields, zip(*ends, strict=True), strict=True))
        return (fit, interval) if return_interval else fit

    def _curve(self) -> Curve:
        check_is_fitted(self)
        self.pf_  # noqa: B018  (without inputs, this says what is missing)
        name = self._summary.question.inputs.parameters[0].name
        return Curve(name, tuple(self.values_.tolist()), tuple(self.estimates_))

    def _question(
        self, inputs: InputModel, evidence: Evidence, vary: Vary
    ) -> CurveAnalysis:
        check_parameter_name(self.parameter, inputs, "parameter")
        values = finite_numbers(self.values, "values", _MOST_VALUES)
        parameter = Parameter.of(str(self.parameter), values)
        if len(parameter.values) < len(values):
            twice = next(value for value in values if values.count(value) > 1)
            raise InputError(f"values holds {twice:g} more than once.")
        varied = vary([parameter], self.keep)
        return CurveAnalysis(
            inputs=varied, values=tuple(values), evidence=evidence, **self._aims()
        )
