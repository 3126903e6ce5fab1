"""Polynomial chaos expansion as a scikit-learn regressor."""

from numbers import Integral, Real
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from ..._estimator import Regressor
from ..._params import Interval, one_of
from ..._threads import few_threads
from ..._typing import Array
from ...inputs import InputModel
from .._base import Scaling, check_predict_data, in_chunks
from .._tuning import CHAOS
from .._weights import check_weighted_data, group_means
from ._basis import Basis
from ._regression import EXACT, Expansion, held_out_variance, regress
from ._terms import candidate_terms, evaluate, exponents_of

_DEGREE = Interval(Integral, 1, 30, closed="both")
_MAX_TERMS = 50_000
_MAX_ENTRIES = 20_000_000


class _Trial(NamedTuple):
    degree: int
    truncation: float
    factors: Array
    fit: Expansion


class PolynomialChaosRegressor(Regressor):
    """Polynomial chaos expansion, with moments and Sobol indices.

    The default is the adaptive sparse expansion of Blatman and Sudret, "Adaptive sparse
    polynomial chaos expansion based on least angle regression" (2011).

    Parameters
    ----------
    marginals : list, dict, chaospy distribution, InputModel or None, default=None
        The distribution of the columns of X, to which the basis is orthonormal; a
        number is a constant. Names are matched to those of a DataFrame. None makes the
        basis orthonormal to the values in each column of X.
    degree : "auto" or int, default="auto"
        Degree of the basis, at most 30. "auto" raises it until two degrees in a row
        fail to cut the leave-one-out error by 10 %, or the basis passes 6000 terms.
    max_degree : int, default=14
        The highest degree that "auto" tries.
    truncation : "auto" or float in (0, 1], default="auto"
        Hyperbolic truncation: a term is a candidate if this q-norm of its exponents is
        at most the degree. 1 is the total degree, and less drops interactions first.
        "auto" tries 1, 0.75 and 0.5.
    solver : {"lars", "least_squares"}, default="lars"
        "lars" ranks the candidates by least angle regression, and fits by least squares
        as many as minimise the leave-one-out error, up to 400. "least_squares" fits all
        that the rows can tell apart, and needs a row for each.

    Attributes
    ----------
    degree_ : int
        Degree of the chosen basis.
    truncation_ : float
        Its q-norm.
    exponents_ : ndarray of shape (n_terms, n_features_in_)
        Degree of each input in each term that was kept. The constant comes first.
    coef_ : ndarray of shape (n_terms,)
        Coefficients of the orthonormal terms, in the units of y.
    loo_error_ : float
        Leave-one-out squared error over the variance of y, corrected for few rows;
        infinite if some row cannot be spared. It flatters "lars", whose terms were
        chosen on all rows.
    mean_, variance_ : float
        Moments of the expansion. Without `marginals` they, and the Sobol indices, take
        the columns of X for samples of independent inputs.
    n_features_in_ : int
        Number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if X had string column names.

    Notes
    -----
    Dependent inputs get Hermite polynomials of their independent standard normal
    variables, held within +-9, and so does a marginal with too heavy a tail for
    polynomials of degree 4. Otherwise an input's degree stops where its moments, or its
    distinct values in X, run out. Repeats of a row are merged, with their mean y.

    Without `marginals`, the leave-one-out error also counts how large each term grows
    between the outer rows and just beyond them. Where that error stays above 1 %, the
    first basis tried is kept if it halves the error of the best one in five-fold
    cross-validation.

    A basis of more than 50,000 terms, or 2e7 terms times rows, is refused. The plain
    expansion in Kroetz et al. (2023) is ``degree=3, truncation=1,
    solver="least_squares"``.

    Examples
    --------
    >>> from sklearn_relia.inputs import InputModel, normal
    >>> from sklearn_relia.surrogates import PolynomialChaosRegressor
    >>> inputs = InputModel([normal(mean=0, std=1), normal(mean=0, std=1)])
    >>> X = inputs.sample(30, random_state=0)
    >>> y = 5 + X[:, 0] + 2 * X[:, 0] * X[:, 1]
    >>> model = PolynomialChaosRegressor(marginals=inputs).fit(X, y)
    >>> print(round(model.mean_, 6), round(model.variance_, 6))
    5.0 5.0
    >>> print(model.sobol_first_.round(3), model.sobol_total_.round(3))
    [0.2 0. ] [1.  0.8]
    """

    _parameter_constraints: dict[str, list[Any]] = {
        "marginals": "no_validation",  # type: ignore[dict-item]  # InputModel checks it.
        "degree": [one_of("auto"), _DEGREE],
        "max_degree": [_DEGREE],
        "truncation": [one_of("auto"), Interval(Real, 0, 1, closed="right")],
        "solver": [one_of("lars", "least_squares")],
    }

    def __init__(
        self,
        *,
        marginals: InputModel | Any = None,
        degree: str | int = "auto",
        max_degree: int = 14,
        truncation: str | float = "auto",
        solver: str = "lars",
    ) -> None:
        self.marginals = marginals
        self.degree = degree
        self.max_degree = max_degree
        self.truncation = truncation
        self.solver = solver

    def fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Choose the basis and fit its coefficients.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Inputs, in the units of `marginals` if it is given.
        y : array-like of shape (n_samples,)
            Targets.
        sample_weight : array-like of shape (n_samples,), default=None
            Factors on the rows' squared errors. Only their ratios matter. A weight of
            2 is the same as a repeat of the row, and 0 leaves it out. Without
            `marginals`, the basis and the moments are those of the weighted rows.

        Returns
        -------
        self : PolynomialChaosRegressor
            The fitted regressor.
        """
        rows, targets, weights = check_weighted_data(self, X, y, sample_weight)
        top = self.max_degree if self.degree == "auto" else int(self.degree)
        labels = getattr(self, "feature_names_in_", None)
        self._basis = Basis(rows, top, self.marginals, labels, weights)
        scaling = Scaling.standard(targets, weights)
        scaled = scaling.forward(targets)
        # A row's twin would stand in for it when it is left out.
        rows, group = np.unique(rows, axis=0, return_inverse=True)
        means, totals = group_means(group.ravel(), scaled, weights)
        variance = np.mean(weights * (scaled - means[group.ravel()]) ** 2)
        root = np.sqrt(totals / totals.mean())

        with few_threads(len(rows) < 2000):
            table = self._basis.table(rows, top)
            trials = self._search(table, means, root, top)
            best, misfit = self._cross_validate(trials, table, means, root)
        self._fit, self._factors = best.fit, best.factors[best.fit.terms]
        self._misfit = float(np.sqrt(variance + misfit) * scaling.scale)
        self.degree_, self.truncation_ = best.degree, best.truncation
        self.exponents_ = exponents_of(self._factors, rows.shape[1])
        self.coef_ = best.fit.coef * scaling.scale
        self.coef_[0] += scaling.offset
        self.loo_error_ = best.fit.error
        self.mean_ = float(self.coef_[0])
        self.variance_ = float(self.coef_[1:] @ self.coef_[1:])
        return self

    def _problem(
        self, factors: Array, table: Array, y: Array, root: Array
    ) -> tuple[Array, Array, bool, Array]:
        """Return the arguments of `regress`; `root` is that of the rows' weights."""
        values = evaluate(factors, table)
        values *= root
        mean_squares = self._basis.mean_squares[factors].prod(axis=1)
        return values, y * root, self.solver == "lars", mean_squares

    def _search(self, table: Array, y: Array, root: Array, top: int) -> list[_Trial]:
        """Return each basis that cut the leave-one-out error; the best comes last."""
        sparse, limits = self.solver == "lars", self._basis.limits
        most = min(_MAX_TERMS, _MAX_ENTRIES // len(y), _MAX_TERMS if sparse else len(y))
        degrees = range(1 if self.degree == "auto" else top, top + 1)
        norms = (
            CHAOS.truncations if self.truncation == "auto" else [float(self.truncation)]
        )
        fits: dict[bytes, Expansion] = {}
        records = dict.fromkeys(norms, np.inf)
        failures = dict.fromkeys(norms, 0)
        trials: list[_Trial] = []
        for degree in degrees:
            room = most if degree == degrees[0] else min(most, CHAOS.search_terms)
            for q in [q for q in norms if failures[q] < CHAOS.patience]:
                factors = candidate_terms(limits, degree, q, room)
                if factors is None:
                    failures[q] = CHAOS.patience
                    continue
                key = factors.tobytes()
                if key not in fits:
                    fits[key] = regress(*self._problem(factors, table, y, root))
                error = fits[key].error
                failures[q] = 0 if error < CHAOS.gain * records[q] else failures[q] + 1
                records[q] = min(records[q], error)
                if not trials or error < CHAOS.gain * trials[-1].fit.error:
                    trials.append(_Trial(degree, q, factors, fits[key]))
                if error <= EXACT:
                    return trials
        if not trials:
            advice = "" if sparse else ', add rows, or use solver="lars"'
            raise ValueError(
                f"The basis of degree {degrees[0]} in {np.count_nonzero(limits)} "
                f"inputs has more than the {most} terms that solver={self.solver!r} "
                f"takes on {len(y)} distinct rows. Lower degree or truncation{advice}."
            )
        return trials

    def _cross_validate(
        self, trials: list[_Trial], table: Array, y: Array, root: Array
    ) -> tuple[_Trial, float]:
        """Return the basis to use, and the variance of its misfit on held-out rows."""
        first, best = trials[0], trials[-1]
        if len(y) == 1:
            return best, 0.0
        misfit = held_out_variance(*self._problem(best.factors, table, y, root))
        # Among many candidates some fit noise by chance, even in leave-one-out.
        if first is not best and best.fit.error > CHAOS.noisy:
            plain = held_out_variance(*self._problem(first.factors, table, y, root))
            if plain < misfit / 2:
                return first, plain
        return best, misfit

    def predict(
        self, X: ArrayLike, return_std: bool = False
    ) -> Array | tuple[Array, Array]:
        """Evaluate the expansion.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Inputs.
        return_std : bool, default=False
            Also return the standard deviation of the error: the misfit in five-fold
            cross-validation, plus the uncertainty of the coefficients, which grows away
            from the data. It does not vanish at the training rows.

        Returns
        -------
        mean : ndarray of shape (n_samples,)
            Predictions.
        std : ndarray of shape (n_samples,)
            Only with `return_std`.
        """
        rows = check_predict_data(self, X)
        degree = max(int(self.exponents_.max()), 1)

        def block(part: Array) -> Array:
            values = evaluate(self._factors, self._basis.table(part, degree))
            mean = self.coef_ @ values
            if not return_std:
                return mean
            std = self._misfit * np.sqrt(1 + self._fit.leverage(values))
            return np.column_stack([mean, std])

        width = len(self.coef_) + degree * rows.shape[1]
        with few_threads(True):
            out = in_chunks(block, rows, max(2**17 // width, 256))
        return (out[:, 0], out[:, 1]) if return_std else out

    @property
    def sobol_first_(self) -> Array:
        """Share of the variance due to each input alone, of shape (n_features_in_,).

        All are 0 for a constant expansion. Dependent inputs have none.
        """
        shares, involved = self._variance_shares()
        return (shares * (involved.sum(axis=1) == 1)) @ involved

    @property
    def sobol_total_(self) -> Array:
        """Share of the variance that involves each input; see `sobol_first_`."""
        shares, involved = self._variance_shares()
        return shares @ involved

    def _variance_shares(self) -> tuple[Array, Array]:
        check_is_fitted(self)
        if self._basis.dependent:
            raise AttributeError(
                "Sobol indices need independent inputs, and those of marginals are "
                "dependent. mean_ and variance_ still hold."
            )
        return self.coef_[1:] ** 2 / (self.variance_ or 1), self.exponents_[1:] > 0
