"""Fit marginals and a correlation to measured samples."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats
from sklearn.covariance import oas

from .._typing import Array
from ..exceptions import InputError, ReliabilityWarning
from ._arguments import read_names
from ._columns import as_floats, as_rows, check_finite, column_labels
from ._dependence import hermite_coefficients, pearson_correlation
from ._discrete_fits import fit_counts, strongest_dependence
from ._labels import Labels
from ._marginals import (
    Categories,
    FixedCategory,
    Frozen,
    MarginalMaps,
    are_numbered,
    caution_about,
    from_table,
    is_coarse,
    is_discrete,
    over,
    quiet,
)
from ._table import Table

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

# A family, its arguments, and its penalty beyond the BIC of two parameters.
_Candidate = tuple[Any, tuple[float, ...], float]


class SampleFit(NamedTuple):
    """What a fit leaves uncertain: its rows, and each column's plausible families.

    `cautions` name the columns that may hold something other than measurements.
    `dependence` is the strongest correlation that the model leaves out.
    """

    n_rows: int
    families: list[list[Any]]
    cautions: tuple[str, ...] = ()
    dependence: float = 0.0


def fitted_to_sample(
    X: Any, names: Sequence[str] | None, counts: bool = False
) -> tuple[dict[str, Any], Array | None, SampleFit]:
    """Return the marginals and the correlation of a sample, and what is uncertain."""
    rows, names, labels = _read_sample(X, names)
    fit = fit_columns(rows, names, labels, counts)
    for caution in fit.cautions:
        warnings.warn(caution, ReliabilityWarning, stacklevel=3)
    marginals = [plausible[0] for plausible in fit.families]
    random = [j for j, m in enumerate(marginals) if not isinstance(m, float)]
    if not random:
        raise InputError("Every column of X is constant, so no input is random.")
    correlation = fit_correlation(rows[:, random], [marginals[j] for j in random])
    return dict(zip(names, marginals, strict=True)), correlation, fit


def _read_sample(X: Any, names: Any) -> tuple[Array, list[str], Labels]:
    if isinstance(X, Table):
        return X.numbers(names), names, X.labels()
    titles, labels = column_labels(X), {}
    if titles is not None and (table := Table.read(X)):
        labels = table.labels()
    if titles is not None and names is not None and set(names) == set(titles):
        titles = list(names)
    rows = (
        as_floats(X, "X") if titles is None else as_rows(X, titles, {}, "X", labels)[0]
    )
    if rows.ndim != 2 or not rows.shape[1]:
        raise InputError(
            f"X must have shape (n_samples, n_features); got {rows.shape}."
        )
    if len(rows) < 2:
        raise InputError(
            f"No distribution can be fitted to {len(rows)} sample(s): X needs at least "
            "2 rows."
        )
    names = read_names(titles if names is None else names, rows.shape[1])
    check_finite(rows, names)
    renamed = dict(zip(titles or names, names, strict=True))
    return rows, names, {renamed[title]: each for title, each in labels.items()}


def fit_columns(
    X: Array, names: Sequence[str], labels: Labels, counts: bool = False
) -> SampleFit:
    """Return the families of each column, the best first. NaN marks a gap.

    With `counts`, no column of counts or codes is made continuous for any reason.
    """
    columns = [x[~np.isnan(x)] for x in X.T]
    fits = [
        _fit_labels(x, labels[name])
        if name in labels
        else _fit_numbers(x, name, counts)
        for x, name in zip(columns, names, strict=True)
    ]
    discrete = [j for j, (families, _) in enumerate(fits) if is_discrete(families[0])]
    dependence = 0.0
    for j in discrete:
        strength, k = strongest_dependence(X, j, discrete)
        if not strength:
            continue
        (families, caution), subject = fits[j], f"Column {names[j]!r}"
        if counts or names[j] in labels:
            dependence = max(dependence, strength)
            caution = f"{subject} is discrete."
        else:
            families = _fit_marginals(columns[j])
            caution = caution_about(columns[j], subject)
        advice = (
            f"Such an input is independent, while this column depends on {names[k]!r}, "
            "so solve the rows of each value on their own."
        )
        fits[j] = families, f"{caution} {advice}"
    families, cautions = zip(*fits, strict=True)
    n_rows = min(map(len, columns))
    return SampleFit(n_rows, [*families], (*filter(None, cautions),), dependence)


def _fit_labels(x: Array, categories: Categories) -> tuple[list[Any], str]:
    values, times = np.unique(x, return_counts=True)
    if len(values) == 1:
        return [FixedCategory(values[0], categories)], ""
    return [over(categories, values, times / len(x))], ""


def _fit_numbers(x: Array, name: str, counts: bool) -> tuple[list[Any], str]:
    """Return the plausible families of a column, and any doubt about it."""
    subject, (values, times) = f"Column {name!r}", np.unique(x, return_counts=True)
    caution = caution_about(x, subject)
    if _are_categories(values, times):
        listed = ", ".join(f"{value:.10g}" for value in values[:12])
        listed += ", ..." * (len(values) > 12)
        return [from_table(values, times / len(x))], (
            f"{subject} takes only the values {listed}, so it is taken as "
            "discrete, and no other value can occur. If it is a rounded "
            "measurement, or others can, give its distribution."
        ) * (not counts or values.tolist() != [0, 1])
    continuous = _fit_marginals(x)
    if counts and (found := fit_counts(values, times, continuous[0], _PLAUSIBLE)):
        return found, ""
    return continuous, caution


def _are_categories(values: Array, counts: Array) -> bool:
    """Tell whether a column plainly shows all of the few values that it can take."""
    if not is_coarse(values, counts) or counts.min() < _OFTEN:
        return False
    # Even steps may come from rounding, which leaves tails that no row shows.
    steps = np.diff(values) / np.diff(values).min()
    even = len(values) > 2 and np.allclose(steps, 1, rtol=0.01)
    return not even or are_numbered(values)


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
    X, gaps = X[:, joined], np.isnan(X[:, joined])
    scores = np.clip(maps.score(np.where(gaps, np.nanmedian(X, axis=0), X)), -8, 8)
    scores[gaps] = np.nan
    scores = np.nan_to_num((scores - np.nanmean(scores, 0)) / np.nanstd(scores, 0))
    # With too few rows, the sample would confine the inputs to a subspace.
    pairs = np.maximum(~gaps.T @ (1.0 - gaps), 1)
    gaussian = oas(scores)[0] if n <= d + 1 else scores.T @ scores / pairs
    smallest = np.linalg.eigvalsh(gaussian)[0]
    if smallest < _SMALLEST_EIGENVALUE:
        gaussian *= (1 - _SMALLEST_EIGENVALUE) / (1 - smallest)
    pearson = np.eye(len(marginals))
    pearson[np.ix_(joined, joined)] = pearson_correlation(
        hermite_coefficients(maps), gaussian
    )
    return pearson
