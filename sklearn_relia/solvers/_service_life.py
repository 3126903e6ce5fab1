"""Pf over the years, with loads that are renewed and resistances that are not."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._analyses import LifeAnalysis
from .._judge import PARAMETER
from .._typing import Array, LimitStateFunction, Seed, SystemSpec
from ..exceptions import InputError, ReliabilityWarning
from ..inputs import (
    Evidence,
    InputModel,
    Observation,
    Parameter,
    check_parameter_name,
    constants_of,
    finite_number,
    finite_numbers,
    random_inputs,
    renewal_axes,
    scatter_names,
    warn_of_renewed_tests,
)
from ..learning import Acquisition, Design, StoppingRule
from ..methods import Method
from ..runs import Functions, Journal
from ..surrogates import Posterior
from ._solver import Vary
from ._stepwise import StepwiseSolver

_MOST_TIMES = 200


class ServiceLife(StepwiseSolver):
    """Compute Pf at each time, up to each time, and in each year given survival.

    The structure is loaded once at each of the `times`. The `renewed` inputs are drawn
    anew each time, and all others once. One surrogate spans the inputs and the time,
    and g is only ever run at one of the `times`.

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
    time : str, default=None
        The constant among the `inputs` that stands for the time.
    times : array-like of shape (n_times,), default=None
        Up to 200 times, in rising order.
    renewed : list of str, default=None
        The random inputs that are drawn anew at each time, such as the largest load
        since the time before. One that is correlated with other inputs is drawn given
        those. With None, nothing is renewed.
    beta_tol : float, default=0.03
        How far either end of an interval may lie from its beta, for all three kinds of
        Pf. A year that adds almost nothing to the total is known only as such.
    target_beta : float, default=None
        A beta that failure up to the last time must reach. The report then opens with
        the verdict, and before it says "MET", further runs look for hidden modes.
    target_annual_beta : float, default=None
        A beta that every year must reach, given survival of those before. The `times`
        must then be years, one apart. With both targets, both must be met.
    model, quantities, checks, reads
        As in `ActiveReliability`; they take the place of `limit_state`.
    system, stochastic, evidence, posterior, method, space, multioutput
        As in `ActiveReliability`.
    design, acquisition
        As in `ActiveReliability`.
    stopping, max_calls, batch_size, n_jobs, journal, on_error, verbose, random_state
        As in `ActiveReliability`.

    Attributes
    ----------
    times_ : ndarray of shape (n_times,)
        The times.
    pf_, beta_ : ndarray of shape (n_times,)
        The probability of g <= 0 at each time, whatever came before, and its beta.
    cumulative_pf_, cumulative_beta_ : ndarray of shape (n_times,)
        The same for failure at any time up to each.
    annual_pf_, annual_beta_ : ndarray of shape (n_times,)
        The same for failure at each time, given survival of all before. It is annual if
        the times are a year apart.
    pf_interval_, cumulative_pf_interval_, annual_pf_interval_ : ndarray
        Their 95 % intervals, of shape (n_times, 2).
    beta_interval_, cumulative_beta_interval_, annual_beta_interval_ : ndarray
        Those of the three betas.
    converged_ : bool
        Whether all of these meet `beta_tol`.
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

    Notes
    -----
    An output that `evidence` names was observed at the first of the `times`, unless its
    `at` gives another time.

    Examples
    --------
    >>> from sklearn_relia import InputModel, ServiceLife
    >>> from sklearn_relia.inputs import normal
    >>> life = ServiceLife(
    ...     limit_state=lambda load, t: 4 - 0.5 * t - load,
    ...     inputs=InputModel({"load": normal(mean=0, std=1), "t": 0}),
    ...     time="t",
    ...     times=[1, 2, 3],
    ...     renewed=["load"],
    ...     random_state=0,
    ... ).fit()
    >>> life.beta_.round(1), round(float(life.cumulative_beta_[-1]), 1)
    (array([3.5, 3. , 2.5]), 2.4)
    """

    _parameter_constraints: dict[str, list[Any]] = {
        **StepwiseSolver._parameter_constraints,
        "time": [str, None],
        "times": ["array-like", None],
        "renewed": [str, "array-like", None],
        "target_annual_beta": StepwiseSolver._parameter_constraints["target_beta"],
    }
    target_annual_beta: float | None = None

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
        time: str | None = None,
        times: ArrayLike | None = None,
        renewed: Sequence[str] | None = None,
        beta_tol: float = 0.03,
        target_beta: float | None = None,
        target_annual_beta: float | None = None,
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
        self.time = time
        self.times = times
        self.renewed = renewed
        self.beta_tol = beta_tol
        self.target_beta = target_beta
        self.target_annual_beta = target_annual_beta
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
        self.max_calls = max_calls
        self.batch_size = batch_size
        self.n_jobs = n_jobs
        self.journal = journal
        self.on_error = on_error
        self.verbose = verbose
        self.random_state = random_state

    def time_to_beta(
        self, beta: float, *, kind: str = "cumulative", return_interval: bool = False
    ) -> Any:
        """Return the time at which the reliability index first falls to `beta`.

        It is interpolated linearly between the `times`, where g was never run.

        Parameters
        ----------
        beta : float
            The target.
        kind : {"cumulative", "annual", "at_time"}, default="cumulative"
            The beta that the target is for: that of the whole life so far, of one year
            given survival, or of one time alone.
        return_interval : bool, default=False
            Also return the last of the `times` up to which beta is shown to be above
            the target, and the first at which it is shown to be below. An end is
            infinite if there is no such time.

        Returns
        -------
        time : float
            Infinite if beta stays above the target at all `times`, and the first of
            them if it is already below there.
        interval : tuple of two floats
            Only with `return_interval`.

        Warns
        -----
        ReliabilityWarning
            If the time lies outside the `times`. Without `return_interval`, also if
            the study has not converged, or beta falls by more than 0.5 in that step.
        """
        check_is_fitted(self)
        self.pf_  # noqa: B018  (without inputs, this says what is missing)
        target = finite_number(beta, "beta")
        if kind not in (kinds := ("cumulative", "annual", "at_time")):
            raise InputError(f"kind must be one of {kinds}; got {kind!r}.")
        prefix = "" if kind == "at_time" else f"{kind}_"
        betas, intervals = (
            getattr(self, f"{prefix}beta_{n}") for n in ("", "interval_")
        )
        time, step = _first_crossing(self.times_, betas, target)
        early, late = _bracket(self.times_, intervals, target)
        notes = {
            f"Beta stays above {target:g} up to the last time, {self.times_[-1]:g}. "
            "Nothing is known of later ones.": time == np.inf,
            f"Beta is already below {target:g} at the first time.": betas[0] < target,
            "The study has not converged: use return_interval=True.": not (
                self.converged_ or return_interval
            ),
            f"The time is interpolated across a fall of {step:.2f} in beta, and no run "
            f"shows where between {early:g} and {late:g} it happens. Add times there, "
            "or use return_interval=True.": step > PARAMETER.widest_step
            and not return_interval,
        }
        for text in filter(notes.get, notes):
            warnings.warn(text, ReliabilityWarning, stacklevel=2)
        return (time, (early, late)) if return_interval else time

    def _question(
        self, inputs: InputModel, evidence: Evidence, vary: Vary
    ) -> LifeAnalysis:
        check_parameter_name(self.time, inputs, "time")
        if (time := str(self.time)) not in constants_of(inputs):
            raise InputError(
                f"time names {time!r}, which is random. It must be a constant input."
            )
        times = finite_numbers(self.times, "times", _MOST_TIMES)
        for before, after in pairwise(times):
            if after <= before:
                raise InputError(
                    f"times must be in rising order, but {after:g} follows {before:g}."
                )
            if self.target_annual_beta is not None and not np.isclose(
                after - before, 1
            ):
                raise InputError(
                    "target_annual_beta needs times that are one year apart, but "
                    f"{after:g} follows {before:g}."
                )
        given = () if self.renewed is None else self.renewed
        renewed = tuple(dict.fromkeys([given] if isinstance(given, str) else given))
        for name in renewed:
            if name not in (random := list(random_inputs(inputs))):
                raise InputError(
                    f"renewed names {name!r}, but the random inputs are {random}."
                )
        renewal_axes(inputs, renewed)
        declared = self.inputs if isinstance(self.inputs, InputModel) else inputs
        warn_of_renewed_tests(
            {n: m for n, m in declared.marginals.items() if n in renewed}
        )
        for item in evidence:
            if item.input in renewed:
                raise InputError(
                    f"{item!r} says nothing of later times, since {item.input!r} is "
                    "renewed. For a survived load, observe the resistance as an output."
                )
        renewed = tuple(dict.fromkeys([*renewed, *scatter_names(inputs)]))
        evidence = tuple(
            item
            if item.output is None
            else replace(item, at={time: times[0], **(item.at or {})})
            for item in evidence
        )
        return LifeAnalysis(
            inputs=vary([Parameter.of(time, times)], "std", evidence),
            times=tuple(times),
            renewed=renewed,
            evidence=evidence,
            **self._aims(),
        )

    def _aims(self) -> dict[str, Any]:
        yearly, has_total = self.target_annual_beta, self.target_beta is not None
        return super()._aims() | {
            "target_beta": self.target_beta if has_total else yearly,
            "annual_target": yearly,
            "judges_total": has_total or yearly is None,
        }


def _first_crossing(times: Array, betas: Array, target: float) -> tuple[float, float]:
    """Return the interpolated time, and the fall of beta in the step that holds it."""
    if np.isnan(betas).any():
        return np.nan, 0.0
    if not np.any(betas <= target):
        return np.inf, 0.0
    i = int(np.argmax(betas <= target))
    pair = [i, max(i - 1, 0)]
    ends = np.clip(betas[pair], -40, 40)
    return float(np.interp(target, ends, times[pair])), float(np.ptp(ends))


def _bracket(times: Array, intervals: Array, target: float) -> tuple[float, float]:
    """Return the times that hold the first crossing, whatever g does between them."""
    low, high = intervals.T
    early = np.r_[-np.inf, times][np.argmin(np.r_[low > target, False])]
    late = np.r_[times, np.inf][np.argmax(np.r_[high <= target, True])]
    return float(early), float(late)
