"""The posterior of a model with scatter: each column, and how they scatter together."""

from collections.abc import Collection
from typing import Any

import numpy as np
from scipy.special import ndtri

from ...._params import draw_seed
from ...._typing import Array, override
from ....exceptions import InputError
from ....inputs import InputModel, Points, scatter_names, without_scatter
from ..._posterior import Observations
from ..._surrogate import Surrogate
from .._averaged import spaces_of
from ._column import ScatterColumn
from ._variant import Chance

MOST_COLUMNS = 100
# The draws share so many different correlations of the columns' scatter.
_N_CORRELATIONS = 30


class ScatterKriging(Surrogate):
    """Gives the quantiles of the results at the scores in which the `inputs` end.

    It ignores those scores in the runs. Columns are joined by a normal copula. They are
    modes of g if it `learns_g`, and else the outputs of a model.
    """

    _parameter_constraints: dict[str, list[Any]] = {}
    estimators_: list[ScatterColumn]

    def __init__(
        self, inputs: InputModel | None, space: str, seed: int, learns_g: bool
    ) -> None:
        self.inputs = inputs
        self.space = space
        self.seed = seed
        self.learns_g = learns_g

    @property
    @override
    def name(self) -> str:
        return "Kriging with scatter"

    @property
    @override
    def cheap_inputs(self) -> Collection[str]:
        return scatter_names(self.inputs_)

    def _update(self, runs: Observations) -> None:
        if (m := runs.y.shape[1]) > MOST_COLUMNS:
            raise InputError(
                f"stochastic=True learns the scatter of at most {MOST_COLUMNS} "
                f"columns, and the model returns {m}. Return only the peaks."
            )
        own, known = _own(runs), getattr(self, "_Y", runs.y)
        if not hasattr(self, "estimators_") or not np.array_equal(
            known, runs.y[: len(known)]
        ):
            rng = np.random.default_rng(self.seed)
            spaces = spaces_of(own.inputs) if self.space == "auto" else [self.space]
            self.estimators_ = [
                ScatterColumn(spaces, self.learns_g, draw_seed(rng)) for _ in range(m)
            ]
        elif len(known) == len(runs):
            return
        for column, y in zip(self.estimators_, runs.y.T, strict=True):
            column.fit(own, y)
        self._Y, self.noise_std_ = runs.y, np.zeros(m)
        used = [c.variants[0].space for c in self.estimators_ if c.variants]
        self.space_ = used[0] if used else "physical"
        self._scores = np.column_stack([c.scores for c in self.estimators_])
        root = self._root(np.ones((1, len(runs))))[0]
        self._axes = np.eye(m)
        if m > len(self.cheap_inputs):
            # The scores of the inputs go to the directions that hold most scatter.
            axes = np.linalg.eigh(root)[1][:, ::-1]
            self._axes = axes * np.where(np.arange(1, m + 1) @ axes < 0, -1, 1)
        self._loadings = root @ self._axes

    def _root(self, weights: Array) -> Array:
        """Return the root of the columns' correlation, for each row of run weights."""
        S = self._scores
        C = np.einsum("bn,ni->bin", weights, S) @ S + 1e-9 * np.eye(S.shape[1])
        size = np.sqrt(np.diagonal(C, axis1=1, axis2=2))
        values, axes = np.linalg.eigh(C / size[:, None] / size[..., None])
        return axes * np.sqrt(values.clip(0))[:, None] @ axes.mT

    def _normals(self, points: Points) -> Array:
        """Return an independent score for each column."""
        m, given = len(self._axes), points.X[:, -len(self.cheap_inputs) :]
        if (n_more := m - given.shape[1]) <= 0:
            return given[:, :m]
        # The last digits of a point give the rest, so that a prediction is a function.
        bits = np.ascontiguousarray(given[:, :1]).view(np.uint64)
        more = ndtri((_mixed(bits + np.arange(n_more, dtype=np.uint64)) + 0.5) / 2**52)
        return np.hstack([given, more * given.any(axis=1, keepdims=True)])

    def _each(self, points: Points) -> Any:
        scores = self._loadings @ self._normals(points).T
        return zip(self.estimators_, scores, strict=True)

    def quantile(self, points: Points, score: float) -> Array:
        """Return every column at one normal score of its own scatter."""
        own, scores = _own(points), np.full(len(points), score)
        return np.column_stack([c.quantile(own, scores) for c in self.estimators_])

    @override
    def mean(self, points: Points) -> Array:
        own = _own(points)
        return np.column_stack([c.quantile(own, z) for c, z in self._each(points)])

    @override
    def mean_and_std(self, points: Points) -> tuple[Array, Array]:
        own = _own(points)
        both = np.array([c.quantile_and_std(own, z) for c, z in self._each(points)])
        return both[:, 0].T, both[:, 1].T

    @override
    def sample(self, points: Points, n_draws: int, rng: np.random.Generator) -> Array:
        n, own = len(self._Y), _own(points)
        chance = Chance(rng.standard_normal((n_draws, n)), *rng.random((2, n_draws)))
        # The error of the correlation, by the Bayesian bootstrap (Rubin 1981).
        roots = self._root(rng.exponential(size=(_N_CORRELATIONS, n)))
        scores = roots @ self._axes @ self._normals(points).T
        rows = np.arange(n_draws) % _N_CORRELATIONS
        draws = [
            column.sample(own, scores[rows, j], chance, rng)
            for j, column in enumerate(self.estimators_)
        ]
        return np.stack(draws, axis=-1)

    @override
    def error_loadings(self) -> Array | None:
        return self._loadings


def _own(points: Points) -> Points:
    """Return the points without the scores of the scatter."""
    assert points.inputs is not None
    inputs = without_scatter(points.inputs)
    own = Points(inputs, X=points.X[:, : inputs.n_features])
    if "U" in vars(points):
        own.U = points.U[:, : inputs.dimension]
    return own


def _mixed(bits: Array) -> Array:
    """Return 52 bits that depend on all of these (the finaliser of MurmurHash3)."""
    for factor in (0xFF51AFD7ED558CCD, 0xC4CEB9FE1A85EC53):
        bits = (bits ^ (bits >> np.uint64(33))) * np.uint64(factor)
    return (bits ^ (bits >> np.uint64(33))) >> np.uint64(12)
