"""The classical linear or quadratic response surface."""

from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import pinv, qr
from sklearn.base import MultiOutputMixin

from .._params import Interval
from .._threads import few_threads
from .._typing import Array, override
from ._base import Scaling, check_predict_data, in_chunks
from ._shrinkage import is_saturated_design
from ._weights import WeightedRegressor, check_weighted_data

# Penalties of the linear terms, in quarter decades. That of the second-order terms is
# infinite, or greater by one of these whole decades.
_QUARTERS = np.arange(-64, 13)
_DECADES = np.arange(-2, 7)
# Columns have a norm near sqrt(n); this far below that is rounding error.
_ROUNDING = 1e-9


class ResponseSurfaceRegressor(MultiOutputMixin, WeightedRegressor):
    """A linear or quadratic polynomial, fitted by penalised least squares.

    The surface is ``intercept_ + coef_ @ x + x @ quadratic_coef_ @ x``. It is fitted
    and evaluated on standardised inputs, so units and offsets do no harm.

    Parameters
    ----------
    degree : {1, 2}, default=2
        Linear or quadratic.
    cross_terms : bool, default=True
        Whether a quadratic has the products of different inputs. Without them it has
        2 d + 1 terms for d inputs. A linear surface never has them.
    shrink : bool, default=True
        Shrink the linear and the second-order coefficients, each by the ridge penalty
        with the greatest restricted likelihood. An exact quadratic with rows to spare
        is not shrunk. False is plain least squares.

    Attributes
    ----------
    intercept_ : float or ndarray of shape (n_outputs,)
        The constant, in the units of y.
    coef_ : ndarray of shape (n_features,) or (n_outputs, n_features)
        The linear coefficients, in the units of X and y.
    quadratic_coef_ : ndarray of shape ([n_outputs,] n_features, n_features)
        The symmetric matrix of second-order coefficients, in the same units.
    n_features_in_ : int
        Number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if X had string column names.

    Notes
    -----
    A term that the rows cannot tell from a plane is left out: a two-level factorial
    design gets no squares, an axial design no cross terms, and d + 1 rows or fewer get
    a plane. A design with at most five levels and just one row for each term, such as
    the axial one, is interpolated even with `shrink`.

    Examples
    --------
    >>> from sklearn_relia.surrogates import ResponseSurfaceRegressor
    >>> model = ResponseSurfaceRegressor().fit([[1], [2], [3]], [3, 9, 19])
    >>> print(model.predict([[10]]).round(6), model.quadratic_coef_.round(6))
    [201.] [[2.]]
    """

    _parameter_constraints: dict[str, list[Any]] = {
        "degree": [Interval(Integral, 1, 2, closed="both")],
        "cross_terms": ["boolean"],
        "shrink": ["boolean"],
    }
    shrink = False  # What pickles from before this parameter did.

    def __init__(
        self, *, degree: int = 2, cross_terms: bool = True, shrink: bool = True
    ) -> None:
        self.degree = degree
        self.cross_terms = cross_terms
        self.shrink = shrink

    @override
    def fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> Self:
        rows, targets, weights = check_weighted_data(self, X, y, sample_weight)
        n, d = rows.shape
        self._shape = targets.shape[1:]
        targets = targets.reshape(n, -1)
        self._x = Scaling.standard(rows, weights)
        self._y = Scaling.standard(targets, weights)
        Z, T = self._x.forward(rows), self._y.forward(targets)

        i, j = np.triu_indices(d) if self.cross_terms else np.diag_indices(d)
        if self.degree == 1:
            i, j = i[:0], j[:0]
        root = np.sqrt(weights)[:, None]
        linear = root * np.column_stack([np.ones(n), Z])
        products, T = root * Z[:, i] * Z[:, j], root * T
        noise = _ROUNDING * np.sqrt(n)
        with few_threads(n <= 1000):
            linear, products, T = _fewer_rows(linear, products, T)
            solver = pinv(linear, atol=noise)
            # Curvature explains only what no plane can.
            curved = products - linear @ (solver @ products)
            visible = np.linalg.norm(curved, axis=0) > noise
            n_terms = 1 + self._x.varying.sum() + visible.sum()
            if self.shrink and not is_saturated_design(rows, n_terms):
                self._linear, second = _shrunk(linear, products * visible, T, n)
            else:
                second = pinv(curved, atol=noise) @ (T - linear @ (solver @ T))
                self._linear = solver @ (T - products @ second)
        self._quadratic = np.zeros((T.shape[1], d, d))
        self._quadratic[:, i, j] += second.T / 2
        self._quadratic[:, j, i] += second.T / 2
        self._set_coefficients()
        return self

    @override
    def predict(self, X: ArrayLike) -> Array:
        rows = check_predict_data(self, X)
        return in_chunks(self._evaluate, rows).reshape(len(rows), *self._shape)

    def _evaluate(self, rows: Array) -> Array:
        Z = self._x.forward(rows)
        curvature = np.einsum("knd,nd->nk", Z @ self._quadratic, Z)
        return self._y.inverse(self._linear[0] + Z @ self._linear[1:] + curvature)

    def _set_coefficients(self) -> None:
        """Expand the surface about x = 0, in the user's units."""
        d = len(self._x.scale)
        slope = 1 / np.where(self._x.varying, self._x.scale, np.inf)
        origin = self._x.forward(np.zeros(d))
        gradient = self._linear[1:].T + 2 * self._quadratic @ origin
        first = gradient * slope * self._y.scale[:, None]
        second = self._quadratic * np.outer(slope, slope) * self._y.scale[:, None, None]
        self.intercept_ = self._evaluate(np.zeros((1, d))).reshape(self._shape)[()]
        self.coef_ = first.reshape(*self._shape, d)
        self.quadratic_coef_ = second.reshape(*self._shape, d, d)


def _fewer_rows(*blocks: Array) -> list[Array]:
    """Return blocks of columns with the same inner products, and no rows to spare."""
    ends = np.cumsum([block.shape[1] for block in blocks])
    if len(blocks[0]) <= ends[-1]:
        return list(blocks)
    columns = np.vstack([block.T for block in blocks]).T
    triangle = qr(columns, overwrite_a=True, mode="raw", check_finite=False)[1]
    return np.hsplit(triangle, ends[:-1])


def _shrunk(linear: Array, products: Array, T: Array, n: int) -> tuple[Array, Array]:
    """Return the likeliest ridge fit of each column of T, split by kind of term.

    A penalty on the products turns into weights along their singular vectors, so these
    many columns are decomposed only once.
    """
    constant, d = linear[:, :1], linear.shape[1] - 1
    both = np.hstack([linear[:, 1:], T])
    means, product_means = constant.T @ both / n, constant.T @ products / n
    both -= constant @ means
    U, s, Vt = np.linalg.svd(products - constant @ product_means, full_matrices=False)
    rank = s > _ROUNDING * np.sqrt(n)
    U, s, Vt = U[:, rank], s[rank, None], Vt[rank]
    along = U.T @ both
    (rest,) = _fewer_rows(both - U @ along)

    first, best = np.zeros((d, T.shape[1])), np.full(T.shape[1], -np.inf)
    stiffness = np.full(T.shape[1], np.inf)
    grid = _QUARTERS[:, None] + 4 * _DECADES
    for level in [np.inf, *np.unique(grid)[::-1]] if len(s) else [np.inf]:
        own = _QUARTERS[(grid == level).any(axis=1) | np.isinf(level)]
        lost = 1 / (1 + s**2 / (penalty := n * 10 ** (level / 4)))
        A, B = np.hsplit(np.vstack([np.sqrt(lost) * along, rest]), [d])
        coef, evidence = _likeliest_ridge(A, B, n * 10 ** (own / 4), n - 1)
        evidence += np.log(lost).sum() / 2
        wins = evidence > best
        first[:, wins], best[wins] = coef[:, wins], evidence[wins]
        stiffness[wins] = penalty
    second = Vt.T @ (s / (s**2 + stiffness) * (along[:, d:] - along[:, :d] @ first))
    return np.vstack([-means[:, :d] @ first - product_means @ second, first]), second


def _likeliest_ridge(
    A: Array, T: Array, penalties: Array, dof: int
) -> tuple[Array, Array]:
    """Return the coefficients of each column of T, and their log likelihood."""
    U, s, Vt = np.linalg.svd(A, full_matrices=False)
    along, s = U.T @ T, s[:, None]
    lost = penalties / (s**2 + penalties)
    misfit = lost.T @ along**2 + ((T - U @ along) ** 2).sum(axis=0)
    evidence = (np.log(lost).sum(axis=0)[:, None] - dof * np.log(misfit + 1e-100)) / 2
    chosen = penalties[evidence.argmax(axis=0)]
    return Vt.T @ (along * s / (s**2 + chosen)), evidence.max(axis=0)
