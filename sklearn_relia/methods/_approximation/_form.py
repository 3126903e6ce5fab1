"""The first-order reliability method."""

import contextlib
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._params import FRACTION, at_least, make_rng
from ..._typing import Array, LimitStateFunction
from ...exceptions import InputError, LimitStateError, ReliabilityWarning
from ...inputs import CopulaTransform, InputModel, require_continuous
from ...runs import LimitState, bind
from .._base import BaseMethod
from .._sensitivity import rarity, refine
from .._shares import copulas_of, factor_at, tangent
from ._design_point_estimate import DesignPointEstimate, answer, refusal
from ._design_points import Findings, search
from ._local_search import Evaluator, Point, SearchError
from ._multinormal import union_probability


class FORM(BaseMethod):
    """First-order reliability method: a tangent plane at each design point.

    The search is HL-RF with a line search, and falls back on SLSQP. Probes around
    the point, opposite it and on the sphere through it then look for a nearer one,
    at about ``2 * dimension + 15`` calls. They cannot prove that there is none.

    Each cut set of a system gets its own search, and its modes are linearised at
    their joint design point. Pf is the multinormal integral over the union.

    The result is a `DesignPointEstimate`. It has no interval: the error of the
    linearisation is unknown. If the search fails, Pf and beta are NaN.

    Under a copula, the planes and so beta depend on the order of its inputs. Gamma,
    importance and design values do not, which takes one more search.

    Parameters
    ----------
    max_points : int, default=1
        The most design points to use for each cut set. Above 1, up to
        ``3 * max_points`` further searches start from a fixed set of directions.
    start : array-like of shape (n_features,), default=None
        The physical point to start from; by default the origin of standard space.
    gradient : callable, default=None
        Takes what the limit state takes, and returns dg/dx in physical units, of
        shape (n, n_features), or (n, m, n_features) for m modes. Its calls are not
        part of `n_calls`. By default, forward differences in one batch. Not for a
        solver's `method`, which differentiates the surrogate.
    step : float, default=1e-4
        The step of the differences, in standard space. If g turns out to be rounded
        or noisy, central differences over a wider step take over, and `tol` is
        raised to what the noise allows.
    tol : float, default=1e-3
        The largest angle between a design point and the normal there. The point is
        within ``tol / 10`` of g = 0, in standard space.
    max_iter : int, default=100
        The most iterations of each optimiser in one search.
    max_calls : int, default=100_000
        A hard cap on calls. If it ends the search, the result is not converged.

    Examples
    --------
    >>> from sklearn_relia.inputs import InputModel, normal
    >>> from sklearn_relia.methods import FORM
    >>> inputs = InputModel({"r": normal(mean=20, std=3), "s": normal(mean=10, std=4)})
    >>> result = FORM().estimate(lambda r, s: r - s, inputs)
    >>> round(result.beta, 3), result.design_point.round(1), result.alpha.round(2)
    (2.0, array([16.4, 16.4]), array([-0.6,  0.8]))
    """

    _parameter_constraints: dict[str, list[Any]] = {
        "max_points": [at_least(1)],
        "start": ["array-like", None],
        "gradient": [callable, None],
        "step": [FRACTION],
        "tol": [FRACTION],
        "max_iter": [at_least(1)],
        "max_calls": [at_least(1)],
    }

    def __init__(
        self,
        *,
        max_points: int = 1,
        start: Any = None,
        gradient: LimitStateFunction | None = None,
        step: float = 1e-4,
        tol: float = 1e-3,
        max_iter: int = 100,
        max_calls: int = 100_000,
    ) -> None:
        self.max_points = max_points
        self.start = start
        self.gradient = gradient
        self.step = step
        self.tol = tol
        self.max_iter = max_iter
        self.max_calls = max_calls

    def _estimate(self, limit_state: LimitState) -> DesignPointEstimate:
        name, inputs = type(self).__name__, limit_state.inputs
        require_continuous(inputs, name)
        gradient = None
        if self.gradient is not None:
            gradient = _standard_gradient(self.gradient, limit_state)
        evaluator = Evaluator(limit_state, self.max_calls, self.step, gradient)
        found = search(
            evaluator,
            max_points=self.max_points,
            rng=make_rng(0),  # Fixed directions make the method deterministic.
            start=self._start(inputs),
            tol=self.tol,
            max_iter=self.max_iter,
        )
        if found.failure:
            return refusal(name, limit_state, found.failure)
        try:
            p = self._probability(found, evaluator)
        except SearchError as error:
            return refusal(name, limit_state, str(error))
        if found.left_out:
            everything = first_order(found.points + found.left_out)
            if everything > 1.1 * first_order(found.points):
                warnings.warn(
                    f"{name} found design points beyond max_points={self.max_points} "
                    "that would change the probability by over 10 %. Raise max_points.",
                    ReliabilityWarning,
                    stacklevel=3,
                )
        U = np.array([point.u for point in found.points])
        X, factor = inputs.to_physical(U), factor_at(inputs, U[0])
        copulas = copulas_of(inputs)
        likeliest = _likeliest(U, found, evaluator, copulas) if copulas else None
        return answer(name, limit_state, found, p, X, factor, likeliest)

    def _probability(self, found: Findings, evaluator: Evaluator) -> float:
        return first_order(found.points)

    def _start(self, inputs: InputModel) -> Array | None:
        if self.start is None:
            return None
        x = np.asarray(self.start, dtype=float)
        if x.shape != (inputs.n_features,):
            raise InputError(
                f"start must hold one value for each of {inputs.names}; got shape "
                f"{x.shape}."
            )
        for name, value, (low, high) in zip(
            inputs.names, x, inputs.support, strict=True
        ):
            if low < high and not low < value < high:
                raise InputError(
                    f"start has {name}={value:g}, outside its support "
                    f"({low:g}, {high:g})."
                )
        return inputs.to_standard(x)


def first_order(points: list[Point]) -> float:
    """Return the probability beyond the tangent planes of the points."""
    return union_probability([(point.normals, point.offsets) for point in points])


def _likeliest(
    U: Array, found: Findings, evaluator: Evaluator, copulas: CopulaTransform
) -> Array | None:
    """Return the likeliest point of g = 0 near the design points U, or else warn."""
    start, system = U[rarity(U, copulas).argmin()], evaluator.limit_state.system

    def modes(V: Array) -> Array:
        return np.array([evaluator.value(u) for u in V])

    with contextlib.suppress(SearchError):
        u = refine(modes, start, system, found.flipped, copulas, evaluator.slopes)
        if u is not start:
            return u
    warnings.warn(
        "The search for the likeliest point under the copula failed, so gamma, "
        "importance and design values depend on the order of the inputs. Take them "
        "from the sensitivity() of a sampler.",
        ReliabilityWarning,
        stacklevel=4,
    )
    return None


def _standard_gradient(
    gradient: LimitStateFunction, limit_state: LimitState
) -> Callable[[Array, int], Array]:
    inputs = limit_state.inputs
    if all(hasattr(limit_state.function, a) for a in ("predict", "evaluate_standard")):
        raise ValueError(
            "gradient belongs to the true limit state, but a solver's method runs on "
            "the surrogate. Leave gradient=None."
        )
    call = bind(gradient, inputs.columns)

    def standard(u: Array, n_modes: int) -> Array:
        slopes = np.asarray(call(inputs.to_physical(u[None])), dtype=float)
        shape = (n_modes, inputs.n_features)
        if slopes.shape not in (shape, (1, *shape)):
            wanted = (1, *shape) if n_modes > 1 else shape
            raise LimitStateError(
                f"For one point, gradient must return shape {wanted}, with a column "
                f"for each of {inputs.names}; got {slopes.shape}."
            )
        return slopes.reshape(shape) @ tangent(inputs, u)

    return standard
