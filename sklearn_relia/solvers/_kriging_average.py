"""The default surrogate, which is also the referee of any other."""

from typing import Any

import numpy as np

from .._params import draw_seed, make_rng
from .._typing import Array, Seed
from ._mode_posterior import ModePosterior
from ._points import Points, is_affine
from ._surrogate import Surrogate


class KrigingAverage(Surrogate):
    """For each mode, Kriging models averaged over kernels and input spaces.

    Time grows with the cube of the runs, so at most `max_runs` are used.

    Attributes
    ----------
    estimators_ : list
        The average of each mode.
    space_ : {"physical", "standard"}
        The space of the likeliest models; that of most modes, if they differ.
    """

    def __init__(
        self,
        inputs: Any = None,
        space: str = "auto",
        random_state: Seed = None,
        max_runs: int = 2000,
    ) -> None:
        self.inputs = inputs
        self.space = space
        self.random_state = random_state
        self.max_runs = max_runs

    def _spaces(self) -> list[str]:
        if self.space != "auto":
            return [self.space]
        if self.inputs is None:
            return ["physical"]
        return ["standard"] if is_affine(self.inputs) else ["standard", "physical"]

    def _fit(self, points: Points, Y: Array) -> None:
        rng, X = make_rng(self.random_state), points.X
        before = getattr(self, "_X", X[:0])
        if len(before) and np.array_equal(before, X[: len(before)]):
            if len(X) > len(before):
                new = Points(self.inputs, X=X[len(before) :])
                for mode, y in zip(self._modes, Y.T, strict=True):
                    mode.score_forecast(new, y[len(before) :])
        else:
            spaces = self._spaces()
            self._modes: list[ModePosterior] = [
                ModePosterior(spaces, draw_seed(rng)) for _ in Y.T
            ]
        self._X = X
        for mode, y in zip(self._modes, Y.T, strict=True):
            if len(y) <= self.max_runs:
                mode.fit(points, y)
            else:
                rows = _most_telling(y, self.max_runs // 2, rng)
                mode.fit(Points(self.inputs, X=X[rows]), y[rows])
        self.estimators_ = list(self._modes)
        spaces = [mode.space for mode in self._modes]
        self.space_ = max(spaces, key=spaces.count)
        self._scales = np.array([mode.scale for mode in self._modes])
        self._noise = np.array([mode.noise for mode in self._modes])

    def _mean(self, points: Points) -> Array:
        return np.column_stack([mode.mean(points) for mode in self._modes])

    def _mean_and_std(self, points: Points) -> tuple[Array, Array]:
        both = np.array([mode.mean_and_std(points) for mode in self._modes])
        return both[:, 0].T, both[:, 1].T

    def _draw(self, points: Points, n_draws: int, rng: np.random.Generator) -> Array:
        """Return joint draws of every mode, (n_draws, n_points, m)."""
        return np.stack([mode.draw(points, n_draws, rng) for mode in self._modes], -1)


def _most_telling(y: Array, half: int, rng: np.random.Generator) -> Array:
    """Return the rows nearest to g = 0, and as many of the others at random."""
    order = np.argsort(np.abs(y))
    return np.r_[order[:half], rng.choice(order[half:], half, replace=False)]
