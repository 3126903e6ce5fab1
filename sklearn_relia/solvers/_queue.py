"""Points that wait to be run, and points whose results are still out."""

import numpy as np
from scipy.spatial.distance import cdist

from .._typing import Array
from ..inputs import InputModel
from ._points import Points


class Queue:
    """`waiting` points have not been handed out yet; `pending` ones have."""

    def __init__(self, inputs: InputModel) -> None:
        self.inputs = inputs
        self.waiting: Array = np.empty((0, inputs.n_features))
        self.pending: Array = np.empty((0, inputs.n_features))

    def plan_design(self, design: Array, given: Array) -> None:
        """Queue a design, less one point for each given run: the nearest one."""
        if len(given) >= len(design):
            return
        distance = cdist(*(Points(self.inputs, X=X).U for X in (design, given)))
        keep = np.ones(len(design), dtype=bool)
        for _ in given:
            point, run = np.unravel_index(distance.argmin(), distance.shape)
            keep[point], distance[point], distance[:, run] = False, np.inf, np.inf
        self.waiting = design[keep]

    def take(self, n: int) -> Array:
        """Hand out up to `n` waiting points."""
        X, self.waiting = self.waiting[:n], self.waiting[n:]
        self.pending = np.vstack([self.pending, X])
        return X

    def settle(self, X: Array) -> None:
        """Strike off the pending points that the runs `X` answer, rounded or not."""
        spread = np.abs(
            np.diff(
                self.inputs.to_physical(
                    np.outer([-1, 1], np.ones(self.inputs.dimension))
                ),
                axis=0,
            )
        )
        for row in X:
            if not len(self.pending):
                return
            slack = 0.01 * spread + 1e-3 * np.abs(self.pending) + 1e-300
            gaps = (np.abs(self.pending - row) / slack).max(axis=1)
            if gaps.min() <= 1:
                self.pending = np.delete(self.pending, gaps.argmin(), axis=0)
