"""The real runs that verify the probability of a model with scatter.

No run can be aimed at the scatter. So points x are drawn from the surrogate's failures,
and each is run with a new seed. If the surrogate gives x the chance p to fail, a run
that does fail counts for 1 / p times the probability that x stands for.
"""

from dataclasses import replace

import numpy as np
from scipy import stats
from scipy.special import ndtri

from ..._typing import Array
from ...inputs import Points, rounded, scatter_names
from .._first_failure import parts_of
from .._limit_state import Place
from .._precision import Precision
from .._probabilities import Probabilities
from ..events import EventLimitState
from ._estimate import TAIL, Verification, gamma_quantile, made_of, tested
from ._trial import Answers

# Points are picked by p to this power: 1/2 has the least variance, 1 the most failures.
_POWER = 0.75
_POOL_FACTOR, _SMALLEST_POOL = 4, 400
# The chance to fail is a sum over 2 to this power of scores, with this std.
_LOG_SCORES, _SPREAD = 9, 1.6
# A count of failures that is this unlikely contradicts the surrogate.
_UNLIKELY = 0.005


class ScatterTrial:
    """`n_calls` runs for a `place`. Crashes are failures if they are `counted`.

    Its `points` have yet to get their seeds.
    """

    def __init__(
        self,
        probability: Probabilities,
        place: Place,
        n_calls: int,
        counted: bool,
        rng: np.random.Generator,
    ) -> None:
        self.place, self._counted = place, counted
        posterior = probability.surrogate.posterior_
        probability = replace(
            probability, surrogate=posterior, method=None, crashes=None
        )
        self._event = event = probability.limit_state(place.scenario)
        X, weights = _failures(probability, place)
        size = max(_POOL_FACTOR * n_calls, _SMALLEST_POOL)
        if not len(X):  # The surrogate is no guide, so this is plain Monte Carlo.
            inputs, self._pf = place.scenario.inputs, 0.0
            X = inputs.to_physical(rng.standard_normal((size, inputs.dimension)))
            weights, chance = np.full(size, 1 / size), np.ones(size)
        else:
            X, self._pf = X[_spread_over(weights, size, rng)], float(weights.sum())
            weights, chance = np.full(size, self._pf / size), _chance(event, X, rng)
        shares = chance ** (_POWER - 1)
        rows = _spread_over(shares, n_calls, rng)
        self._chance = chance[rows] * bool(self._pf)
        self._mass = (weights / chance * shares.sum() / shares / n_calls)[rows]
        self.points = rounded(event.on_runs.inputs, X[rows])

    def wanted(self, answers: Answers) -> Array:
        """Return the points that are to be run now; none when the trial is over."""
        return self.points[[x.tobytes() not in answers for x in self.points]]

    def result(self, answers: Answers, earlier: tuple[float, float]) -> Verification:
        """Estimate Pf from the runs, and test the interval `earlier` by it."""
        results, mass, chance = (
            [answers[x.tobytes()] for x in self.points],
            self._mass,
            self._chance,
        )
        crashed = np.array([y is None for y in results])
        unknown = crashed & (not self._counted)
        failed = np.array(
            [y is not None and self._event.margin(y) <= 0 for y in results]
        )
        failed |= crashed & ~unknown
        pf = mass[failed].sum() + mass[unknown] @ chance[unknown]
        # The upper end adds a failure that was not seen, of the mass to be expected.
        unseen = np.average(mass, weights=mass * chance + 1e-300)
        low = gamma_quantile(mass[failed], TAIL)
        high = gamma_quantile(np.append(mass[failed | unknown], unseen), 1 - TAIL)
        count, expected = int(failed.sum()), float(chance[~unknown].sum())
        text = f"{count} run(s) failed, and the surrogate expected {expected:.1f}."
        least, most = expected * np.array(earlier) / (self._pf + 1e-300)
        surprise = min(
            stats.poisson.cdf(count, least), stats.poisson.sf(count - 1, most)
        )
        alarms = [text] * bool(surprise < _UNLIKELY)
        notes = [f"{unknown.sum()} run(s) gave no result."] * bool(unknown.any())
        notes += ["No run failed, so Pf has only a bound."] * (not count)
        n_wrong = int(np.count_nonzero(failed != (chance > 0.5)))
        row = np.minimum([pf, low, high], 1).tolist()
        found = made_of(row, len(results), n_wrong, alarms, notes)
        note = found.note if alarms else f"{text} {found.note}".strip()
        return tested(found._replace(note=note, place=self.place.label), earlier)


def _failures(probability: Probabilities, place: Place) -> tuple[Array, Array]:
    """Return the surrogate's failures as points to run, with weights that sum to Pf."""
    found = [(probability.runs.X[:0], np.empty(0))]
    for part in parts_of(probability, place, Precision(0.02, 0.02)):
        if (samples := part.reference.samples) is None or not part.reference.pf > 0:
            continue
        if (weights := samples.weights * (samples.g <= 0)).any():
            X = (part.scenario or place.scenario).inputs.to_physical(samples.U)
            found.append((X, weights * part.reference.pf / weights.sum()))
    points, masses = zip(*found, strict=True)
    return np.vstack(points), np.concatenate(masses)


def _spread_over(weights: Array, n: int, rng: np.random.Generator) -> Array:
    """Return n rows, each as often as its weight asks on average."""
    marks = (np.arange(n) + rng.random()) / n * weights.sum()
    return np.searchsorted(np.cumsum(weights), marks).clip(max=len(weights) - 1)


def _chance(event: EventLimitState, X: Array, rng: np.random.Generator) -> Array:
    """Return the chance of failure at each point, over the scatter alone."""
    inputs = event.on_runs.inputs
    k = len(scatter_names(inputs))
    levels = stats.qmc.Sobol(k, rng=rng).random_base2(_LOG_SCORES)
    scores = _SPREAD * ndtri(levels + 2.0**-31)
    weights = np.exp((1 / _SPREAD**2 - 1) * (scores**2).sum(axis=1) / 2)
    weights, chance = weights / weights.sum(), []
    for x in X:
        Z = np.hstack([np.tile(x[:-k], (len(scores), 1)), scores])
        G = event.surrogate.mean(Points(inputs, X=Z))
        chance.append(weights @ (event.margin(G) <= 0))
    return np.maximum(chance, 1e-6)
