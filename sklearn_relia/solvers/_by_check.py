"""What each check adds to the failure of the system, and which member governs."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from .._analyses import Description
from .._assessment import (
    Place,
    Precision,
    Probabilities,
    ScenarioResult,
    SurrogateSensitivity,
    parts_of,
    priority_sample,
    total,
)
from .._checks import CheckedSurrogate
from .._study import StudySummary
from .._typing import Array
from ..exceptions import OneSidedError
from ..inputs import InputModel
from ..methods import Estimate, WeightedSamples, as_plain, headline

# The runs were chosen for the system, and test no check below this share of its Pf.
_LEAST_SHARE = 0.01
_PRECISION, _N_FAILURES, _MOST_ROWS = Precision(0.015), 3000, 10


@dataclass(frozen=True, eq=False)
class CheckResult:
    """The result of one check, from a solver's `by_check`.

    Attributes
    ----------
    pf, beta : float
        The probability that this check fails, whatever the others do, and its index.
    interval, beta_interval : tuple of two floats
        Their 95 % intervals.
    is_bound : bool
        True if the check is too rare for the runs to resolve. Only the upper end of
        `interval` then holds: it is at least what the system's interval leaves room
        for, and `pf` is an extrapolation.
    share : float
        The share of the system's failures in which this check fails. Shares add up to
        more than 1 where checks fail together.
    member : int or None
        The column of the check that fails most often; None if it has only one.
    member_shares : ndarray of shape (n_members,)
        The share of this check's failures in which each of its columns fails.
    design_point : ndarray of shape (n_features,) or None
        Its likeliest failure, in physical units; None if the surrogate has none.

    Examples
    --------
    >>> from sklearn_relia import ActiveReliability, InputModel
    >>> from sklearn_relia.inputs import normal
    >>> solver = ActiveReliability(
    ...     model=lambda load: {"sway": 2 * load},
    ...     checks={"right": "6 - sway", "left": "14 + sway"},
    ...     inputs=InputModel({"load": normal(mean=0, std=1)}),
    ...     random_state=0,
    ... ).fit()
    >>> results = solver.by_check()
    >>> round(results["right"].beta, 1), results["right"].design_point.round(1)
    (3.0, array([3.]))
    >>> results["left"].is_bound
    True
    """

    pf: float
    interval: tuple[float, float]
    is_bound: bool
    share: float
    member: int | None
    member_shares: Array
    design_point: Array | None

    @property
    def beta(self) -> float:
        """The reliability index."""
        return float(-ndtri(self.pf))

    @property
    def beta_interval(self) -> tuple[float, float]:
        """Its 95 % interval."""
        return float(-ndtri(self.interval[1])), float(-ndtri(self.interval[0]))

    def to_dict(self) -> dict[str, Any]:
        """Return the result in plain Python types, ready for strict JSON."""
        more = {"beta": self.beta, "beta_interval": self.beta_interval}
        return as_plain(vars(self) | more)


class Shares(NamedTuple):
    """In which share of some failures each check fails, and each of its members."""

    checks: dict[Any, float]
    members: dict[Any, Array]

    def governing(self, name: Any) -> int | None:
        """Return the member of a check that fails most often, if it has several."""
        members = self.members[name]
        return int(members.argmax()) if len(members) > 1 and members.any() else None

    def label(self, name: Any, member: int | None) -> str:
        """Return what to call a member."""
        several = member is not None and len(self.members[name]) > 1
        return f"{name}[{member}]" if several else str(name)


def _names(summary: StudySummary) -> dict[Any, int]:
    """Return the column of g for each check."""
    if summary.checks:
        return {name: j for j, name in enumerate(summary.checks.names)}
    return {j: j for j in summary.system.modes(summary.modes.shape[1])}


def _shares(
    summary: StudySummary,
    place: Place,
    samples: Sequence[WeightedSamples | None],
    only: Sequence[Any],
) -> Shares:
    """Return the shares among failing samples, which are of each of a place's times."""
    inputs, points, weights = place.scenario.inputs, [summary.X[:0]], [np.empty(0)]
    for time, each in zip(place.times or [{}], samples, strict=True):
        if each is not None and (rows := (each.g <= 0) & (each.weights > 0)).any():
            at = inputs.with_changes(time) if time else inputs
            points.append(at.to_physical(each.U[rows]))
            weights.append(each.weights[rows])
    Z, w = np.vstack(points), np.concatenate(weights)
    rows, chance = priority_sample(w, np.random.default_rng(0), _N_FAILURES)
    Z, w = (Z[rows], w[rows] / chance) if len(w) else (summary.X[:1], np.zeros(1))
    w, surrogate = w / (w.sum() or 1.0), summary.fitted.posterior_
    places: dict[Any, Any] = _names(summary)
    if isinstance(surrogate, CheckedSurrogate):
        failed = surrogate.predict_members(Z) <= 0
        if not surrogate.checks.by_member:
            places = surrogate.checks.model.members.places
    else:
        failed = surrogate.predict(Z).reshape(len(Z), -1) <= 0
    own = {name: failed[:, places[name]].reshape(len(Z), -1) for name in only}
    return Shares(
        {name: min(float(w @ f.any(axis=1)), 1.0) for name, f in own.items()},
        {name: w @ f for name, f in own.items()},
    )


def _probability(summary: StudySummary) -> Probabilities:
    """Return the study's probabilities, with the default method and no crash counted.

    A crash belongs to no check, but any of them may fail where runs crash.
    """
    assert summary.probability is not None
    crashes = summary.probability.crashes
    unknown = crashes and replace(crashes, counted=False)
    return replace(summary.probability, method=None, crashes=unknown)


def fine_parts(summary: StudySummary, place: Place) -> list[ScenarioResult]:
    """Return the failure at a place, sampled finely enough to be shared out."""
    return parts_of(_probability(summary), place, _PRECISION)


def shares_at(summary: StudySummary, place: Place) -> Shares:
    """Return the shares in the system's failure at a place, or at its last time."""
    samples = place.estimate.samples if place.estimate and not place.times else None
    if samples is None or summary.fitted.posterior_ is not summary.fitted:
        posterior = summary.fitted.posterior_
        samples = replace(_probability(summary), surrogate=posterior).samples(
            place.scenario
        )
    return _shares(summary, Place(place.scenario), [samples], [*_names(summary)])


def check_results(
    summary: StudySummary,
    place: Place,
    declared: Callable[[InputModel], InputModel] = lambda own: own,
) -> dict[Any, CheckResult]:
    """Return the result of each check at a place."""
    probability, names, found = _probability(summary), _names(summary), {}
    parts = fine_parts(summary, place)
    shares = _shares(summary, place, [p.reference.samples for p in parts], [*names])
    system = summary.estimate_at(place) if place.estimate else total(parts)
    room = max((system.interval or (0, 1))[1] - system.pf, _LEAST_SHARE * system.pf)
    for name, column in names.items():
        own, estimate = place, system
        if len(names) > 1 or summary.crashes_count_in_pf:
            own = Place(replace(place.scenario, mode=column), place.times)
            estimate = total(parts := parts_of(probability, own, _PRECISION))
        low, high = estimate.interval or (0.0, 1.0)
        if is_bound := not estimate.pf > _LEAST_SHARE * system.pf:
            low, high = 0.0, min(max(high, room), 1.0)
        members = _shares(summary, own, [p.reference.samples for p in parts], [name])
        try:
            with warnings.catch_warnings(action="ignore"):
                sensitivity = SurrogateSensitivity(
                    probability, own, [], declared, parts
                )
                point = sensitivity.design_point
        except OneSidedError:
            point = None
        found[name] = CheckResult(
            estimate.pf,
            (low, high),
            is_bound,
            shares.checks[name],
            members.governing(name),
            members.members[name],
            point,
        )
    return found


def checks_by_case(
    summary: StudySummary,
    declared: Callable[[InputModel], InputModel] = lambda own: own,
) -> dict[Any, dict[Any, CheckResult]]:
    """Return the result of each check in each case; without cases, under None."""
    question = summary.question
    return {
        case: check_results(summary, question.place(summary.answer, case), declared)
        for case in question.inputs.cases or [None]
    }


def cases_by_checks(results: dict[Any, dict[Any, CheckResult]]) -> Description:
    """Return the table of each check's beta in each case."""

    def cell(result: CheckResult) -> str:
        low, high = result.beta_interval
        if result.is_bound:
            return f"above {low:.2f}"
        return f"{result.beta:.2f} ({low:.2f} to {high:.2f})"

    table = [["check", *results]]
    for name in next(iter(results.values())):
        table.append([str(name), *(cell(each[name]) for each in results.values())])
    return Description("", [], table)


def describe_checks(
    summary: StudySummary, results: dict[Any, CheckResult] | None = None
) -> Description:
    """Say which check and member govern; `results` add the Pf of each check."""
    place = summary.question.place(summary.answer, None)
    shares = shares_at(summary, place)
    if results:
        shares = shares._replace(checks={n: each.share for n, each in results.items()})
    ranked = sorted(shares.checks, key=lambda name: -shares.checks[name])
    first, where = ranked[0], f" at {place.label}" * bool(place.label)
    text = "none, since the surrogate never fails"
    if share := shares.checks[first]:
        text = f"{first!r} governs{where}: it fails in {share:.0%} of all failures"
        if (member := shares.governing(first)) is not None:
            most = shares.members[first][member]
            text += f", and its member {shares.label(first, member)} in {most:.0%}"
    table = [["check", "share", "member", *["Pf", "beta"] * bool(results)]]
    for name in ranked if results else ranked[:_MOST_ROWS]:
        member = results[name].member if results else shares.governing(name)
        label = "" if member is None else shares.label(name, member)
        cells = _cells(results[name]) if results else []
        table.append([str(name), f"{shares.checks[name]:.0%}", label, *cells])
    return Description("", [("check", text)], table if len(ranked) > 1 else [])


def _cells(result: CheckResult) -> list[str]:
    if result.is_bound:
        return [
            f"below {result.interval[1]:.1e}",
            f"above {result.beta_interval[0]:.2f}",
        ]
    estimate = Estimate(
        pf=result.pf, interval=result.interval, n_calls=0, converged=True
    )
    return [text for _, text in headline(estimate)]
