"""A surrogate of g that is a surrogate of the outputs, followed by the checks.

Draws of the outputs go through the checks, as in Astudillo and Frazier (2019).
"""

import copy
from collections.abc import Callable, Collection
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import gen_batches

from .._typing import Array, override
from ..inputs import Points, scatter_names
from ..runs import Named
from ..surrogates import Observations, Surrogate
from ._checks import CheckedRuns, Checks
from ._direct import DirectModel

# Outputs in one block of points, which should stay in the processor's cache.
_BLOCK, _FEWEST_ROWS = 2**16, 32
# Draws repeat once they would hold more outputs than this, though so many differ.
_MOST_DRAWN, _FEWEST_DRAWS = 25_000_000, 100
# A check's std is read from this many changes of the outputs; half, of very many.
_N_CHANGES, _VERY_MANY = 4, 1000
# With no earlier fit, the two models forecast this share of the runs.
_HELD_OUT = 0.25
_MOST_NAMED = 3


class CheckedSurrogate(Surrogate):
    """Applies the `checks` to a surrogate of the `outputs`.

    A `direct` model of g takes over each check that it forecasts better. Where a user's
    regressor predicts the outputs, the `judge` is the same for its posterior.
    """

    _parameter_constraints: dict[str, list[Any]] = {}
    _X: Array
    _Y: Array
    # In a view, the only checks that are computed.
    _only: frozenset[str] | None = None

    def __init__(
        self,
        outputs: Surrogate,
        checks: Checks,
        direct: DirectModel | None = None,
        judge: "CheckedSurrogate | None" = None,
    ) -> None:
        self.outputs = outputs
        self.checks = checks
        self.direct = direct
        self.judge = judge

    @property
    @override
    def posterior_(self) -> Surrogate:
        return self.judge or self

    @property
    def _direct_columns(self) -> list[int]:
        """The columns of g that the direct model gives."""
        return np.flatnonzero(self.direct.leads).tolist() if self.direct else []

    def _joined(
        self, direct: Callable[[Surrogate], Array], others: Callable[[], Array]
    ) -> Array:
        return self.direct.joined(direct, others) if self.direct else others()

    @property
    @override
    def name(self) -> str:
        if not (self.direct and (columns := self._direct_columns)):
            return self.outputs.name
        if len(columns) == len(self.noise_std_):
            return f"{self.direct.model.name} of g"
        names = ", ".join(self.checks.label(j) for j in columns[:_MOST_NAMED])
        names += " and others" * (len(columns) > _MOST_NAMED)
        return f"{self.outputs.name}, and {self.direct.model.name} of {names}"

    @property
    @override
    def learns(self) -> bool:
        return self.outputs.learns

    @property
    @override
    def caveats(self) -> list[str]:
        return self.outputs.caveats

    @property
    @override
    def cheap_inputs(self) -> Collection[str]:
        scatter = scatter_names(self.checks.inputs)
        return () if self._direct_columns else [*self.checks.cheap, *scatter]

    @override
    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        return self.update(self.checks.observe(np.asarray(X), np.asarray(y)))

    def _update(self, runs: Observations) -> None:
        assert isinstance(runs, CheckedRuns)
        n = len(self._X) if hasattr(self, "estimators_") else 0
        if self.judge and runs.inputs:
            self.judge.update(runs)
        if self.direct and not (n and np.array_equal(self._X, runs.X[:n])):
            self.direct.start(runs.y.shape[1])
            if (n := int((1 - _HELD_OUT) * len(runs))) > 2:
                self._learn(runs.take(slice(n)))
        if self.direct and self.direct.knows(n) and n < len(runs):
            new = runs.take(slice(n, None))
            self.direct.compete(new, *np.moveaxis(self._mean_and_std(new), -1, 0))
        self._learn(runs)
        if self.judge and self.judge.direct and self.judge.outputs.prior_weight_.any():
            # The direct model has only been compared with Kriging alone.
            self.judge.direct.lead.clip(max=0, out=self.judge.direct.lead)
            self.judge._learn(runs)  # noqa: SLF001

    def _learn(self, runs: CheckedRuns) -> None:
        self.outputs.update(self.checks.learned_from(runs))
        if self.direct:
            self.direct.update(runs)
        self._X, self._Y = runs.X, runs.outputs
        self.estimators_, self.space_ = self.outputs.estimators_, self.outputs.space_
        self.findings_ = list(self.outputs.findings_)
        self.noise_std_ = np.zeros(runs.y.shape[1])
        for j in self._direct_columns:
            assert self.direct is not None
            model, label = self.direct.model, self.checks.label(j)
            self.space_, self.noise_std_[j] = model.space_, model.noise_std_[j]
            self.findings_ += [f"{label}: {text}" for text in self.direct.findings(j)]
        self._changes = _changes(self.outputs.error_loadings(), self._Y.shape[1])

    def predict_outputs(self, X: Array, return_std: bool) -> Any:
        """Return the outputs (n, k) at the study's points, and maybe their std."""

        def predict(points: Points) -> Array:
            arguments = self.checks.arguments(points)
            if return_std:
                return np.stack(self.outputs.mean_and_std(arguments), axis=-1)
            return self.outputs.mean(arguments)

        found = self._in_blocks(predict, Points(self.inputs_, X=X))
        return (found[..., 0], found[..., 1]) if return_std else found

    def predict_members(
        self, Z: Array, X: Array | None = None, Y: Array | None = None
    ) -> Array:
        """Return every member of every check.

        X may have the whole fields of Z, and Y the outputs that are predicted there.
        """
        checks, found = self.checks, []
        for rows in gen_batches(len(Z), self._block_size):
            known = checks.known(Z[rows], X=X if X is None else X[rows])
            outputs = self.predict_outputs(Z[rows], False) if Y is None else Y[rows]
            members, G = self._members(known, outputs)
            members = members[: len(checks.model.checks)]
            if self._direct_columns:
                # The direct model gives each check, and the outputs its members' order.
                moves = self.mean(Points(self.inputs_, X=Z[rows])) - G
                each = [moves] if checks.by_member else list(moves.T[..., None])
                members = [a + b for a, b in zip(members, each, strict=False)]
            found.append(np.hstack(members))
        return np.vstack(found)

    @override
    def mean(self, points: Points) -> Array:
        def predict(part: Points) -> Array:
            Y = self.outputs.mean(self.checks.arguments(part))
            return self._members(self.checks.known(part.X), Y)[1]

        return self._joined(
            lambda model: model.mean(points),
            lambda: self._in_blocks(predict, self._defined(points)),
        )

    @override
    def mean_and_std(self, points: Points) -> tuple[Array, Array]:
        mean, std = self._joined(
            lambda model: np.array(model.mean_and_std(points)),
            lambda: self._from_outputs(points),
        )
        return mean, std

    def _defined(self, points: Points) -> Points:
        return self.checks.defined(points, self._Y[0])

    def _from_outputs(self, points: Points) -> Array:
        """Return g and its std by the outputs, (2, n, m)."""
        return np.moveaxis(
            self._in_blocks(self._mean_and_std, self._defined(points)), -1, 0
        )

    def _mean_and_std(self, points: Points) -> Array:
        """Return g, and a std that gives it the least score of any of its members."""
        # A real run has fine modes of its fields, which are known.
        X = self.checks.whole(points.X) if isinstance(points, CheckedRuns) else None
        known = self.checks.known(points.X, X)
        Y, std = self.outputs.mean_and_std(self.checks.arguments(points, X))
        if self.outputs.noise_std_.any():
            std = np.hypot(std, self.outputs.noise_std_)
        members, G = self._members(known, Y)
        variances = [np.full_like(each, 1e-200) for each in members]
        with np.errstate(invalid="ignore", over="ignore"):
            for change in self._changes:
                moved = std * change
                moved += Y
                found = self._members(known, moved)[0]
                for variance, new, old in zip(variances, found, members, strict=True):
                    variance += np.square(new - old)
            scores = self.checks.least(
                [m / np.sqrt(v) for m, v in zip(members, variances, strict=True)]
            )
            std = np.abs(G / scores) / len(self._changes) ** 0.5
        return np.stack([G, np.nan_to_num(std, posinf=0.0)], axis=-1)

    @override
    def sample(self, points: Points, n_draws: int, rng: np.random.Generator) -> Array:
        def draw() -> Array:
            inside = self._defined(points)
            known, draws = self.checks.known(inside.X), []
            room = max(_MOST_DRAWN // (len(points) * self._width), _FEWEST_DRAWS)
            arguments, repeated = self.checks.arguments(inside), dict[int, Named]()
            for Y in self.outputs.samples(arguments, min(n_draws, room), rng):
                if (k := len(Y)) not in repeated:
                    repeated[k] = {n: np.concatenate([v] * k) for n, v in known.items()}
                Y = Y.reshape(-1, Y.shape[2])
                G = [
                    self._members(
                        {n: v[rows] for n, v in repeated[k].items()}, Y[rows]
                    )[1]
                    for rows in gen_batches(len(Y), 2 * self._block_size)
                ]
                draws.append(np.vstack(G).reshape(k, len(points), -1))
            found = rng.permutation(np.concatenate(draws))
            return found[np.arange(n_draws) % len(found)]

        return self._joined(lambda model: model.sample(points, n_draws, rng), draw)

    @override
    def error_shapes(
        self, points: Points, n_draws: int, rng: np.random.Generator
    ) -> Array | None:
        shapes = self.outputs.error_shapes(
            self.checks.arguments(self._defined(points)), n_draws, rng
        )
        if shapes is None or len(self._direct_columns) == len(self.noise_std_):
            return None
        # A run shows every output, so its place alone decides what it teaches of them.
        shared = np.broadcast_to(
            shapes[..., :1], (*shapes.shape[:2], len(self.noise_std_))
        )
        return self._joined(
            lambda model: model.sample(points, n_draws, rng), lambda: shared
        )

    @override
    def for_columns(self, columns: Collection[int]) -> Surrogate:
        names = [*self.checks.model.checks, *map(str, self.checks.model.observed)]
        if self.checks.by_member or len(columns) == len(names):
            return self
        view = copy.copy(self)
        view._only = frozenset(names[j] for j in columns)  # noqa: SLF001
        return view

    @property
    @override
    def errs_by_column(self) -> bool:
        return False

    @override
    def reported(self, draws: Array, mode: int) -> Array:
        direct = self.direct if mode in self._direct_columns else None
        return direct.model.reported(draws, mode) if direct else draws

    def _members(self, known: Named, Y: Array) -> tuple[list[Array], Array]:
        """Return the checks' members and g, for outputs that no run may ever give."""
        members = self.checks.model.margins(known, Y, self._only)
        if np.isnan(G := self.checks.least(members)).any():
            # Such as the root of an output that is never negative.
            seen = Y.clip(self._Y.min(axis=0), self._Y.max(axis=0))
            Y = np.where(np.isnan(G).any(axis=1, keepdims=True), seen, Y)
            members = self.checks.model.margins(known, Y, self._only)
            self.checks.model.require_numbers(members, known, Y)
            G = self.checks.least(members)
        return members, G

    @property
    def _width(self) -> int:
        return max(self._Y.shape[1], len(self.checks.model.members.labels))

    @property
    def _block_size(self) -> int:
        return max(_BLOCK // self._width, _FEWEST_ROWS)

    def _in_blocks(self, function: Callable[[Points], Array], points: Points) -> Array:
        if len(points) <= self._block_size:
            return function(points)
        blocks = gen_batches(len(points), self._block_size)
        return np.concatenate(
            [function(Points(points.inputs, X=points.X[rows])) for rows in blocks]
        )


def _changes(loadings: Array | None, n_outputs: int) -> Array:
    """Return a few changes of the outputs, in stds, that correlate about as errors do.

    Each output has its exact variance. They only guide samplers: intervals use draws.
    """
    most = _N_CHANGES // (1 if n_outputs < _VERY_MANY else 2)
    if loadings is None:
        loadings = np.random.default_rng(0).choice([-1.0, 1.0], (n_outputs, 12))
        loadings = np.eye(n_outputs) if n_outputs <= most else loadings
    if (r := loadings.shape[1]) > most:
        loadings = loadings @ np.random.default_rng(0).standard_normal((r, most))
    elif 2 * r <= most:
        loadings = np.hstack([loadings, -loadings])
    sizes = np.sqrt(np.mean(loadings**2, axis=1, keepdims=True)) + 1e-300
    return (loadings / sizes).T.copy()
