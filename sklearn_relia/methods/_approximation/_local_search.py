"""The search from one start for the point of a region that is nearest the origin."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm
from scipy import optimize

from ..._typing import Array
from ...runs import LimitState
from ._differences import Differences

# Beyond this distance a float holds no probability.
FAR = 37.0


class SearchError(Exception):
    """A search gave no design point; the message says why."""


class OutOfCallsError(SearchError):
    """The next batch would exceed the cap on calls."""


class TooFarError(SearchError):
    """The region, if there is one, is too far away to matter."""


class _RestartError(Exception):
    """The optimiser must stop, and the search go on afresh from `u`."""

    def __init__(self, u: Array) -> None:
        self.u = u.copy()


class Evaluator:
    """The modes and their slopes in standard space, cached and capped in calls."""

    def __init__(
        self,
        limit_state: LimitState,
        max_calls: float,
        step: float = 1e-4,
        gradient: Callable[[Array, int], Array] | None = None,
    ) -> None:
        self.limit_state = limit_state
        self.max_calls = max_calls
        self.step = step
        self.gradient = gradient
        self.differences = Differences(self.batch, step)
        self._last_call = limit_state.n_calls + max_calls
        self._values: dict[bytes, Array] = {}
        self._slopes: dict[bytes, Array] = {}

    def batch(self, U: Array) -> Array:
        """Return the modes (n, m) at points (n, dimension)."""
        if self.limit_state.n_calls + len(U) > self._last_call:
            raise OutOfCallsError(f"max_calls={self.max_calls} stopped the search.")
        return self.limit_state.modes_standard(U)

    def value(self, u: Array) -> Array:
        """Return the modes (m,) at one point."""
        key = u.tobytes()
        if key not in self._values:
            self._values[key] = self.batch(u[None])[0]
        return self._values[key]

    def jacobian(self, u: Array) -> Array:
        """Return the gradients (m, dimension) at one point."""
        key = u.tobytes()
        if key not in self._slopes:
            g = self.value(u)
            if self.gradient is not None:
                self._slopes[key] = self.gradient(u, len(g))
            else:
                noise = self.differences.noise
                slopes = self.differences.jacobian(u, g)
                if self.differences.noise > noise:
                    self._slopes = {key: slopes}
                    raise _RestartError(u)
                self._slopes[key] = slopes
        return self._slopes[key]

    def slopes(self, u: Array) -> Array:
        """Return the `jacobian`, for a search that need not restart on new noise."""
        try:
            return self.jacobian(u)
        except _RestartError:
            return self.jacobian(u)

    def finds_noise(self) -> bool:
        """Measure the noise after a failed search; tell if later slopes will differ."""
        if found := self.differences.measure_noise():
            self._slopes = {}
        return found


@dataclass(frozen=True)
class Point:
    """A design point, where the region is close to ``normals @ u >= offsets``."""

    u: Array
    modes: list[int]
    normals: Array
    offsets: Array
    slopes: Array

    @property
    def distance(self) -> float:
        return float(norm(self.u))


@dataclass(frozen=True)
class Region:
    """The points at which ``sign * g <= 0`` for each of `modes`."""

    evaluator: Evaluator
    modes: list[int]
    sign: float
    tol: float
    max_iter: int

    def depth(self, U: Array) -> Array:
        """Return a value (n,) that is at most zero inside the region."""
        return (self.sign * self.evaluator.batch(U)[:, self.modes]).max(axis=1)

    def nearest(self, start: Array) -> Point:
        """Return a design point, or raise `SearchError`."""
        while True:  # A restart is at a design point, or one of a few on new noise.
            try:
                return self._search(start)
            except _RestartError as restart:
                start = restart.u

    def _search(self, start: Array) -> Point:
        g, slopes = self._value(start), norm(self._jacobian(start), axis=1)
        # A forward difference at a stationary point is small, but not zero.
        if np.any((g >= 0) & (slopes <= self.evaluator.step * g)):
            raise SearchError(
                "The gradient of g is zero at the start of the search. Give another "
                "start, or max_points > 1 to search from several; if g is rounded, "
                "raise step."
            )
        if (point := self._accept(start)) is not None:
            return point
        if len(self.modes) == 1:
            start, point = self._hlrf(start)
            if point is not None:
                return point
        point = self._accept(self._slsqp(start))
        if point is None:
            raise SearchError(
                "Neither HL-RF nor SLSQP reached a design point within "
                f"max_iter={self.max_iter}. g may never cross zero, or may not be "
                "smooth; if it is noisy, raise step."
            )
        return point

    def _value(self, u: Array) -> Array:
        return self.sign * self.evaluator.value(u)[self.modes]

    def _jacobian(self, u: Array) -> Array:
        jacobian = self.sign * self.evaluator.jacobian(u)[self.modes]
        if not np.isfinite(jacobian).all():
            raise SearchError("The gradient of g is not finite on the search's path.")
        return jacobian

    def _accept(self, u: Array) -> Point | None:
        """Return the point if it meets the Karush-Kuhn-Tucker conditions."""
        g, jacobian = self._value(u), self._jacobian(u)
        slopes = norm(jacobian, axis=1)
        sloped = slopes > 0
        if np.any(g[~sloped] > 0):
            return None
        normals = -jacobian[sloped] / slopes[sloped, None]
        distances = g[sloped] / slopes[sloped]
        differences = self.evaluator.differences
        active = np.abs(distances) <= max(self.tol / 10, 5 * differences.noise)
        if not active.any() or np.any(distances[~active] > 0):
            return None
        angle = max(
            self.tol, 4 * np.sqrt(len(u)) * differences.noise / differences.step
        )
        if optimize.nnls(normals[active].T, u)[1] > angle * max(float(norm(u)), 1):
            return None
        return Point(u, self.modes, normals, normals @ u + distances, slopes[sloped])

    def _hlrf(self, u: Array) -> tuple[Array, Point | None]:
        """Run HL-RF with the merit function of Zhang and Der Kiureghian (1995)."""
        # It converges linearly, so a slow run is better finished by SLSQP.
        for _ in range(min(self.max_iter, 15)):
            if (point := self._accept(u)) is not None:
                return u, point
            g, gradient = self._value(u)[0], self._jacobian(u)[0]
            slope = norm(gradient)
            if slope == 0:
                break
            if norm(u) > FAR - 5 and g > 5 * slope:
                raise TooFarError(
                    f"g does not reach zero within {FAR - 5:g} standard deviations "
                    "along the search's path."
                )
            move = (gradient @ u - g) / slope**2 * gradient - u
            # A long step could jump over the nearest part of the region.
            move *= 4 / max(float(norm(move)), 4)
            penalty = 2 * max(norm(u), norm(u + move)) / slope
            merit = u @ u / 2 + penalty * abs(g)
            merit += 4 * penalty * slope * self.evaluator.differences.noise
            descent = (u + penalty * np.sign(g) * gradient) @ move
            for length in 0.5 ** np.arange(8):
                trial = u + length * move
                new = trial @ trial / 2 + penalty * abs(self._value(trial)[0])
                if new <= merit + 0.1 * length * descent:
                    u = trial
                    break
            else:
                break
        return u, self._accept(u)

    def _slsqp(self, start: Array) -> Array:
        scale = norm(self._jacobian(start), axis=1)
        scale[scale == 0] = 1

        def inside(u: Array) -> Array:
            if not np.isfinite(u).all():
                raise SearchError("The search for the design point diverged.")
            return np.clip(-self._value(u) / scale, -1e12, 1e12)

        def slopes(u: Array) -> Array:
            # Noise keeps SLSQP from meeting its own tolerance.
            if self.evaluator.differences.noise and self._accept(u) is not None:
                raise _RestartError(u)
            return -self._jacobian(u) / scale[:, None]

        return optimize.minimize(
            lambda u: (u @ u / 2, u),
            start,
            jac=True,
            method="SLSQP",
            constraints={
                "type": "ineq",
                "fun": inside,
                "jac": slopes,
            },
            options={"maxiter": self.max_iter, "ftol": self.tol**2 / 10},
        ).x
