"""A probability given evidence, and whether the model finds that evidence credible."""

from dataclasses import replace

import numpy as np
from scipy import special, stats

from ..._findings import Finding, relayed
from ...inputs import Evidence, merge, repeats
from ...methods import Estimate
from .._probability import ScenarioResult
from .._surrogate_error import pool_candidates
from ._event import EventLimitState

IMPOSSIBLE = Finding(
    "impossible_evidence", "No sample of the surrogate agrees with the evidence."
)
_UNLIKELY, _NEGLIGIBLE, _N_SAMPLES = 1e-3, 1e-9, 20_000
_ADVICE = (
    "Check its value and unit, and the inputs: a result that rests on it relies on "
    "tails that the model may not describe."
)


def given_evidence(
    event: ScenarioResult,
    rest: ScenarioResult,
    limit_state: EventLimitState,
    rng: np.random.Generator,
) -> ScenarioResult:
    """Return A / (A + B), for the evidence with the `event` (A) and without it (B)."""
    crashes = event.crashes
    added = crashes.added if crashes else 0.0
    a, b = event.reference.pf, max(rest.reference.pf - added, 0.0)
    errors = [event.surrogate_error * b, rest.surrogate_error * a]
    ends = np.add(event.reference.interval or (0, 1), rest.reference.interval or (0, 1))
    peak = limit_state.measured.mass * np.prod(
        [merge(group)[2] for group in repeats(limit_state.scenario.evidence)]
    )
    low, high = np.clip(ends - added, 0, 1) * peak
    result = replace(
        event,
        evidence=Estimate(
            pf=float(min(a + b, 1.0) * peak),
            interval=(float(low), float(high)),
            n_calls=0,
            converged=True,
        ),
        candidates=pool_candidates(
            [event.candidates, rest.candidates],
            np.divide(errors, sum(errors)).tolist() if a * b * sum(errors) else [1, 1],
            rng,
        ),
        method_failure=event.method_failure or rest.method_failure,
        unspanned=event.unspanned or rest.unspanned,
        disagrees=event.disagrees or rest.disagrees,
    )
    if not a + b:
        unknown = replace(event.reference, pf=0.0, interval=(0.0, 1.0))
        return replace(
            result,
            estimate=unknown,
            reference=unknown,
            method_failure=IMPOSSIBLE,
            surrogate_error=float(ends[1] > _NEGLIGIBLE),
        )

    errors = [error / (a + b) ** 2 for error in errors]
    reference = _ratio(event.reference, rest.reference, added)
    low, high = reference.interval or (0.0, 1.0)
    # What g's error takes from one part it gives to the other, so the two add up.
    shared = float((2 - np.sqrt(2)) * min(errors))
    interval = max(low - shared, 0.0), min(high + shared, 1.0)
    reference = replace(reference, interval=interval)
    estimate = reference
    if event.own_parts:
        own = _ratio(event.estimate, rest.estimate, added)
        ends = np.array([own.pf, *(own.interval or ()), *(reference.interval or ())])
        hull = float(np.nanmin(ends)), float(np.nanmax(ends))
        estimate = replace(own, interval=hull)
    if crashes:
        scaled = ("masses", "added", "below", "above", "g_error")
        crashes = replace(crashes, **{n: getattr(crashes, n) / (a + b) for n in scaled})
    return replace(
        result,
        estimate=estimate,
        reference=reference,
        surrogate_error=sum(errors),
        crashes=crashes,
    )


def without_event(whole: ScenarioResult, event: ScenarioResult) -> ScenarioResult:
    """Return B as the probability of all the evidence, less a small A."""
    added = event.crashes.added if event.crashes else 0.0

    def less(estimate: Estimate) -> Estimate:
        ends = np.array([estimate.pf, *(estimate.interval or (estimate.pf,) * 2)])
        pf, low, high = np.maximum(ends - event.reference.pf + added, 0).tolist()
        return replace(estimate, pf=pf, interval=(low, high))

    return replace(
        whole,
        estimate=less(whole.estimate),
        reference=less(whole.reference),
    )


def _ratio(event: Estimate, rest: Estimate, added: float) -> Estimate:
    """Return A / (A + B), with their errors as independent."""
    A = np.array([event.pf, *(event.interval or (event.pf,) * 2)])
    B = np.maximum(np.array([rest.pf, *(rest.interval or (rest.pf,) * 2)]) - added, 0)
    table = A[:, None] / (A[:, None] + B + 1e-300)
    pf, samples = float(table[0, 0]), event.samples
    low = pf - np.hypot(pf - table[1, 0], pf - table[0, 2])
    high = pf + np.hypot(table[2, 0] - pf, table[0, 1] - pf)
    if not A[0] + B[0]:
        pf, low, high = np.nan, 0.0, 1.0
    elif samples is not None:
        samples = replace(samples, weights=samples.weights / (A[0] + B[0]))
    interval = max(float(low), 0.0), min(float(high), 1.0)
    return replace(event, pf=pf, interval=interval, samples=samples)


def evidence_warnings(
    limit_state: EventLimitState, probability: float, rng: np.random.Generator
) -> list[Finding]:
    """Name the evidence that the model finds nearly impossible, alone or together."""
    evidence: Evidence = limit_state.scenario.evidence
    if probability > 2 * _UNLIKELY and not any(item.error for item in evidence):
        return []  # Each is at least as likely as all together.
    U = rng.standard_normal((_N_SAMPLES, limit_state.inputs.dimension))
    found, expected = [], 1.0
    for group, values in zip(repeats(evidence), limit_state.observed(U), strict=True):
        item, chi2, peak = merge(group)
        names = " and ".join(map(repr, group))
        if len(group) > 1 and stats.chi2.sf(chi2, len(group) - 1) < _UNLIKELY:
            found.append(f"{names} differ by far more than their errors.")
        chance = np.mean(values > item.value)
        if item.error:
            z = (values - item.value) / item.error
            chance = 2 * min(special.ndtr(z).mean(), special.ndtr(-z).mean())
            expected *= peak * np.exp(-(z**2) / 2).mean()
        if chance < _UNLIKELY:
            found.append(
                f"The evidence is nearly impossible: the model gives {names} a chance "
                f"below {_UNLIKELY:g}. {_ADVICE}"
            )
    if not found and probability < _UNLIKELY * expected:
        found.append(
            "The evidence is nearly impossible: each observation is credible, but not "
            f"all together. {_ADVICE}"
        )
    return [relayed("unlikely_evidence", text) for text in found]
