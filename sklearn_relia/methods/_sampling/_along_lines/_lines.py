"""Line sampling."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ...._params import make_rng
from ...._typing import Array, Seed
from ....exceptions import InputError
from ....runs import LimitState
from ..._estimate import Estimate
from ..._samples import Reservoir
from .._proposals import design_points, no_design_point, shares_by_distance
from .._tally import Tally
from .._tuning import SAMPLING
from ._line_sampler import LineSampler
from ._rays import ROOT_TOLERANCE, refine_roots


class LineSampling(LineSampler):
    """Line sampling: parallel lines towards the design point, each integrated exactly.

    Along a line of standard normal space the coordinate is standard normal, so the
    roots of g give that line's failure probability. For a nearly plane limit state all
    lines agree, so few are needed, however many inputs there are.

    With several design points, up to 8, each has its own lines, which count only where
    that point's direction is the nearest. Every line is scanned for all its changes of
    sign, out to where 1e-4 of the current estimate is left. It costs about 15 calls.

    Parameters
    ----------
    n_samples : int, default=1_000
        The number of lines; with `target_cov`, the least number.
    direction : array-like of shape (dimension,) or (k, dimension), default=None
        In standard normal space, such as the `alpha` of FORM. By default the design
        points are searched for; if none is found, `pf` is NaN. A poor direction widens
        the interval, and adds no bias. Discrete inputs need one.
    step : float, default=1.0
        The spacing of the scan, in standard deviations; at most 2. The scan starts at a
        random offset, and a stretch between two roots that is shorter than `step` is
        weighted by the inverse of its chance of being met.
    target_cov : float, default=None
        Go on sampling until the coefficient of variation of Pf (of 1 - Pf, if the
        origin fails) is at most this.
    max_calls : int, default=10_000_000
        A hard cap on calls, those of the search included. If it ends the sampling,
        the result is not converged.
    random_state : int, Generator or RandomState, default=None
        Pass an int for equal results across calls.

    Examples
    --------
    >>> from sklearn_relia.inputs import InputModel, normal
    >>> from sklearn_relia.methods import LineSampling
    >>> inputs = InputModel({"r": normal(mean=30, std=3), "s": normal(mean=10, std=4)})
    >>> method = LineSampling(50, random_state=0)
    >>> round(method.estimate(lambda r, s: r - s, inputs).beta, 3)
    4.0
    """

    _parameter_constraints: dict[str, list[Any]] = {
        **LineSampler._parameter_constraints,
        "direction": ["array-like", None],
    }
    _noun, _n_first = "line", SAMPLING.first_lines

    def __init__(
        self,
        n_samples: int = 1_000,
        *,
        direction: Any = None,
        step: float = 1.0,
        target_cov: float | None = None,
        max_calls: int = 10_000_000,
        random_state: Seed = None,
    ) -> None:
        self.n_samples = n_samples
        self.direction = direction
        self.step = step
        self.target_cov = target_cov
        self.max_calls = max_calls
        self.random_state = random_state

    def _estimate(self, limit_state: LimitState) -> Estimate:
        rng, d = make_rng(self.random_state), limit_state.inputs.dimension
        if self.direction is None:
            points = design_points(limit_state, self.max_calls // 2, rng)
            if not len(points):
                advice = "give a direction"
                return no_design_point(type(self).__name__, limit_state, advice)
            shares = shares_by_distance(points)
            if not points[0].any():
                # The origin lies on g = 0, and fails: safety is up the slope.
                points, shares = (
                    limit_state.standard(1e-3 * np.eye(d))[None],
                    np.ones(1),
                )
                points[~points.any(axis=1), 0] = 1.0
        else:
            points = _read_directions(self.direction, d)
            shares = np.full(len(points), 1 / len(points))
        directions = points / np.linalg.norm(points, axis=1, keepdims=True)
        # One direction serves all points that lie along it.
        first = np.flatnonzero(
            ~np.triu(directions @ directions.T > 0.999, 1).any(axis=0)
        )
        directions, shares = directions[first], shares[first] / shares[first].sum()
        flipped = bool(limit_state.standard(np.zeros((1, d)))[0] <= 0)
        return self._sample(limit_state, directions, shares, flipped, rng)

    def _sample(
        self,
        limit_state: LimitState,
        directions: Array,
        shares: Array,
        flipped: bool,
        rng: np.random.Generator,
    ) -> Estimate:
        tally, reservoir = Tally(), Reservoir(directions.shape[1], rng)
        tail, unplaced, resolved = SAMPLING.least_tail, 0.0, True
        while resolved:
            reach = -float(ndtri(tail))
            n_steps = math.ceil(2 * reach / self.step) + 2
            size = self._n_lines(limit_state, tally, reservoir, n_steps)
            if size <= 0:
                break
            which = rng.choice(len(shares), size, p=shares)
            lines = _Lines(directions, which, rng)
            t = self.step * (np.arange(n_steps) - rng.random((size, 1))) - reach
            mass, bracketed, resolved = lines.scan(
                limit_state, t, flipped, self.max_calls
            )
            tally.add(mass / shares[which], size)
            beyond_scan = 2 * tail * size * len(shares)
            unplaced += float(bracketed @ (1 / shares[which])) + beyond_scan
            U, weights, modes, g = lines.points
            reservoir.add(U, weights / shares[which][lines.owners], modes, g)
            tail = max(SAMPLING.tail_share * tally.p / len(shares), SAMPLING.least_tail)

        return self._conclude(
            limit_state,
            tally,
            reservoir,
            unplaced=unplaced,
            resolved=resolved,
            least_share=shares.min(),
            flipped=flipped,
        )


class _Lines:
    """Random lines, each along one of the `directions`, from where that is nearest."""

    def __init__(
        self, directions: Array, which: Array, rng: np.random.Generator
    ) -> None:
        self.along = directions[which]
        U = rng.standard_normal(self.along.shape)
        self.origins = U - self.along * np.einsum("ij,ij->i", U, self.along)[:, None]
        # Direction j is the nearer up to t (1 - cos) = origin . direction_j.
        versines = 1 - self.along @ directions.T
        versines[np.arange(len(which)), which] = np.nan
        ends = np.nan_to_num(
            self.origins @ directions.T / versines, nan=-np.inf, neginf=-np.inf
        )
        self.start = ends.max(axis=1)

    def scan(
        self, limit_state: LimitState, t: Array, flipped: bool, max_calls: int
    ) -> tuple[Array, Array, bool]:
        """Return each line's probability beyond g = 0 and in its roots' brackets.

        The flag says whether the calls sufficed. `points` then has the weighted grid.
        """
        n, step = len(t), t[0, 1] - t[0, 0]
        line, place = np.nonzero(t > np.minimum(self.start, t[:, -1])[:, None] - step)
        t = t[line, place]
        U = self.origins[line] + t[:, None] * self.along[line]
        modes = limit_state.modes_standard(U)
        g = limit_state.system.combine(modes)
        weights = step * _density(t) * (t >= self.start[line])
        self.points, self.owners = (U, weights, modes, g), line

        beyond, same = (g <= 0) != flipped, np.diff(line) == 0
        cell = np.flatnonzero(same & (beyond[1:] != beyond[:-1]))
        ends, owner = np.stack([cell, cell + 1]), line[cell]
        brackets = refine_roots(
            limit_state,
            self.along[owner],
            t[ends],
            g[ends],
            max_calls,
            self.origins[owner],
        )
        roots, widths = brackets.mean(axis=0), np.ptp(brackets, axis=0)
        sign = np.where(beyond[cell + 1], 1.0, -1.0)
        # A line's first stretch is taken to go on to its start.
        mass = beyond[np.r_[True, ~same]] * ndtr(-self.start)
        np.add.at(mass, owner, sign * ndtr(-np.maximum(roots, self.start[owner])))
        # The shifted grid meets a stretch shorter than its step with the chance
        # length / step. Dividing by that chance makes up for the ones that it missed.
        length = np.diff(roots)
        thin = np.flatnonzero((np.diff(owner) == 0) & (length < step) & (length > 0))
        low, high = (
            np.maximum(roots[k], self.start[owner[thin]]) for k in (thin, thin + 1)
        )
        np.add.at(
            mass,
            owner[thin],
            sign[thin] * (ndtr(-low) - ndtr(-high)) * (step / length[thin] - 1),
        )
        bracketed = np.bincount(owner, _density(roots) * widths, minlength=n)
        return mass, bracketed, bool((widths <= ROOT_TOLERANCE).all())


def _density(t: Array) -> Array:
    return np.exp(-(t**2) / 2) / math.sqrt(2 * math.pi)


def _read_directions(direction: Any, dimension: int) -> Array:
    points = np.atleast_2d(np.asarray(direction, dtype=float))
    if (
        points.shape[1:] != (dimension,)
        or not len(points)
        or not np.isfinite(points).all()
        or not points.any(axis=1).all()
    ):
        raise InputError(
            f"direction must have shape ({dimension},) or (k, {dimension}), with one "
            f"finite value for each column of U, not all 0; got {direction!r}."
        )
    return points
