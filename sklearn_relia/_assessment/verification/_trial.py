"""The real runs that verify the probability of any place.

Given evidence, Pf is the probability of failure together with the evidence, over that
of the evidence. Each has a plan of its own, unless the evidence is on inputs alone.

Failure at any of several times is counted at one of them: the worst by the surrogate,
of those that fail. So a point is a history and a time, and it counts if g fails then,
and stands at the times that the surrogate ranks as worse. That holds for any ranking,
and takes one run unless the ranking is wrong.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from ...exceptions import InputError
from ...inputs import renewal_axes, rounded
from ...methods import Estimate
from .._limit_state import Place, SurrogateLimitState
from .._probabilities import Probabilities
from ..events import EventLimitState
from ._estimate import Verification, estimate_from, given, tested
from ._guide import sign_score
from ._plan import FEWEST_CELLS, Plan, build_pool, draw_plan

Answers = Mapping[bytes, Array | None]
# The share of a plan's points that fail, and so need the evidence's runs too.
_FAILING = 0.45
# The renewed inputs of all other times are taken from this many histories.
_N_HISTORIES = 2048


class _Check(NamedTuple):
    """A run that must fail, or must not, for a point to count."""

    x: Array
    must_fail: bool


class _Cell(NamedTuple):
    """A point of a plan. If its `checks` hold, its `sites` show the evidence."""

    part: int
    row: int
    checks: list[_Check]
    sites: dict[int, Array]


class Trial:
    """Up to `n_calls` runs for a `place`, guided by the posterior of `probability`.

    Its std is multiplied by `widening`. Crashes are failures if they are `counted`.
    """

    def __init__(
        self,
        probability: Probabilities,
        place: Place,
        widening: float,
        n_calls: int,
        counted: bool,
        rng: np.random.Generator,
    ) -> None:
        self.place, self._n_calls, self._counted = place, n_calls, counted
        # A real run has its own fine modes of a field, so no column is known before it.
        posterior = replace(
            probability, surrogate=probability.surrogate.posterior_, cells={}
        )
        event = replace(posterior.limit_state(place.scenario), among=place.times)
        self._events, self._plans = [event], list[Plan]()
        self._chance: Estimate | None = None
        sites = [k for k, columns in enumerate(event.observed_columns) if columns]
        sizes = [n_calls / (1 + _FAILING * int(np.count_nonzero(sites)))]
        if place.scenario.evidence:
            self._chance = posterior.of_evidence(
                place.scenario, posterior.precision
            ).reference
        if self._chance and sites:
            # Evidence that is nearly sure, or that takes many runs, gets fewer points.
            spread = np.sqrt(min(1 / (self._chance.pf + 1e-300) - 1, 1) / len(sites))
            n = max(round(n_calls * spread / (2 + spread) / len(sites)), FEWEST_CELLS)
            sizes = [sizes[0] * (1 - n * len(sites) / n_calls), n]
            self._events.append(replace(event, outcome=None, among=()))
        if sizes[0] < FEWEST_CELLS:
            raise InputError(
                f"{n_calls} calls are too few to verify both the failure and the "
                f"evidence. Give at least {2 * FEWEST_CELLS * (1 + len(sites))}."
            )
        cells: list[_Cell] = []
        for part, (each, size) in enumerate(zip(self._events, sizes, strict=True)):
            guide = posterior.simplest(place.scenario)
            guide = each if isinstance(guide, EventLimitState) else guide
            cells += self._plan(part, guide, widening, int(size), sites, rng)
        # Shuffled, so that an interrupted verification leaves runs of every zone.
        self._cells = [cells[i] for i in rng.permutation(len(cells))]

    def wanted(self, answers: Answers) -> Array:
        """Return the points that are to be run now; none when the trial is over."""
        X = [x for _, _, x in self._walk(answers) if x is not None]
        return np.reshape(X, (-1, self._events[0].runs.X.shape[1]))

    def n_ended(self, answers: Answers) -> int:
        """Count the points whose runs have shown whether they count."""
        return sum(not np.isnan(g) for _, g, _ in self._walk(answers))

    def result(
        self, answers: Answers, earlier: tuple[float, float], drop_crashed: bool = False
    ) -> Verification:
        """Estimate Pf from the runs so far, and test the interval `earlier` by it."""
        values = [np.full(len(plan.U), np.inf) for plan in self._plans]
        for cell, g, x in self._walk(answers):
            if x is None and not (drop_crashed and np.isnan(g)):
                values[cell.part][cell.row] = g
        found = [
            estimate_from(plan.without(left := np.isinf(g)), g[~left])
            for plan, g in zip(self._plans, values, strict=True)
            if not np.isinf(g).all()
        ]
        result = found[0]
        if self._chance:
            unseen = replace(self._chance, interval=(0.0, 1.0))
            chance = self._chance if len(self._plans) == 1 else unseen
            result = given(result, *found[1:] or [Verification(chance)])
        points = {x.tobytes() for cell in self._cells for x in _points(cell)}
        estimate = replace(result.estimate, n_calls=len(points & answers.keys()))
        return tested(
            result._replace(estimate=estimate, place=self.place.label), earlier
        )

    def _plan(
        self,
        part: int,
        guide: SurrogateLimitState,
        widening: float,
        size: int,
        sites: list[int],
        rng: np.random.Generator,
    ) -> list[_Cell]:
        event, score = self._events[part], sign_score(guide, widening)
        ranking = _Ranking(event, widening, rng) if event.among else None
        exact = any(item.output is None for item in event.evidence)
        pool = build_pool(
            ranking.counted(score) if ranking else score,
            guide.inputs,
            size,
            rng,
            event.agrees if exact else None,
            len(event.among) or 1,
        )
        self._plans.append(plan := draw_plan(pool, size, rng))
        space, cells = event.on_runs.inputs, []
        X = [rounded(space, points) for points in event.sites(plan.U)[1]]
        rivals = ranking.rivals(plan.U) if ranking else [([], [])] * size
        for row, (first, later) in enumerate(rivals):
            checks = [*first, _Check(X[0][row], True), *later] * bool(event.outcome)
            cells.append(_Cell(part, row, checks, {k: X[k][row] for k in sites}))
        return cells

    def _walk(self, answers: Answers) -> list[tuple[_Cell, float, Array | None]]:
        """Return the cells that the calls suffice for, with their values or next runs.

        A value is -1 for a point that counts, 1 for one that does not, or NaN.
        """
        left, found = self._n_calls, []
        steps = [self._follow(cell, answers) for cell in self._cells]
        left -= sum(n_made for _, _, n_made, _ in steps)
        # Cells that were begun come first. Each holds back calls for what may follow.
        order = sorted(range(len(steps)), key=lambda i: not steps[i][2])
        for i in order:
            g, x, n_made, n_more = steps[i]
            if x is None or n_more <= left or (n_made and left > 0):
                found.append((i, g, x))
                left -= n_more
            elif n_made and not any(x is not None for _, _, x in found):
                found.append((i, np.nan, None))
        return [(self._cells[i], g, x) for i, g, x in sorted(found, key=lambda f: f[0])]

    def _follow(
        self, cell: _Cell, answers: Answers
    ) -> tuple[float, Array | None, int, int]:
        """Return a cell's value or next run, the runs made, and those that may come."""
        event, points = self._events[cell.part], _points(cell)
        made = sum(x.tobytes() in answers for x in points)
        n_more = min(len(points) - made, 2 + len(cell.sites))
        for x, must_fail in cell.checks:
            if x.tobytes() not in answers:
                return np.nan, x, made, n_more
            if (y := answers[x.tobytes()]) is None and not self._counted:
                return np.nan, None, made, 0
            if (y is None or event.margin(y) <= 0) != must_fail:
                return 1.0, None, made, 0
        G = np.ones((len(event.observed_columns), 1, event.runs.y.shape[1]))
        for site, x in cell.sites.items():
            if x.tobytes() not in answers:
                return np.nan, x, made, n_more
            if (y := answers[x.tobytes()]) is None:
                return np.nan, None, made, 0
            G[site] = y
        U = self._plans[cell.part].U[[cell.row]]
        return -1.0 if not cell.sites or event.agrees(U, G)[0] else 1.0, None, made, 0


def _points(cell: _Cell) -> list[Array]:
    points = [*(check.x for check in cell.checks), *cell.sites.values()]
    return list({x.tobytes(): x for x in points}.values())


class _Ranking:
    """The other times of each point's history, as the surrogate ranks them."""

    def __init__(
        self, event: EventLimitState, widening: float, rng: np.random.Generator
    ) -> None:
        self._event, self._widening, scenario = event, widening, event.scenario
        n_renewed = len(renewal_axes(scenario.inputs, scenario.renewed))
        self._V = rng.standard_normal((len(event.among), _N_HISTORIES, n_renewed))

    def counted(self, score: Callable[[Array], Array]) -> Callable[[Array], Array]:
        """Return the score of failing at a time while all worse ones stand."""

        def counted(Z: Array) -> Array:
            scores = score(Z)
            if len(near := np.flatnonzero(scores < 3)):
                margins, worse = self._ranked(Z[near])
                std = self._widening * self._event.mean_and_std(Z[near])[1][:, 0]
                least = np.where(worse, margins, np.inf).min(axis=0)
                scores[near] = np.maximum(scores[near], -least / (std + 1e-3))
            return scores

        return counted

    def rivals(self, Z: Array) -> list[tuple[list[_Check], list[_Check]]]:
        """Return each point's worse times: those to run before its own, and after."""
        event, (margins, worse), found = self._event, self._ranked(Z), []
        U, V = event.to_own_space(Z), self._histories(Z)
        X = [event.site(U, at, v) for at, v in zip(event.among, V, strict=True)]
        for row in range(len(Z)):
            times = sorted(np.flatnonzero(worse[:, row]), key=margins[:, row].item)
            points = (rounded(event.on_runs.inputs, X[i][row]) for i in times)
            checks = [_Check(x, False) for x in points]
            # If the worst is expected to fail, it settles the point in one run.
            first = int(bool(times) and margins[times[0], row] <= 0)
            found.append((checks[:first], checks[first:]))
        return found

    def _histories(self, Z: Array) -> Array:
        # The last digits of a point pick its history, so that its score is a function.
        return self._V[:, np.ascontiguousarray(Z[:, 0]).view(np.int64) % _N_HISTORIES]

    def _ranked(self, Z: Array) -> tuple[Array, Array]:
        """Return the margins, (n_times, n), and which are worse than a point's own."""
        event, U = self._event, self._event.to_own_space(Z)
        pairs = zip(event.among, self._histories(Z), strict=True)
        margins = np.array([event.margin_at(U, at, V) for at, V in pairs])
        own, times = event.evaluate_standard(Z)[:, 0], np.arange(len(margins))[:, None]
        margins[times == event.picks(Z)] = np.inf
        # Of equal times, the later is the worse.
        tied = np.abs(margins - own) <= 1e-9
        return margins, np.where(tied, times > event.picks(Z), margins < own)
