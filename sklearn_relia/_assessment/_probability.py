"""Pf of a fitted surrogate, with one interval for sampling and surrogate error."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from .._findings import Finding, relayed
from .._judge import INTERVAL, half_width
from ..learning import Candidates
from ..methods import Estimate, Method, binomial_interval
from ._limit_state import Scenario, SurrogateLimitState
from ._pool import Pool, WarmStart, sample_posterior
from ._precision import CLOSE, Precision
from ._proposal import run_method, search
from ._surrogate_error import SurrogateError
from .crashes import Crashes, CrashProbability, crash_probability

E = TypeVar("E", bound=Estimate)


@dataclass(frozen=True)
class ScenarioResult:
    """One probability.

    `estimate` is the user's method on the user's regressor, with an interval that
    also holds `reference`: the default method on the posterior. So a bias of the
    regressor or of the method widens the interval, and cannot hide in it. `unspanned`
    says what the runs do not span, if anything. `own_parts` names the user's regressor
    and method, if there; `disagrees` if their result is beyond the reference's.

    There is a `scenario` unless it is the plain one of the runs' own inputs. Then the
    `candidates` have no draws. `evidence` is the probability of its evidence. The next
    step starts from its `pool`. The judge adds the error that its `goal` allows, and
    the `claims` of `estimate` and of `reference`. `scatter_decides` if scatter that was
    not declared keeps the interval wide.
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
    pool: Pool | None = None
    scatter_decides: bool = False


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
    warm: WarmStart | None = None,
) -> ScenarioResult:
    """Estimate Pf; the default method samples as finely as the surrogate deserves."""
    posterior, g = limit_state.reference, limit_state.g
    found = sample_posterior(posterior, precision, rng, warm or WarmStart())
    sampled, error, rare = *found[:2], min(found.estimate.pf, 1 - found.estimate.pf)
    if flat := np.ptp(g) == 0:
        # Equal results carry no slope to extrapolate: all they give is their count.
        unseen = binomial_interval(0, len(g))[1]
        error = SurrogateError(
            error.candidates, *unseen * np.array([g[0] <= 0, g[0] > 0])
        )
    share, added = None, 0.0
    if crashes is not None:
        share = crash_probability(crashes, posterior, sampled, error, rng)
        below, above = (
            share.below + flat * error.below,
            share.above + flat * error.above,
        )
        error, added = replace(error, below=below, above=above), share.added
    reference = widened(_shifted(sampled, added), error)
    result = ScenarioResult(
        reference, reference, error.candidates, error.size, failure_of(sampled), share
    )
    result = replace(result, n_failing=int(np.count_nonzero(g <= 0)), pool=found.pool)
    if method is None and limit_state is posterior:
        return result

    if method is None:
        cov = precision.useful_cov(found.error.size, rare)
        own = _paired(search(limit_state, cov, rng), sampled, limit_state)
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
    disagrees = apart and abs(own.pf - reference.pf) > CLOSE * rare
    return replace(
        result, estimate=joined, own_parts=" with ".join(names), disagrees=disagrees
    )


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


def widened(sampled: Estimate, error: SurrogateError) -> Estimate:
    """Add the surrogate's error, as independent of the sampling's."""
    pf, (low, high) = sampled.pf, sampled.interval or (0.0, 1.0)
    sampling = np.array([pf - low, high - pf])
    if 0 < pf < 1:  # Else the interval is a bound, with no standard error.
        sampling *= INTERVAL.sampling_errors / 1.96
    below, above = np.hypot(sampling, [error.below, error.above])
    pf, low, high = np.clip(pf + error.shift + np.array([0, -below, above]), 0, 1)
    return replace(sampled, pf=float(pf), interval=(float(low), float(high)))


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
