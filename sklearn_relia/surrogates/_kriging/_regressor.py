"""Kriging as a scikit-learn regressor."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import MultiOutputMixin
from sklearn.utils import gen_batches

from ..._params import NON_NEGATIVE, POSITIVE, SEED, at_least, make_rng, one_of
from ..._typing import Array, Seed, override
from .._base import check_predict_data
from .._weights import WeightedRegressor, check_weighted_data
from ._kernels import KERNELS
from ._smooth import Coordinates, KrigingOutput, Settings
from ._tuning import RETRY

_MAX_ROWS = 12_000
_CHUNK = 8192


class KrigingRegressor(MultiOutputMixin, WeightedRegressor):
    """Gaussian process regression with a polynomial trend.

    It works on raw units, and chooses from the data whatever is left at "auto", by
    the restricted likelihood under weak priors. Each output gets its own model.

    Parameters
    ----------
    trend : {"auto", "constant", "linear", "quadratic"}, default="auto"
        The polynomial under the process; "quadratic" has no cross terms. "auto"
        shrinks the linear and the quadratic terms as far as the data allow, and works
        with any number of rows. A fixed trend is universal Kriging, and needs more
        rows than it has terms.
    kernel : {"auto", "matern32", "matern52", "squared_exponential"}, default="auto"
        The correlation function. "auto" fits all three and keeps the likeliest.
    length_scale : "auto", float or array-like of shape (n_features,), default="auto"
        Correlation lengths, in the units of X.
    noise : "auto" or float, default="auto"
        Standard deviation of the noise, in the units of y. 0 interpolates, and
        averages rows that differ only in y. "auto" favours 0, unless 20 rows or more
        leave a fifth of the variance of y unexplained in leave-one-out.
    n_restarts : int, default=0
        Random starts of the search, on top of two fixed ones.
    warm_start : bool, default=False
        Start from the last fit's hyperparameters, which is several times quicker when
        a few rows were added. The full search is repeated whenever the data have grown
        by 30 %.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the restarts and, past 600 rows, the subset that the search uses.

    Attributes
    ----------
    kernel_ : str, or list of str for 2-D y
        The kernel in use.
    length_scale_ : ndarray of shape (n_features,) or (n_outputs, n_features)
        Correlation lengths in the units of X; infinite for a constant column.
    noise_ : float or ndarray of shape (n_outputs,)
        Standard deviation of the noise, in the units of y.
    log_evidence_ : float or ndarray of shape (n_outputs,)
        Log of the likelihood times the priors, up to a constant.
    n_features_in_ : int
        Number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Their names, if X had string column names.

    Notes
    -----
    Memory grows with the square of the number of rows, so more than 12,000 are
    refused.

    `sample_weight` divides the variance of a row's noise; `noise` and `noise_` are
    those of a row of average weight. A fit without noise interpolates every row whose
    weight is above zero. Exact repeats of a row count as one row of greater weight.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_relia.surrogates import KrigingRegressor
    >>> X = np.linspace(0, 6, 12)[:, None]
    >>> model = KrigingRegressor().fit(X, np.sin(X[:, 0]))
    >>> mean, std = model.predict([[np.pi / 2]], return_std=True)
    >>> print(mean.round(3), std < 0.01)
    [1.] [ True]
    """

    _parameter_constraints: dict[str, list[Any]] = {
        "trend": [one_of("auto", "constant", "linear", "quadratic")],
        "kernel": [one_of("auto", *KERNELS)],
        "length_scale": [one_of("auto"), POSITIVE, "array-like"],
        "noise": [one_of("auto"), NON_NEGATIVE],
        "n_restarts": [at_least(0)],
        "warm_start": ["boolean"],
        "random_state": SEED,
    }

    def __init__(
        self,
        *,
        trend: str = "auto",
        kernel: str = "auto",
        length_scale: str | ArrayLike = "auto",
        noise: str | float = "auto",
        n_restarts: int = 0,
        warm_start: bool = False,
        random_state: Seed = None,
    ) -> None:
        self.trend = trend
        self.kernel = kernel
        self.length_scale = length_scale
        self.noise = noise
        self.n_restarts = n_restarts
        self.warm_start = warm_start
        self.random_state = random_state

    @override
    def fit(
        self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None
    ) -> Self:
        rows, targets, weights = check_weighted_data(self, X, y, sample_weight)
        if len(rows) > _MAX_ROWS:
            raise ValueError(
                f"KrigingRegressor takes at most {_MAX_ROWS} rows, got {len(rows)}. "
                "Fit it on a subset, or use another regressor."
            )
        self._scaled = Coordinates.of(rows, weights)
        Z = self._scaled(rows)
        settings = self._settings(Z)

        self._single = targets.ndim == 1
        columns = targets.reshape(len(rows), -1).T
        earlier: list[Any] = getattr(self, "_outputs", []) if self.warm_start else []
        if len(earlier) != len(columns):
            earlier = [None] * len(columns)
        rng = make_rng(self.random_state)
        self._outputs = [
            _fit_output(Z, column, settings, rng, previous, weights)
            for column, previous in zip(columns, earlier, strict=True)
        ]
        self._describe()
        return self

    def _settings(self, Z: Array) -> Settings:
        lengths = None
        if not isinstance(self.length_scale, str):
            given = np.asarray(self.length_scale, dtype=float)
            if given.shape not in ((), (self.n_features_in_,)) or not np.all(given > 0):
                raise ValueError(
                    "length_scale must be one positive number, or one for each of the "
                    f"{self.n_features_in_} columns; got {self.length_scale!r}."
                )
            scaling, columns, _ = self._scaled
            lengths = (given / np.where(scaling.varying, scaling.scale, 1.0))[columns]
        degree = {"linear": 1, "quadratic": 2}.get(self.trend, 0)
        terms = 1 + degree * Z.shape[1]
        if degree and len(np.unique(Z, axis=0)) <= terms:
            raise ValueError(
                f"trend={self.trend!r} has {terms} terms and needs more distinct rows "
                f"than that; got n_samples={len(Z)}. trend='auto' works with fewer."
            )
        return Settings(
            kernels=KERNELS if self.kernel == "auto" else (self.kernel,),
            trend=self.trend,
            lengths=lengths,
            noise=None if isinstance(self.noise, str) else float(self.noise),
            n_restarts=self.n_restarts,
        )

    def _describe(self) -> None:
        outputs, (scaling, columns, _) = self._outputs, self._scaled
        lengths = np.ones((len(outputs), self.n_features_in_))
        lengths[:, columns] = [output.best.prior.lengths for output in outputs]
        lengths *= np.where(scaling.varying, scaling.scale, np.inf)
        pick: Any = 0 if self._single else slice(None)
        self.length_scale_ = lengths[pick]
        self.kernel_ = [o.kernel for o in outputs][pick]
        self.noise_ = np.array([o.best.noise * o.scale for o in outputs])[pick]
        self.log_evidence_ = np.array([o.log_evidence(o.kernel) for o in outputs])[pick]

    def predict(
        self, X: ArrayLike, return_std: bool = False, return_cov: bool = False
    ) -> Any:
        """Predict the noise-free function, in chunks of bounded memory.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_features)
            Points to predict at.
        return_std : bool, default=False
            Also return the posterior standard deviation, which leaves out `noise_`.
        return_cov : bool, default=False
            Also return the posterior covariance between the points.

        Returns
        -------
        mean : ndarray of shape (n_samples,) or (n_samples, n_outputs)
            The posterior mean.
        std : ndarray, shaped as `mean`
            Only with `return_std`.
        cov : ndarray of shape (n_samples, n_samples[, n_outputs])
            Only with `return_cov`.
        """
        if return_std and return_cov:
            raise ValueError("Ask for return_std or return_cov, not both.")
        rows = check_predict_data(self, X)
        n, outputs = len(rows), self._outputs
        scale = np.array([output.scale for output in outputs])
        mean = np.empty((n, len(outputs)))
        spread = np.empty((n, *mean.shape) if return_cov else mean.shape)
        for chunk in gen_batches(n, n if return_cov else _CHUNK):
            Z = self._scaled(rows[chunk])
            for k, output in enumerate(outputs):
                if return_cov:
                    mean[:, k], spread[..., k] = output.best.mean_and_cov(Z)
                elif return_std:
                    mean[chunk, k], spread[chunk, k] = output.best.mean_and_std(Z)
                else:
                    mean[chunk, k] = output.best.mean(Z)
        mean *= scale
        mean += [output.offset for output in outputs]
        pick: Any = 0 if self._single else slice(None)
        if not (return_std or return_cov):
            return mean[:, pick]
        spread *= scale**2 if return_cov else scale
        return mean[:, pick], spread[..., pick]


def _fit_output(
    Z: Array,
    y: Array,
    settings: Settings,
    rng: np.random.Generator,
    previous: KrigingOutput | None,
    weights: Array,
) -> KrigingOutput:
    """Fit one output; if it predicts poorly, try its error as the noise.

    Short correlation lengths, tuned on few rows, explain noise about as well as noise
    does. The prior against noise then decides for them, and the fit swings.
    """
    output = KrigingOutput(Z, y, settings, rng, previous, weights)
    if settings.noise is not None or len(y) < RETRY.rows:
        return output
    misses = output.best.leave_one_out()[0]
    error = np.mean(output.weights * misses**2)
    if error < RETRY.error or output.best.noise**2 > error / 2:
        return output
    settings = replace(settings, noise=output.scale * np.sqrt(error))
    noisy = KrigingOutput(Z, y, settings, rng, None, weights)
    lead = output.log_evidence(output.kernel) - noisy.log_evidence(noisy.kernel)
    return noisy if lead < RETRY.lead else output
