"""How much a radial basis fit should smooth, and how well it then predicts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import xlogy
from sklearn.preprocessing import PolynomialFeatures

from ..._typing import Array
from .._shrinkage import Shrinkage
from .._tuning import NETWORKS

# As `scipy.interpolate.RBFInterpolator` defines them.
KERNELS: dict[str, Callable[[Array], Array]] = {
    "linear": lambda r: -r,
    "thin_plate_spline": lambda r: xlogy(r**2, r),
    "cubic": lambda r: r**3,
    "multiquadric": lambda r: -np.sqrt(1 + r**2),
    "inverse_multiquadric": lambda r: 1 / np.sqrt(1 + r**2),
    "inverse_quadratic": lambda r: 1 / (1 + r**2),
    "gaussian": lambda r: np.exp(-(r**2)),
}
# The search costs rows^3, and the ratio of noise to signal needs no more rows.
_SEARCH_ROWS = 1000


class Smoothing(NamedTuple):
    """A value of `smoothing`, and the mean squared leave-one-out error with it."""

    value: float
    error: float


def choose_smoothing(
    centres: Array, T: Array, weights: Array, kernel: str, degree: int
) -> Smoothing:
    """Return the likeliest smoothing for all columns of T (Wahba, 1985).

    The error is infinite if the polynomial alone takes all the rows.
    """
    every = -(-len(centres) // _SEARCH_ROWS)
    centres, root = centres[::every], np.sqrt(weights[::every, None])
    T = root * T[::every]
    polynomial = root * PolynomialFeatures(degree).fit_transform(centres)
    Q = np.linalg.qr(polynomial, mode="complete")[0]
    free, rest = np.hsplit(Q, [polynomial.shape[1]])
    if not rest.size:
        return Smoothing(0.0, np.inf)
    gram = root * KERNELS[kernel](cdist(centres, centres)) * root.T
    strengths, turn = np.linalg.eigh(rest.T @ gram @ rest)
    fit = Shrinkage(free, rest @ turn, strengths.clip(0))
    # The first penalty stands for 0.
    penalties = max(strengths[-1], 1e-12) * np.logspace(-15, 3, 73)
    evidence = np.sum([fit.log_evidence(t, penalties) for t in T.T], axis=0)
    evidence[0] += NETWORKS.noise_penalty
    best = int(evidence.argmax())
    return Smoothing(
        float(penalties[best]) if best else 0.0, fit.leave_one_out(T, penalties[best])
    )
