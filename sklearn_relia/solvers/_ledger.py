"""The books of a study: what was run, what failed, and what is still to come."""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from .._typing import Array
from ..exceptions import LimitStateError
from ..inputs import InputModel
from ._points import Points


class Ledger:
    """`waiting` points have not been handed out yet; `pending` ones have.

    `n_spent` counts the calls of the whole study, those of a journal included.
    """

    def __init__(self, inputs: InputModel, X: Array, y: Array) -> None:
        self.inputs, self.X, self.y = inputs, X, y
        self.waiting: Array = X[:0]
        self.pending: Array = X[:0]
        self.failed: list[dict[str, Any]] = []
        self.n_spent = 0
        self._turns: dict[bytes, int] = {}
        self._n_learned = len(y)
        ends = inputs.to_physical(np.outer([-1, 1], np.ones(inputs.dimension)))
        self._spread = np.abs(ends[1] - ends[0])

    def plan_design(self, design: Array) -> None:
        """Queue a design, less one point for each known one: the nearest."""
        known = np.vstack([self.X, self.pending, *(run["x"] for run in self.failed)])
        keep = np.full(len(design), len(known) < len(design))
        if keep.any():
            distance = cdist(*(Points(self.inputs, X=X).U for X in (design, known)))
            for _ in known:
                point, run = np.unravel_index(distance.argmin(), distance.shape)
                keep[point], distance[point], distance[:, run] = False, np.inf, np.inf
        self.waiting = design[keep]

    def hand_out(self, x: Array) -> None:
        """Note that a point was asked for, by us or by another solver."""
        self.pending = np.vstack([self.pending, x])
        self.waiting = self.waiting[(self.waiting != x).any(axis=1)]
        self.give_turn(x)

    def give_turn(self, x: Array) -> None:
        """Fix the place of a point among the runs, whenever it ends."""
        self._turns[x.tobytes()] = len(self._turns)

    def holds(self, x: Array, y: Array) -> bool:
        """Tell whether this very run is in the books; a NaN stands for a failed one."""
        if np.isnan(y).any():
            return any(np.array_equal(run["x"], x) for run in self.failed)
        same = self.y[(x == self.X).all(axis=1)]
        return any(np.array_equal(np.ravel(known), y) for known in same)

    def check_modes(self, n_modes: int) -> None:
        """Raise unless new runs have as many modes as the earlier ones."""
        if len(self.y) and n_modes != self.y[0].size:
            raise LimitStateError(
                f"The new runs have {n_modes} mode(s), but the earlier ones have "
                f"{self.y[0].size}."
            )

    def add(self, x: Array, y: Array) -> None:
        """Enter a finished run; it replaces an earlier failure at that point."""
        self.check_modes(len(y))
        shape = y.shape if len(y) > 1 else ()
        self.X = np.vstack([self.X, x])
        self.y = np.concatenate([self.y.reshape(-1, *shape), y.reshape(1, *shape)])
        self.failed = [run for run in self.failed if not np.array_equal(run["x"], x)]
        self.settle(x)

    def close_batch(self) -> None:
        """Put new runs in the order of asking, so that timing changes no result."""
        old = self._n_learned
        turns = [self._turns.get(x.tobytes(), np.inf) for x in self.X[old:]]
        order = np.r_[:old, old + np.argsort(turns, kind="stable")]
        self.X, self.y, self._n_learned = self.X[order], self.y[order], len(order)

    def fail(self, x: Array, cause: str) -> None:
        """Enter a run that gave no result."""
        self.failed = [*self.failed, {"x": x, "cause": cause}]
        self.settle(x)

    def settle(self, x: Array, exactly: bool = False) -> None:
        """Strike off the pending point that `x` answers, though it may be rounded."""
        if len(self.pending):
            # Three significant digits, or a twentieth of a standard deviation.
            slack = 5e-3 * np.abs(self.pending) + 0.025 * self._spread + 1e-300
            gaps = (np.abs(self.pending - x) / slack).max(axis=1)
            if gaps.min() <= (0 if exactly else 1):
                self.pending = np.delete(self.pending, gaps.argmin(), axis=0)
