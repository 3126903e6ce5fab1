"""The ways in which the default surrogate looks at one mode of g."""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from ..surrogates._base import Scaling
from ..surrogates._kernels import KERNELS
from ..surrogates._kriging_output import Alternative, KrigingOutput, Settings
from ..surrogates._warps import AsinhWarp, GapWarp, LogWarp, Warp, typical_size
from ._points import Points

# A view that trails by this much log evidence rests, until the runs grow by a fifth.
_HOPELESS, _REST = 12.0, 1.2
# Log evidence charged for each angle of a rotation that was fitted to the same runs.
_PRICE = 3.0


class Angle(NamedTuple):
    """A space, a family of warps of g, and whether the axes follow g's slopes."""

    space: str
    warp: type[Warp] | None
    rotated: bool = False


class View:
    """Kriging with every kernel, from one angle."""

    def __init__(
        self,
        points: Points,
        y: Array,
        angle: Angle,
        rng: np.random.Generator,
        previous: "View | None",
        guide: "View | None" = None,
    ) -> None:
        X = points.in_space(angle.space)
        self.angle, self.n_runs, self.scaling = angle, len(y), Scaling.standard(X)
        # With nothing varying, one flat column leaves the mean of y as the fit.
        varying = self.scaling.varying
        self.columns = np.flatnonzero(varying) if varying.any() else np.array([0])
        self.axes: Array | None = None
        self.n_borrowed = 0
        if guide is not None:
            self._rotate(guide, X[np.argsort(np.abs(y))[: min(2 * len(y) // 3, 150)]])
        settings = Settings(KERNELS, "auto", None, None, 0, angle.warp)
        self.output: KrigingOutput = KrigingOutput(
            self.scaled(X), y, settings, rng, previous.output if previous else None
        )
        self.evidence = {
            kernel: self.output.log_evidence(kernel) - _PRICE * self.n_borrowed
            for kernel in KERNELS
        }
        self.best = max(self.evidence.values())

    def _rotate(self, guide: "View", X: Array) -> None:
        """Take the principal directions of the guide's slopes (Constantine 2015)."""
        d, process = len(self.columns), guide.output.best
        steps = 1e-3 * np.diag(self.scaling.scale)[self.columns]
        moved = process.mean(guide.scaled((X[:, None] + steps).reshape(-1, X.shape[1])))
        slopes = moved.reshape(len(X), d) - process.mean(guide.scaled(X))[:, None]
        slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300
        shares, axes = np.linalg.eigh(slopes.T @ slopes / len(X))
        self.axes = axes[:, ::-1]
        n_active = int(np.clip(np.count_nonzero(shares > 0.02), 1, d - 1))
        self.n_borrowed = n_active * d - n_active * (n_active + 1) // 2

    def scaled(self, X: Array) -> Array:
        """Return the varying columns, standardised, along this view's axes."""
        Z = self.scaling.forward(X)
        if len(self.columns) < Z.shape[1]:
            Z = Z[:, self.columns]
        return Z if self.axes is None else Z @ self.axes

    def model(self, kernel: str) -> Alternative:
        """Return the posterior under one kernel."""
        return self.output.alternative(kernel, self.scaled)


class Views:
    """All views of a mode. Refitting on more runs starts each from its last fit."""

    def __init__(self, spaces: list[str], seed: int) -> None:
        self._spaces, self._seed = spaces, seed
        self._fitted: dict[Angle, View] = {}
        self._resting: set[Angle] = set()
        self._leader: View | None = None

    def fit(self, points: Points, y: Array, wake: bool) -> list[View]:
        """Return the views worth fitting, fitted; `wake` ends every rest."""
        rng = np.random.default_rng(self._seed)

        def is_awake(angle: Angle) -> bool:
            rests = angle in self._resting and not wake
            return not rests or len(y) > _REST * self._fitted[angle].n_runs

        def look(angle: Angle, guide: View | None = None) -> View:
            view = View(points, y, angle, rng, self._fitted.get(angle), guide)
            self._fitted[angle] = view
            return view

        angles = [Angle(space, warp) for space in self._spaces for warp in _warps(y)]
        views = [look(a) for a in [a for a in angles if is_awake(a)] or angles]
        plain = guide = max(views, key=lambda view: view.best)
        d, rotated = len(plain.columns), plain.angle._replace(rotated=True)
        if d > 1 and len(y) > 2 * d + 8 and np.ptp(y) and is_awake(rotated):
            if self._leader and self._leader.angle == rotated:
                guide = self._leader
            views.append(look(rotated, guide))
        self._leader = max(views, key=lambda view: view.best)
        for view in views:
            self._resting.discard(view.angle)
            rival = self._leader if view.angle.rotated else plain
            if view.best < rival.best - _HOPELESS:
                self._resting.add(view.angle)
        return views


def _warps(y: Array) -> list[type[Warp] | None]:
    """Return the families of warps that these values give reason to try."""
    if np.ptp(y) == 0 or len(y) < 6:
        return [None]
    warps: list[type[Warp] | None] = [LogWarp]
    typical, failed, safe = typical_size(y), y[y <= 0], y[y > 0]
    if np.abs(y).max() > 6 * typical:
        warps.append(AsinhWarp)
    if (
        len(failed) >= 3
        and len(safe)
        and -failed.max() > max(3 * safe.min(), 0.1 * typical)
    ):
        warps.append(GapWarp)
    return warps
