"""What the runs leave open of a curve between the values of a constant parameter."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..._judge import FARTHEST_BETA, PARAMETER
from ..._typing import Array
from .._spacing import share_of_range


class Gaps(NamedTuple):
    """The gaps between rising `values`.

    In each, beta lies between `low` and `high`. Where it `is_open`, no more is known.
    Elsewhere the interpolated curve holds, to within `error`.
    """

    values: Array
    low: Array
    high: Array
    error: Array
    is_open: Array

    def widened(self, x: Array, least: Array, most: Array) -> tuple[Array, Array]:
        """Widen the ends of the interval of Pf at the points x."""
        inside, gap = self._place(x)
        least, most = least.copy(), most.copy()
        error = np.where(self.is_open, np.inf, self.error)[gap]
        for pf, sign, bound in ((least, -1, self.high), (most, 1, self.low)):
            score = ndtri(pf[inside].clip(1e-300, 1 - 1e-16))
            room = np.maximum(sign * (-bound[gap] - score), 0)
            pf[inside] = ndtr(score + sign * np.minimum(error, room))
        return least, most

    def in_words(self, name: str, x: Array, parts: Array) -> str:
        """Name the open gaps, if much of the sum of `parts` comes from there."""
        inside, gap = self._place(x)
        shares = np.bincount(gap, parts[inside], len(self.low)) * self.is_open
        if shares.sum() <= PARAMETER.most_open * parts.sum():
            return ""
        worst = shares.argmax()
        start, end = self.values[worst : worst + 2]
        allowed = "The interval allows for any curve that keeps its direction there, "
        allowed += "but not for a peak."
        if self.low[worst] == -np.inf:
            allowed = "The curve may have a peak of any height there."
        return (
            f"The runs do not show g between the values of {name}, least of all from "
            f"{start:g} to {end:g}. {allowed} Fit again with values that are at most a "
            f"twelfth of their range, and {PARAMETER.widest_step:g} in beta, apart."
        )

    def _place(self, x: Array) -> tuple[Array, Array]:
        """Tell which points lie between two values, and return the gaps of those."""
        at_value = np.isclose(x, self.values[_nearest(self.values, x)], 1e-12, 0)
        inside = (x > self.values[0]) & (x < self.values[-1]) & ~at_value
        return inside, np.searchsorted(self.values, x[inside]) - 1


def _nearest(values: Array, x: Array) -> Array:
    return np.searchsorted((values[1:] + values[:-1]) / 2, x)


def directions(betas: Array) -> Array:
    """Return whether beta rises (1) or falls (-1) in each gap; 0 if neither is sure."""
    _, low, high = betas.T
    return (low[1:] > high[:-1]) * 1 - (high[1:] < low[:-1])


def gaps_of(values: Array, betas: Array, run_at: Array) -> Gaps:
    """Return the gaps of a curve, from its rows of `beta_row` and the values run."""
    low = np.minimum(betas[1:, 1], betas[:-1, 1])
    high = np.maximum(betas[1:, 2], betas[:-1, 2])
    # Where the curve turns, or has no direction at all, its neighbours bound nothing.
    way = np.pad(directions(betas), 1)
    before, own, after = way[:-2], way[1:-1], way[2:]
    flat = betas[:, 1].max() <= betas[:, 2].min()
    dips, peaks = (
        (s * before < 0) & (np.maximum(s * own, s * after) > 0)
        | (s * own < 0) & (s * after > 0)
        for s in (1, -1)
    )
    low[dips | flat], high[peaks | flat] = -np.inf, np.inf

    # Runs between two values, as given ones may be, cut their gap into stretches.
    knots = np.union1d(values, run_at.clip(values[0], values[-1]))
    starts = np.searchsorted(knots, values[:-1])
    width = np.maximum.reduceat(share_of_range(knots[:-1], knots[1:], values), starts)
    uncut = np.maximum.reduceat(np.diff(knots), starts) / np.diff(values)
    beta = betas[:, 0].clip(-FARTHEST_BETA, FARTHEST_BETA)
    is_open = (width > 1.001 * PARAMETER.widest_share) | (
        uncut * np.abs(np.diff(beta)) > PARAMETER.widest_step
    )
    is_open |= dips & (uncut > 0.5)
    error = uncut * _unexpected(values, beta, betas[:, 2] - betas[:, 1])
    return Gaps(values, low, high, error, is_open)


def _unexpected(values: Array, beta: Array, noise: Array) -> Array:
    """Return the mean error in each gap, if a jump or a kink in it bends the curve.

    That is at most half of what the slopes beside the gap miss of its step in beta.
    """
    errors = []
    for axis in (values, np.log(values) if values[0] > 0 else values):
        widths = np.diff(axis)
        bends = np.pad(np.abs(np.diff(np.diff(beta) / widths)), 1)
        errors.append(np.maximum(bends[1:], bends[:-1]) * widths)
    return np.maximum(np.min(errors, axis=0) - np.minimum(noise[1:], noise[:-1]), 0) / 2
