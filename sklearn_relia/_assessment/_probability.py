"""Pf of a fitted surrogate, with one interval for sampling and surrogate error."""

import warnings
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._findings import Finding, relayed
from .._judge import INTERVAL, Goal, half_width, relative_tol
from .._params import draw_seed
from .._typing import Array
from ..learning import Candidates
from ..methods import Estimate, ImportanceSampling, Method, binomial_interval
from ._limit_state import Scenario, SurrogateLimitState
from ._surrogate_error import SurrogateError, estimate_surrogate_error
from ._warm_start import Proposal, Seeds, WarmStart, seeds_of
from .crashes import Crashes, CrashProbability, crash_probability

E = TypeVar("E", bound=Estimate)

_ROUGH_COV = 0.04
# Two estimates that differ by less than this share are close enough for any use.
_CLOSE = 0.05
_MAX_EVALUATIONS = 2_000_000


class Precision(NamedTuple):
    """The range of the sampling error; a wide interval is not worth sampling finely.

    With a `beta_tol`, the finest error also follows from that. One of very many
    probabilities may be sampled `coarser` than that, by this factor.
    """

    finest_cov: float
    roughest_cov: float = _ROUGH_COV
    beta_tol: float | None = None
    coarser: float = 1.0

    def finest(self, rare: float) -> float:
        """Return the finest coefficient of variation of the rarer outcome."""
        if self.beta_tol is None:
            return self.finest_cov
        return min(
            self.finest_cov, relative_tol(self.beta_tol, rare) / INTERVAL.covs_in_tol
        )


def precision_for(goal: Goal) -> Precision:
    """Return the precision that meets a goal."""
    if goal.given_runs:
        # The one step is the answer, so it is sampled finely however wide it is.
        return Precision(_CLOSE / INTERVAL.covs_in_tol, _CLOSE / INTERVAL.covs_in_tol)
    return Precision(goal.tol / INTERVAL.covs_in_tol, beta_tol=goal.beta_tol)


@dataclass(frozen=True)
class ScenarioResult:
    """One probability.

    `estimate` is the user's method on the user's regressor, with an interval that
    also holds `reference`: the default method on the posterior. So a bias of the
    regressor or of the method widens the interval, and cannot hide in it. `unspanned`
    says what the runs do not span, if anything. `own_parts` names the user's regressor
    and method, if there; `disagrees` if their result is beyond the reference's.

    There is a `scenario` unless it is the plain one of the runs' own inputs. Then the
    `candidates` have no draws. `evidence` is the probability of its evidence. With a
    warm start, it has `seeds` for the next. The judge adds the error that its `goal`
    allows, and the `claims` of `estimate` and of `reference`.
    """

    estimate: Estimate
    reference: Estimate
    candidates: Candidates
    surrogate_error: float
    method_failure: str
    crashes: CrashProbability | None = None
    unspanned: Finding | None = None
    own_parts: str = ""
    disagrees: bool = False
    n_failing: int = 0
    scenario: Scenario | None = None
    goal: float = 0.0
    evidence: Estimate | None = None
    claims: tuple[Finding | None, Finding | None] = None, None
    is_sampled: bool = False
    seeds: Seeds | None = None


def as_reported(result: E, message: str) -> E:
    """Return a result on a surrogate as users get it; a `message` is unconverged."""
    # That of a normal error with the same interval: surrogate error counts too.
    cov = half_width(result) / 1.96 / result.pf if result.pf > 0 else np.inf
    return replace(
        result,
        coef_of_variation=float(cov),
        n_calls=0,
        converged=not message,
        message=str(message),
        method=result.method + " on a surrogate" * (not result.on_surrogate),
        on_surrogate=True,
    )


def estimate_probability(
    limit_state: SurrogateLimitState,
    precision: Precision,
    rng: np.random.Generator,
    method: Method | None = None,
    crashes: Crashes | None = None,
    guess: float | None = None,
    floors: bool = True,
    warm: WarmStart | None = None,
) -> ScenarioResult:
    """Estimate Pf; the default method samples as finely as the surrogate deserves.

    Without `floors` the interval is that of a part, whose whole is yet to get them.
    """
    posterior, g = limit_state.reference, limit_state.g
    proposal = Proposal(warm.seeds, rng) if warm and warm.seeds and guess else None

    def sample(model: SurrogateLimitState, cov: float) -> Estimate:
        if proposal and model is posterior:
            found = run_method(proposal.method(cov, draw_seed(rng)), model)
            # If failure has moved far, it has to be searched for.
            if found.converged and 0.1 < found.pf / pf < 10 and found.pf < 0.5:
                return found
        default = ImportanceSampling(
            4000,
            target_cov=cov,
            max_calls=_MAX_EVALUATIONS,
            random_state=draw_seed(rng),
        )
        return run_method(default, model)

    def useful_cov(error: SurrogateError, rare: float) -> float:
        finest = precision.finest(rare) * precision.coarser
        roughest = precision.roughest_cov
        return min(max(error.size / rare / 6, finest), roughest) if rare else _ROUGH_COV

    # The last step's Pf nearly always tells how deep and how finely to sample.
    pf = guess or 0.0
    if guess is None:
        pf = (first := sample(posterior, _ROUGH_COV)).pf
        if warm and (seeds := seeds_of(first)):
            proposal, warm = Proposal([seeds], rng), warm._replace(search=True)
    rare = min(pf, 1 - pf)
    for _ in range(2):
        pool = proposal.pool() if proposal and warm and not warm.search else None
        error = estimate_surrogate_error(posterior, rare, rng, pool)
        cov = useful_cov(error, rare)
        sampled = sample(posterior, cov)
        before, rare = rare, min(sampled.pf, 1 - sampled.pf)
        if before <= 10 * rare and useful_cov(error, rare) > cov / 1.5:
            break
    if flat := np.ptp(g) == 0:
        # Equal results carry no slope to extrapolate: all they give is their count.
        unseen = binomial_interval(0, len(g))[1]
        error = replace(error, below=unseen * (g[0] <= 0), above=unseen * (g[0] > 0))
    share, added = None, 0.0
    if crashes is not None:
        share = crash_probability(crashes, posterior, sampled, error, rng)
        below, above = (
            share.below + flat * error.below,
            share.above + flat * error.above,
        )
        error, added = replace(error, below=below, above=above), share.added
    unit = floors * precision.finest(rare) * rare
    errors = floored([error.below, error.above], sampled.pf, unit)
    reference = widened(_shifted(sampled, added), errors, least_error(posterior, unit))
    result = ScenarioResult(
        reference, reference, error.candidates, error.size, failure_of(sampled), share
    )
    result = replace(result, n_failing=int(np.count_nonzero(g <= 0)))
    if warm:
        result = replace(result, seeds=seeds_of(sampled, error.candidates))
    if method is None and limit_state is posterior:
        return result

    if method is None:
        own = _paired(sample(limit_state, cov), sampled, limit_state)
    else:
        own = run_method(method, limit_state)
        result = replace(
            result, method_failure=result.method_failure or failure_of(own)
        )
    own = _shifted(own, added)
    ends = [own.pf, *(own.interval or ()), *(reference.interval or ())]
    joined = Estimate(
        pf=own.pf,
        interval=(float(np.nanmin(ends)), float(np.nanmax(ends))),
        n_calls=0,
        converged=own.converged,
        method=own.method,
        samples=own.samples,
    )
    names = [limit_state.surrogate.name] * (limit_state is not posterior)
    names += [type(method).__name__] * (method is not None)
    (low, high), (start, end) = (
        reference.interval or (0, 1),
        own.interval or (own.pf,) * 2,
    )
    apart = end < low or start > high
    disagrees = apart and abs(own.pf - reference.pf) > _CLOSE * rare
    return replace(
        result, estimate=joined, own_parts=" with ".join(names), disagrees=disagrees
    )


def floored(errors: list[float], pf: float, unit: float) -> Array:
    """Raise the errors below and above; `unit` is the finest sampling error of Pf."""
    # A study stops on its first narrow interval, so a very narrow one is mostly luck.
    raised, side = np.hypot(errors, INTERVAL.added_error * unit), int(pf <= 0.5)
    # What no run has found adds to the rarer outcome far more often than not.
    raised[side] = max(raised[side], INTERVAL.least_unseen * unit)
    return raised


def least_error(posterior: SurrogateLimitState, unit: float) -> float:
    """Return the least distance from Pf to either end of its interval."""
    return INTERVAL.least_if_rough * unit * bool(posterior.surrogate.findings_)


def _paired(
    own: Estimate, other: Estimate, limit_state: SurrogateLimitState
) -> Estimate:
    """Count a regressor's Pf on the `other` estimate's samples, where both agree.

    The two then differ by the models alone, so sampling error costs no further runs.
    """
    samples = other.samples
    if samples is None or own.interval is None or not 0 < own.pf < 1:
        return own
    g = limit_state.system.combine(limit_state.evaluate_standard(samples.U))
    pf = other.pf + samples.weights @ ((g <= 0) * 1.0 - (samples.g <= 0))
    if abs(pf - own.pf) > 2 * half_width(own) or not 0 < pf < 1:
        return own
    low, high = np.clip(np.array(own.interval) + pf - own.pf, 0, 1).tolist()
    return replace(own, pf=float(pf), interval=(low, high))


def _shifted(estimate: Estimate, added: float) -> Estimate:
    """Add the probability of crashes that count as structural failure."""
    if not added:
        return estimate
    interval = estimate.interval
    if interval is not None:
        interval = min(interval[0] + added, 1.0), min(interval[1] + added, 1.0)
    return replace(estimate, pf=min(estimate.pf + added, 1.0), interval=interval)


def failure_of(estimate: Estimate) -> str:
    """Return why a method distrusts its result, unless its interval says it all."""
    if estimate.converged or estimate.pf in (0, 1):
        return ""
    if estimate.interval is not None and estimate.out_of_calls:
        return ""
    return estimate.message or f"{estimate.method} did not converge."


def run_method(method: Method, limit_state: SurrogateLimitState) -> Estimate:
    """Return a method's estimate on a surrogate, without its warning."""
    inputs, system = limit_state.inputs, limit_state.system
    with warnings.catch_warnings():
        # Early steps often find no failure. The solver warns once, at the end.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return method.estimate(limit_state, inputs, system=system.spec)


def widened(sampled: Estimate, errors: Array, least: float) -> Estimate:
    """Add the surrogate's errors below and above, as independent of the sampling's."""
    pf, (low, high) = sampled.pf, sampled.interval or (0.0, 1.0)
    below, above = np.maximum(np.hypot([pf - low, high - pf], errors), least)
    low, high = pf - below, pf + above
    return replace(sampled, interval=(max(float(low), 0.0), min(float(high), 1.0)))


def with_sampled(result: ScenarioResult, sampled: Estimate) -> ScenarioResult:
    """Return a result whose estimate is one from real runs."""
    low, high = sampled.interval or (0.0, 1.0)
    if result.crashes and not result.crashes.counted:
        # As on a surrogate, g may fail wherever runs crash in a region.
        high += float(np.quantile(result.crashes.masses, 0.975))
    estimate = replace(sampled, interval=(low, min(high, 1.0)))
    why = relayed("sampling_incomplete", sampled.message) if sampled.message else None
    result = replace(result, own_parts="", disagrees=False, method_failure="")
    return replace(result, estimate=estimate, unspanned=why, is_sampled=True)
