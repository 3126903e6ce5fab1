"""Fit marginals and a correlation to measured samples."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats
from sklearn.covariance import oas

from .._typing import Array
from ._dependence import hermite_coefficients, pearson_correlation
from ._marginals import (
    Frozen,
    MarginalMaps,
    are_numbered,
    caution_about,
    from_table,
    is_coarse,
    is_discrete,
    quiet,
)

# What a family must gain in BIC over the normal. On the scale of Kass and Raftery
# (1995), 2 is where evidence begins and 10 is very strong: the uniform rules out every
# value beyond its bounds, so it must not win by chance.
_MARGIN = 2.0
_UNIFORM_MARGIN = 10.0
_SMALLEST_EIGENVALUE = 1e-6
# A family that trails the best by no more than this in BIC has a twentieth of its odds.
_PLAUSIBLE = 6.0
# With each value seen this often, there are hardly any others.
_OFTEN = 5
_SIGNIFICANCE = 1e-3

# A family, its arguments, and its penalty beyond the BIC of two parameters.
_Candidate = tuple[Any, tuple[float, ...], float]


class SampleFit(NamedTuple):
    """What a fit leaves uncertain: its rows, and each column's plausible families.

    `cautions` name the columns that may hold something other than measurements.
    """

    n_rows: int
    families: list[list[Any]]
    cautions: tuple[str, ...] = ()


def fit_columns(X: Array, names: Sequence[str]) -> SampleFit:
    """Return the families of each column, the best first."""
    families, cautions = [], []
    for j, name in enumerate(names):
        x, subject = X[:, j], f"Column {name!r}"
        caution = caution_about(x, subject)
        values, counts = np.unique(x, return_counts=True)
        if not _are_categories(values, counts):
            families.append(_fit_marginals(x))
        elif other := _depends_on(X, j, names):
            families.append(_fit_marginals(x))
            caution += (
                f" Such an input is independent, while this column depends on "
                f"{other!r}, so solve the rows of each value on their own."
            )
        else:
            families.append([from_table(values, counts / len(x))])
            listed = ", ".join(f"{value:.10g}" for value in values[:12])
            listed += ", ..." * (len(values) > 12)
            caution = (
                f"{subject} takes only the values {listed}, so it is taken as "
                "discrete, and no other value can occur. If it is a rounded "
                "measurement, or others can, give its distribution."
            )
        cautions.append(caution)
    return SampleFit(len(X), families, tuple(filter(None, cautions)))


def _are_categories(values: Array, counts: Array) -> bool:
    """Tell whether a column plainly shows all of the few values that it can take."""
    if not is_coarse(values, counts) or counts.min() < _OFTEN:
        return False
    # Even steps may come from rounding, which leaves tails that no row shows.
    steps = np.diff(values) / np.diff(values).min()
    even = len(values) > 2 and np.allclose(steps, 1, rtol=0.01)
    return not even or are_numbered(values)


def _depends_on(X: Array, j: int, names: Sequence[str]) -> str:
    """Return a column whose level differs between the categories of column j."""
    groups = [X[X[:, j] == value] for value in np.unique(X[:, j])]
    for k, name in enumerate(names):
        varies = k != j and np.ptp(X[:, k]) > 0
        if varies and stats.kruskal(*(g[:, k] for g in groups)).pvalue < _SIGNIFICANCE:
            return name
    return ""


def _fit_marginals(x: Array) -> list[Frozen | float]:
    """Return the plausible families, by their BIC; a float for a constant column."""
    if np.ptp(x) <= 8 * np.spacing(np.abs(x).max()):
        return [float(np.median(x))]
    with quiet():
        fits = [
            (penalty - 2 * family.logpdf(x, *args).sum(), family, args)
            for family, args, penalty in _candidates(x)
            if np.isfinite(family.var(*args)) or family is stats.norm
        ]
    fits = [fits[i] for i in np.argsort([fit[0] for fit in fits], kind="stable")]
    return [f(*args) for bic, f, args in fits if not bic > fits[0][0] + _PLAUSIBLE]


def _candidates(x: Array) -> Iterator[_Candidate]:
    n, mean, std = len(x), x.mean(), x.std(ddof=1)
    yield stats.norm, (mean, std), 0.0
    if n < 5:  # Too few to show a shape.
        return
    z = (x - mean) / std
    loc, scale = _fit_gumbel(z)
    yield stats.gumbel_r, (mean + std * loc, std * scale), _MARGIN
    loc, scale = _fit_gumbel(-z)
    # For positive data the Weibull has the same skew, and stays positive.
    positive = x.min() > 0 and std > 1e-4 * mean
    if not positive:
        yield stats.gumbel_l, (mean - std * loc, std * scale), _MARGIN
    # Ties let the likelihood of a uniform or a narrow t run away.
    if len(np.unique(x)) > n / 2:
        gap = np.ptp(x) / (n - 1)  # The unbiased bounds lie one spacing further out.
        yield stats.uniform, (x.min() - gap, np.ptp(x) + 2 * gap), _UNIFORM_MARGIN
        for df in (3.0, 4.0, 6.0, 10.0, 20.0):
            loc, scale = _fit_student(z, df)
            yield stats.t, (df, mean + std * loc, std * scale), _MARGIN + np.log(n)
    if positive:
        logs = np.log(x)
        centre, spread = logs.mean(), logs.std(ddof=1)
        yield stats.lognorm, (spread, 0.0, np.exp(centre)), _MARGIN
        # Minus the logarithm of a Weibull variable is a Gumbel variable.
        loc, scale = _fit_gumbel((centre - logs) / spread)
        args = (1 / (spread * scale), 0.0, np.exp(centre - spread * loc))
        yield stats.weibull_min, args, _MARGIN
        shape, _, scale = stats.gamma.fit(x / mean, floc=0)
        yield stats.gamma, (shape, 0.0, scale * mean), _MARGIN


def _fit_gumbel(z: Array) -> tuple[float, float]:
    """Return the maximum likelihood loc and scale of standardised data."""
    scale = optimize.brentq(
        lambda s: s - z.mean() + special.softmax(-z / s) @ z, 1e-9, np.ptp(z)
    )
    return -scale * (special.logsumexp(-z / scale) - np.log(len(z))), scale


def _fit_student(z: Array, df: float) -> tuple[float, float]:
    """Return the maximum likelihood loc and scale for a given df, by reweighting."""
    loc, variance = 0.0, 1.0
    for _ in range(15):
        weights = 1 / (df + (z - loc) ** 2 / variance)
        weights /= weights.sum()
        loc = float(weights @ z)
        variance = float(weights @ (z - loc) ** 2)
    return loc, np.sqrt(variance)


def fit_correlation(X: Array, marginals: Sequence[Frozen]) -> Array | None:
    """Return the Pearson matrix of the Nataf model that fits the normal scores of X.

    The sample's own Pearson matrix may be out of reach for the marginals. This one
    never is. Discrete inputs are independent.
    """
    joined = [j for j, m in enumerate(marginals) if not is_discrete(m)]
    n, d = len(X), len(joined)
    if d < 2 or n < 3:  # Two points always lie on a line.
        return None
    maps = MarginalMaps([marginals[j] for j in joined])
    scores = np.clip(maps.score(X[:, joined]), -8, 8)
    scores = (scores - scores.mean(axis=0)) / scores.std(axis=0)
    # With too few rows, the sample would confine the inputs to a subspace.
    gaussian = oas(scores)[0] if n <= d + 1 else scores.T @ scores / n
    smallest = np.linalg.eigvalsh(gaussian)[0]
    if smallest < _SMALLEST_EIGENVALUE:
        gaussian *= (1 - _SMALLEST_EIGENVALUE) / (1 - smallest)
    pearson = np.eye(len(marginals))
    pearson[np.ix_(joined, joined)] = pearson_correlation(
        hermite_coefficients(maps), gaussian
    )
    return pearson
