"""A g that is the least or the largest of smooth pieces, or that jumps between two."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from ...._typing import Array
from ....inputs import InputModel, Points, category_tables
from ..._base import Scaling
from .._tuning import PIECES
from ._bounded_draws import BoundedDraws
from ._bounded_process import BoundedProcess, truncated_normal

LEAST, LARGEST, JUMP = "least", "largest", "jump"


class Features(NamedTuple):
    """Inputs in their own stds; those with a positive `floor` as logarithms.

    A `prior` mean of g is a further input, less a level and over a scale.
    """

    space: str
    floor: Array
    scaling: Scaling
    prior: tuple[Callable[[Points], Array], float, float] | None = None

    @classmethod
    def candidates(
        cls,
        inputs: InputModel,
        spaces: list[str],
        prior: Callable[[Points], Array] | None = None,
    ) -> list[Self]:
        """Return the inputs as they are, and as logarithms if any is positive."""
        U = np.random.default_rng(0).standard_normal((200, inputs.dimension))
        typical = Points(inputs, U=_with_every_category(inputs, U))
        wide = Points(inputs, U=2.2 * np.r_[U, -U]).in_space("physical")
        floor = np.where(
            np.ptp(wide, axis=0) > 0, np.maximum(wide.min(axis=0), 0) / 100, 0
        )
        found = [(space, 0 * typical.in_space(space)[0]) for space in spaces]
        if floor.any() and (
            inputs.correlation is not None or "physical" in spaces or len(spaces) == 1
        ):
            found = [found[-1], ("physical", floor)]
        extra = None
        if (
            prior is not None
            and 0 < (size := (values := prior(typical)).std()) < np.inf
        ):
            # So scaled, it counts as much as all the inputs together.
            extra = prior, values.mean(), size / np.sqrt(inputs.dimension)
        return [
            cls(space, f, Scaling.standard(_logs(typical.in_space(space), f)), extra)
            for space, f in found
        ]

    def __call__(self, points: Points) -> Array:
        """Map points; constants get no column."""
        Z = self.scaling.forward(_logs(points.in_space(self.space), self.floor))
        Z = Z if self.scaling.varying.all() else Z[:, self.scaling.varying]
        if self.prior is None:
            return Z
        prior, level, scale = self.prior
        column = np.nan_to_num((prior(points) - level) / scale)
        return np.column_stack([Z, np.clip(column, -1e3, 1e3)])


def _with_every_category(inputs: InputModel, U: Array) -> Array:
    """Return points that share out the categories evenly, so that each has a scale."""
    U = U.copy()
    for j, table in category_tables(inputs).items():
        U[:, j] = np.resize(table.scores()[1], len(U))
    return U


def _logs(X: Array, floor: Array) -> Array:
    if not floor.any():
        return X
    return np.where(floor > 0, np.log(np.maximum(X, floor + 1e-300)), X)


def warp(y: Array, bend: float) -> Array:
    """Return -log(1 - bend y) / bend, which is infinite beyond its pole."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(bend * y, 1)) / bend if bend else y


def unwarp(t: Array, bend: float) -> Array:
    """Undo `warp`, short of overflow."""
    return -np.expm1(np.minimum(-bend * t, 12)) / bend if bend else t


class Structure(NamedTuple):
    """A way to explain the runs: `owners` has the piece that gave each result.

    If it is `gated`, runs with a stand-in value have a cause of their own.
    """

    features: int
    bend: float
    kind: str
    owners: tuple[int, ...]
    gated: bool = False

    @property
    def n_pieces(self) -> int:
        """The number of smooth pieces."""
        return max(self.owners) + 1

    def owned_by(self, owners: Array) -> Self:
        """Return the same with other owners, numbered in the order of appearance."""
        _, first, index = np.unique(owners, return_index=True, return_inverse=True)
        numbered = tuple(np.argsort(np.argsort(first))[index].tolist())
        return self._replace(
            owners=numbered, kind=self.kind if len(first) > 1 else LEAST
        )


class Runs(NamedTuple):
    """The runs under each choice of features, with their bounds on g."""

    features: list[Features]
    Z: list[Array]
    low: Array
    high: Array
    stand_in: Array

    def nearest_to_zero(self, n: int, rng: np.random.Generator) -> Self:
        """Return `n` runs: three in four nearest to a run of the other sign."""
        Z, safe = self.Z[0], self.high > 0
        across = cdist(Z[safe], Z[~safe])
        distance = np.empty(len(Z))
        distance[safe] = across.min(axis=1, initial=1e300)
        distance[~safe] = across.min(axis=0, initial=1e300)
        order = np.lexsort((np.abs(self.low), distance))
        rest = rng.choice(order[3 * n // 4 :], n - 3 * n // 4, replace=False)
        rows = np.sort(np.r_[order[: 3 * n // 4], rest])
        parts = self.low[rows], self.high[rows], self.stand_in[rows]
        return type(self)(self.features, [each[rows] for each in self.Z], *parts)

    def scaled(self, bend: float) -> tuple[Array, Array, float, float]:
        """Return warped bounds for a slope near 1, the scale and the log Jacobian."""
        low, high = warp(self.low, bend), warp(self.high, bend)
        sizes = np.abs(np.where(np.isfinite(low), low, high))
        sizes = sizes[np.isfinite(sizes) & (sizes > 0)][:10]
        scale = float(np.median(sizes)) / 3 if len(sizes) else 1.0
        exact = self.low[self.low == self.high]
        return (
            low / scale,
            high / scale,
            scale,
            -float(np.log(scale * (1 - bend * exact)).sum()),
        )


class PiecewiseModel:
    """The posterior of g under one structure; `others` lend their fitted processes.

    Under the least of pieces, a run fixes its owner and bounds the others from below.
    A jump, and a cause of stand-in values, each add a process of which runs give signs.
    """

    def __init__(
        self, structure: Structure, runs: Runs, others: list["PiecewiseModel"]
    ) -> None:
        self.structure, self.features = structure, runs.features[structure.features]
        low, high, self.scale, self.log_evidence = runs.scaled(structure.bend)
        owners, free = np.array(structure.owners), runs.stand_in & structure.gated
        low, high = (
            np.where(free, -np.inf, low),
            np.where(free, np.inf, high),
        )
        bounds = [
            (
                np.where((owners == k) | (structure.kind == LEAST), low, -np.inf),
                np.where((owners == k) | (structure.kind == LARGEST), high, np.inf),
            )
            for k in range(structure.n_pieces)
        ]
        for positive in [owners == 0] * (structure.kind == JUMP) + [
            ~free
        ] * structure.gated:
            bounds.append(
                (np.where(positive, 0, -np.inf), np.where(positive, np.inf, 0))
            )
        lent = [
            p
            for m in others
            if m.structure.features == structure.features
            for p in m.processes
        ]
        self._Z = Z = runs.Z[structure.features]
        self.processes: list[BoundedProcess] = [_fit(Z, *pair, lent) for pair in bounds]
        self.log_evidence += sum(
            p.log_evidence - PIECES.piece_penalty for p in self.processes
        )

    def _combine(self, values: list[Array], ramp: float | None) -> Array:
        """Join the processes. Without a `ramp` they are scores, and need no scaling."""
        kind, n = self.structure.kind, self.structure.n_pieces
        gates = [
            v if ramp is None else v * (ramp / p.slope)
            for v, p in zip(values[n:], self.processes[n:], strict=True)
        ]
        if kind == JUMP:
            g = np.minimum(
                np.maximum(values[0], -gates[0]), np.maximum(values[1], gates[0])
            )
        else:
            g = (np.minimum if kind == LEAST else np.maximum).reduce(values[:n])
        if not self.structure.gated:
            return g
        return np.minimum(
            g,
            gates[-1] if ramp is None else np.maximum(gates[-1], -3 + gates[-1] * 1e-3),
        )

    def _restore(self, t: Array) -> Array:
        return unwarp(self.scale * t, self.structure.bend)

    def mean(self, points: Points) -> Array:
        """Return the prediction."""
        Z = self.features(points)
        return self._restore(
            self._combine([p.mean(Z) for p in self.processes], PIECES.ramp)
        )

    def draws(self, widening: float, rng: np.random.Generator) -> list[BoundedDraws]:
        """Return draws of each process at the runs, for the two methods below."""
        return [BoundedDraws(p, self._Z, widening, rng) for p in self.processes]

    def mean_and_std(
        self, points: Points, draws: list[BoundedDraws]
    ) -> tuple[Array, Array]:
        """Return the prediction, and a std that tells how sure its sign is."""
        Z = self.features(points)
        means, scores = zip(*(each.mean_and_score(Z) for each in draws), strict=True)
        mean = self._restore(self._combine([*means], PIECES.ramp))
        score = self._combine([*scores], None)
        return mean, np.divide(
            mean, score, out=np.full(len(Z), self.scale), where=score != 0
        )

    def sample(
        self,
        points: Points,
        draws: list[BoundedDraws],
        widening: Array,
        rng: np.random.Generator,
    ) -> Array:
        """Return a joint draw for each row of `widening`, with sharp jumps."""
        Z = self.features(points)
        return self._restore(
            self._combine([d.sample(Z, widening, rng) for d in draws], 1e4)
        )

    def owner_scores(self, runs: Runs) -> tuple[Array, Array]:
        """Return the log odds (n, n_pieces) of each owner, and each run's surprise.

        Runs that the model has seen are left out in turn, and later ones are predicted.
        """
        structure, n = self.structure, len(self.structure.owners)
        low, high, *_ = runs.scaled(structure.bend)
        new = runs.Z[structure.features][n:]
        mean, std = np.array(
            [np.hstack([p.left_out, p.mean_and_std(new)]) for p in self.processes]
        ).transpose(1, 2, 0)
        k = structure.n_pieces
        a, b = ((end[:, None] - mean[:, :k]) / std[:, :k] for end in (low, high))
        scores, z, _ = truncated_normal(a, b)
        exact = low == high
        z[exact] = a[exact]
        scores[exact] = -(a[exact] ** 2) / 2 - np.log(
            std[exact, :k] * np.sqrt(2 * np.pi)
        )
        if structure.kind == JUMP:
            scores += special.log_ndtr(np.outer(mean[:, k] / std[:, k], [1, -1]))
        else:
            scores -= special.log_ndtr(
                np.clip(-a if structure.kind == LEAST else b, -1e3, None)
            )
        surprise = np.take_along_axis(z, scores.argmax(axis=1)[:, None], axis=1)[:, 0]
        return scores, surprise * ~(runs.stand_in & structure.gated)


def _fit(
    Z: Array, low: Array, high: Array, lent: list[BoundedProcess]
) -> BoundedProcess:
    """Fit a process, starting from the lent one whose bounds are most alike."""
    sides = np.isfinite([low, high])

    def unlike(process: BoundedProcess) -> tuple[int, bool, int]:
        ends, n = np.array([process.low, process.high]), len(process.low)
        other_kind = (np.isfinite(ends) != sides[:, :n]).any(axis=0)
        return int(other_kind.sum()), not np.array_equal(ends, [low[:n], high[:n]]), -n

    start, owned = min(lent, key=unlike, default=None), sides[0] & sides[1]
    if start is None or unlike(start)[0] > max(owned.sum(), 0.1 * len(low)):
        return BoundedProcess(Z, low, high, None, tune=True)
    differs, n = unlike(start)[1], start.n_tuned
    if not differs and len(start.low) == len(low):
        return start
    grown = owned.sum() > 1.05 * owned[:n].sum() or len(low) > 1.1 * n
    return BoundedProcess(Z, low, high, start, tune=bool(differs or grown))
