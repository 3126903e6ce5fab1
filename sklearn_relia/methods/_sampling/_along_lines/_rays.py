"""The probability along rays from the origin of standard normal space."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri, gammaincinv, gammaln

from ...._typing import Array
from ....runs import LimitState

ROOT_TOLERANCE = 1e-5  # of a root, in standard deviations


class Rays(NamedTuple):
    """What `trace` has learned about n rays, from k points on each."""

    mass: Array  # (n,) probability of the side of g = 0 that the origin is not on
    bracketed: Array  # (n,) probability inside the final brackets of the roots
    U: Array  # (n * k, dimension)
    weights: Array  # (n, k) radial probability that each point stands for
    modes: Array
    g: Array
    resolved: bool  # whether the calls sufficed for every root


def radial_grid(dimension: int, step: float, tail: float) -> Array:
    """Return even radii, with at most the probability `tail` beyond either end."""
    low = math.sqrt(2 * gammaincinv(dimension / 2, tail))
    high = math.sqrt(chdtri(dimension, tail))
    return low + step * np.arange(math.ceil((high - low) / step) + 1)


def trace(
    limit_state: LimitState,
    directions: Array,
    grid: Array,
    g_origin: float,
    max_calls: int,
    rng: np.random.Generator,
) -> Rays:
    """Scan each ray on a randomly shifted `grid`, and refine every change of sign."""
    n, dimension = directions.shape
    step = grid[1] - grid[0]
    radii = grid + step * (1 - rng.random((n, 1)))
    U = (radii[:, :, None] * directions[:, None, :]).reshape(-1, dimension)
    modes = limit_state.modes_standard(U)
    g = limit_state.system.combine(modes)

    r = np.column_stack([np.zeros(n), radii])
    values = np.column_stack([np.full(n, g_origin), g.reshape(n, -1)])
    across = (values <= 0) != (g_origin <= 0)
    ray, cell = np.nonzero(across[:, 1:] != across[:, :-1])
    ends = ray, np.stack([cell, cell + 1])
    brackets = refine_roots(
        limit_state, directions[ray], r[ends], values[ends], max_calls
    )
    roots, widths = brackets.mean(axis=0), np.ptp(brackets, axis=0)

    beyond = chdtrc(dimension, roots**2)
    sign = np.where(across[ray, cell + 1], 1.0, -1.0)
    mass = np.bincount(ray, sign * beyond, minlength=n).astype(float)
    # The shifted grid meets a stretch shorter than its step with the chance
    # length / step. Dividing by that chance makes up for the ones that it missed.
    length = np.diff(roots)
    thin = np.flatnonzero((np.diff(ray) == 0) & (length < step))
    inside = _chi_density((roots[thin] + roots[thin + 1]) / 2, dimension)
    np.add.at(mass, ray[thin], sign[thin] * inside * (step - length[thin]))

    bracketed = np.bincount(ray, _chi_density(roots, dimension) * widths, minlength=n)
    weights = step * _chi_density(radii, dimension)
    return Rays(
        mass, bracketed, U, weights, modes, g, bool((widths <= ROOT_TOLERANCE).all())
    )


def _chi_density(r: Array, dimension: int) -> Array:
    half = dimension / 2
    offset = (half - 1) * math.log(2) + gammaln(half)
    return np.asarray(np.exp((dimension - 1) * np.log(r) - r**2 / 2 - offset))


def refine_roots(
    limit_state: LimitState,
    directions: Array,
    r: Array,
    g: Array,
    max_calls: int,
    origins: Array | None = None,
) -> Array:
    """Narrow the brackets `r` (2, k) together, by the Anderson-Bjorck secant rule.

    scipy's solvers neither keep to a cap on calls, nor find the edge of a plateau
    at g = 0, nor take infinite values.
    """
    (old, new), (g_old, g_new) = r, np.clip(g, -1e100, 1e100)
    for iteration in range(200):
        rows = np.flatnonzero(np.abs(new - old) > ROOT_TOLERANCE)
        if not 0 < len(rows) <= max_calls - limit_state.n_calls:
            break
        a, b, g_a, g_b = old[rows], new[rows], g_old[rows], g_new[rows]
        with np.errstate(invalid="ignore"):
            share = np.nan_to_num(g_b / (g_b - g_a), nan=0.5)
        if iteration >= 6:  # a smooth g is done by now
            share[:] = 0.5
        # Stepping just past a root that is all but found closes its bracket.
        least = 0.4 * ROOT_TOLERANCE / np.abs(b - a)
        x = b + np.clip(share, least, 1 - least) * (a - b)
        U = x[:, None] * directions[rows] + (0 if origins is None else origins[rows])
        g_x = limit_state.standard(U).clip(-1e100, 1e100)
        crossed = (g_x <= 0) != (g_b <= 0)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            damping = 1 - g_x / g_b
        damping = np.where((damping > 0) & (damping <= 1), damping, 0.5)
        old[rows] = np.where(crossed, b, a)
        g_old[rows] = np.where(crossed, g_b, g_a * damping)
        new[rows], g_new[rows] = x, g_x
    return np.stack([old, new])
