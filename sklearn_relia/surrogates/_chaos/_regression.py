"""Least squares and hybrid LARS on given terms, with their leave-one-out error.

Both grow one QR factorisation a term at a time. It yields the least-angle direction
and the error of every model on the path, which `sklearn.linear_model.lars_path` would
leave to a second pass, and it passes over terms that the rows cannot tell apart.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..._typing import Array

# A relative squared error at which only rounding is left.
EXACT = 1e-24
_MAX_ACTIVE = 400
_N_FOLDS = 5
# So many held-out rows give the misfit to a few per cent, so further folds are spared.
_MANY_ROWS = 2000


@dataclass(frozen=True)
class Expansion:
    """The terms kept, with R^-T of their design matrix and the corrected error."""

    terms: Array
    coef: Array
    whitener: Array
    error: float

    def leverage(self, values: Array) -> Array:
        """Return the variance of the fit over that of the noise, given its terms."""
        whitened = self.whitener @ values
        return np.einsum("ij,ij->j", whitened, whitened)


class _Factorisation:
    """QR by Gram-Schmidt, applied twice; the rows of Q are the directions."""

    def __init__(self, values: Array, most: int) -> None:
        self.values = values
        self.Q = np.empty((most, values.shape[1]))
        self.R = np.zeros((most, most))
        self.terms: list[int] = []
        self.add(0)

    @property
    def full(self) -> bool:
        return len(self.terms) == len(self.Q)

    def add(self, term: int) -> bool:
        """Append a term, unless it is a combination of the earlier ones."""
        k, vector = len(self.terms), self.values[term]
        Q = self.Q[:k]
        first = Q @ vector
        rest = vector - first @ Q
        second = Q @ rest
        rest -= second @ Q
        norm = np.sqrt(rest @ rest)
        if norm <= 1e-8 * np.sqrt(max(vector @ vector, len(vector))):
            return False
        self.Q[k], self.R[:k, k], self.R[k, k] = rest / norm, first + second, norm
        self.terms.append(term)
        return True


def least_angle_path(values: Array, y: Array, most: int) -> _Factorisation:
    """Add terms in the order of Efron et al., "Least angle regression" (2004)."""
    qr = _Factorisation(values, most)
    unit = values - np.outer(values @ qr.Q[0], qr.Q[0])
    norms = np.sqrt(np.einsum("ij,ij->i", unit, unit))
    free = norms > 1e-8 * np.sqrt(len(y))
    unit /= np.where(free, norms, np.inf)[:, None]
    residual = y - (y @ qr.Q[0]) * qr.Q[0]
    correlation = unit @ residual
    # Of terms that the rows cannot tell apart, the one of lowest degree should win.
    handicap = 1 + 1e-9 * np.linspace(0, 1, len(values))
    term = int(np.argmax(np.abs(correlation) / handicap))
    level = abs(correlation[term])
    direction, slope = np.zeros(len(y)), np.zeros(len(values))
    while free[term] and not qr.full and residual @ residual > EXACT * len(y):
        free[term] = False
        if qr.add(term):
            new = qr.Q[len(qr.terms) - 1]
            residual -= (new @ residual) * new
            # Every active correlation falls at unit rate along the direction.
            shortfall = np.sign(correlation[term]) - slope[term]
            direction += shortfall / (unit[term] @ new) * new
            slope = unit @ direction
        steps = np.minimum(
            (level - correlation).clip(0) / (1 - slope).clip(1e-300),
            (level + correlation).clip(0) / (1 + slope).clip(1e-300),
        )
        steps[~free | (np.abs(np.abs(slope) - 1) < 1e-12)] = np.inf
        term = int(np.argmin(steps * handicap))
        if steps[term] > level:
            break
        correlation -= steps[term] * slope
        level -= steps[term]
    return qr


def _path_of_many_rows(values: Array, y: Array, most: int) -> _Factorisation:
    """Order the terms on a few rows that have the same inner products as all."""
    both = np.vstack([values, y])
    triangle, order, rank, _ = linalg.lapack.dpstrf(both @ both.T / len(y))
    few = np.triu(triangle)[:rank, np.argsort(order)].T * np.sqrt(rank)
    terms = least_angle_path(np.ascontiguousarray(few[:-1]), few[-1], most).terms
    # Inner products lose half of the digits, so the fit is made on the rows themselves.
    qr = _Factorisation(values, len(terms))
    Q, R = linalg.qr(values[terms].T, mode="economic", check_finite=False)
    if np.abs(np.diag(R)).min() > 1e-6 * np.sqrt(len(y)):
        qr.Q, qr.R, qr.terms = Q.T, R, terms
    for term in terms[len(qr.terms) :]:
        qr.add(term)
    return qr


def regress(values: Array, y: Array, sparse: bool, mean_squares: Array) -> Expansion:
    """Fit y, of unit scale, to the (n_terms, n) values; term 0 is the constant.

    Both are multiplied by the roots of the rows' weights. `mean_squares` are those of
    the terms on new rows.
    """
    n = len(y)
    if sparse:
        # With more candidates than rows, a long path can fit anything.
        most = len(values) if len(values) < n else max(2 * n // 3, 1)
        many = n >= max(_MANY_ROWS, 2 * len(values))
        path = _path_of_many_rows if many else least_angle_path
        with np.errstate(over="ignore"):
            qr = path(values, y, min(most, _MAX_ACTIVE))
    else:
        qr = _Factorisation(values, min(len(values), n))
        for term in range(1, len(values)):
            if not qr.full:
                qr.add(term)
    k = len(qr.terms)
    Q, inverse = qr.Q[:k], linalg.solve_triangular(qr.R[:k, :k], np.eye(k))
    projection = Q @ y
    residuals = y - np.cumsum(projection[:, None] * Q, axis=0)
    slack = 1 - np.cumsum(Q**2, axis=0)
    errors = np.mean((residuals / slack.clip(1e-10)) ** 2, axis=1)
    # The correction of Chapelle, Vapnik and Bengio (2002) for few rows.
    trace = np.cumsum(mean_squares[qr.terms] @ inverse**2)
    errors *= n / (n - np.arange(1, k + 1)).clip(1) * (1 + trace)
    errors[slack.min(axis=1) < 1e-10] = np.inf
    if sparse:
        k = int(np.argmin(errors.clip(EXACT))) + 1
    inverse = inverse[:k, :k]
    return Expansion(
        np.array(qr.terms[:k]),
        inverse @ projection[:k],
        inverse.T.copy(),
        float(errors[k - 1]),
    )


def held_out_variance(
    values: Array, y: Array, sparse: bool, mean_squares: Array
) -> float:
    """Return the variance of the misfit, with the terms chosen anew in each fold.

    The leave-one-out error keeps the terms that all rows chose, so it is too small.
    """
    folds = np.arange(len(y)) % _N_FOLDS
    total, n_held = 0.0, 0
    for fold in np.unique(folds):
        out = folds == fold
        fit = regress(values[:, ~out], y[~out], sparse, mean_squares)
        held = values[fit.terms][:, out]
        total += np.sum((y[out] - fit.coef @ held) ** 2 / (1 + fit.leverage(held)))
        if (n_held := n_held + int(out.sum())) >= _MANY_ROWS:
            break
    return total / n_held
