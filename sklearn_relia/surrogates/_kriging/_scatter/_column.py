"""What the runs say of one column with scatter: an average over spaces and warps."""

import numpy as np
from scipy import stats

from ...._typing import Array
from ....inputs import Points
from .._tuning import TUNING
from ._shape import in_words, scores_within_bounds
from ._tuning import SCATTER
from ._variant import Chance, Results, Variant

# Below the first parameter a warp is as good as none; from the second, it is a factor.
_NO_WARP, _FACTOR = 0.3, 1.0
_FEWEST_FOR_WARP = 6
# A variant that trails by this much log evidence is fitted only at a new search.
_PRUNED = 15.0
# An end of so many different results is a stand-in if it lies this many ranges out.
_FEWEST_LEVELS, _FAR = 8, 20.0
_FEWEST_TO_TEST, _MOST_TO_TEST = 8, 5000
# A scale whose logarithm has this std over the runs is worth a word.
_VARYING = 0.12


class ScatterColumn:
    """The quantiles of one column. If it `is_g`, 0 means failure.

    Attributes
    ----------
    scores
        The normal score of each run's scatter.
    """

    def __init__(self, spaces: list[str], is_g: bool, seed: int) -> None:
        self._spaces, self._is_g, self._seed = spaces, is_g, seed
        self._fitted: dict[tuple[str, bool], Variant] = {}
        self._pruned: set[tuple[str, bool]] = set()
        self._n_scaled, self._level, self._unit = 0, 0.0, 1.0
        self.variants: list[Variant] = []

    def fit(self, points: Points, y: Array) -> None:
        """Learn from the runs."""
        y, limits, sides = _bounds(y, self._is_g)
        grown = len(y) >= SCATTER.search_growth * self._n_scaled
        # A result that has become a bound, or is far beyond the others, changes units.
        due = grown or not self.variants or not 1 / 1.5 < y.std() / self._unit < 1.5
        if due:
            self._level, self._unit = float(np.median(y)), float(y.std())
            self._n_scaled, self._pruned = len(y), set()
        self.variants, self.scores, self._weights = [], np.zeros(len(y)), np.ones(1)
        if not self._unit > 1e-12 * np.abs(y).max():
            return
        y, limits = (np.array([y, limits]) - self._level) / self._unit
        results, found = Results(y, limits, sides), {}
        # A warp with its pole short of g = 0 would rule out failure by its form alone.
        ends = np.quantile(np.r_[y, [-self._level / self._unit] * self._is_g], [0, 1])
        warped = len(y) >= _FEWEST_FOR_WARP and not sides.all()
        for key in [(s, w) for s in self._spaces for w in [False, True][: 1 + warped]]:
            if key not in self._pruned:
                last, own = self._fitted.get(key), ends if key[1] else None
                self._fitted[key] = found[key] = Variant(
                    key[0], points, results, own, last, due
                )
        logs = {
            key: each.log_evidence
            for key, each in found.items()
            if not (
                key[1]
                and abs(each.found.position) < _NO_WARP
                and (key[0], False) in found
            )
        }
        order = sorted(logs, key=logs.__getitem__, reverse=True)
        lags = np.array([logs[order[0]] - logs[key] for key in order])
        self._pruned |= found.keys() - {
            k for k in logs if logs[order[0]] - logs[k] < _PRUNED
        }
        weights = np.exp(-SCATTER.evidence_power * lags)
        weights = weights[weights >= TUNING.min_weight * weights.sum()]
        self._weights = weights / weights.sum()
        self.variants = [found[key] for key in order[: len(weights)]]
        rng = np.random.default_rng(self._seed)
        self.scores = scores_within_bounds(self.variants[0].scores, sides, rng)

    def quantile(self, points: Points, scores: Array) -> Array:
        """Return the results at these normal scores of the scatter."""
        if not self.variants:
            return np.full(len(points), self._level)
        weights = self._leading
        pairs = zip(weights, self.variants, strict=True)
        y = sum(w * each.quantile(points, scores) for w, each in pairs if w)
        return self._level + self._unit * np.asarray(y)

    def quantile_and_std(self, points: Points, scores: Array) -> tuple[Array, Array]:
        """Return the same, and its error within and between the variants."""
        if not self.variants:
            return self.quantile(points, scores), np.zeros(len(points))
        found = [each.quantile_and_std(points, scores) for each in self.variants]
        means, stds = np.swapaxes(found, 0, 1)
        mean = self._leading @ means
        variance = self._weights @ (stds**2 + (means - mean) ** 2)
        return self._level + self._unit * mean, self._unit * np.sqrt(variance)

    def sample(
        self, points: Points, scores: Array, chance: Chance, rng: np.random.Generator
    ) -> Array:
        """Return joint draws, at `scores` that have a row for each draw."""
        draws = np.zeros(scores.shape)
        picks = np.searchsorted(np.cumsum(self._weights)[:-1], chance.picks)
        for k, variant in enumerate(self.variants):
            if (rows := picks == k).any():
                own = Chance(*(values[rows] for values in chance))
                draws[rows] = variant.sample(points, scores[rows], own, rng)
        return self._level + self._unit * draws

    @property
    def _leading(self) -> Array:
        least = min(TUNING.min_weight_in_mean, self._weights[0])
        weights = self._weights * (self._weights >= least)
        return weights / weights.sum()

    @property
    def fit_chance(self) -> float:
        """The p-value of Shapiro and Wilk's test that the scores are normal."""
        if len(self.scores) < _FEWEST_TO_TEST or not np.ptp(self.scores):
            return 1.0
        return float(stats.shapiro(self.scores[:_MOST_TO_TEST]).pvalue)

    def in_words(self) -> str:
        """Describe the likeliest model of the scatter."""
        if not self.variants:
            return "nil"
        best = self.variants[0]
        kind = "a factor" if abs(best.found.position) > _FACTOR else "added"
        size = "of varying size" if best.growth > _VARYING else "of nearly one size"
        return f"{kind}, {size}, and {in_words(*best.shape)}"


def _bounds(y: Array, is_g: bool) -> Results:
    """Recognise results that are only bounds, such as a stand-in for a collapse."""
    levels, counts = np.unique(y, return_counts=True)
    if is_g and len(levels) == 2 < len(y) and levels[0] <= 0 < levels[1]:
        # Pass or fail. These values only give the search something to start from.
        sides = np.where(y > 0, 1.0, -1.0)
        return Results(sides, 0 * y, sides)
    y, sides = y.copy(), np.zeros(len(y))
    if len(levels) >= _FEWEST_LEVELS:
        inner, ties = levels[1:-1], counts[1:-1].max()
        for side, end in (-1, 0), (1, -1):
            far = abs(levels[end] - inner[end]) > _FAR * np.ptp(inner)
            if far or counts[end] > (1 if ties == 1 else 2 * ties):
                # Whatever stands for a failure says no more than that it is one.
                crosses = is_g and (levels[end] > 0) != (inner[end] > 0)
                rows = y == levels[end]
                y[rows], sides[rows] = 0.0 if crosses else inner[end], side
    return Results(y, y, sides)
