"""The decorator that makes a model with its checks a benchmark problem."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np
from scipy import special, stats
from sklearn.utils import gen_batches

from ... import inputs
from ..._typing import Array
from ...runs import CheckedModel, Functions
from .._definition import BUILDERS, STRUCTURES, problem
from .._problem import Problem

_Model = TypeVar("_Model", bound=Callable[..., Any])
# Rows that a model gets at once, which bounds its memory.
_BLOCK = 256


class _AsLimitState:
    """A problem's parts as one function, which gives every member of every check."""

    def __init__(self, problem: Problem) -> None:
        self._parts = problem.model, problem.quantities, problem.checks or {}
        self._inputs, self.__name__ = problem.inputs, problem.name
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        self.__signature__ = inspect.Signature(
            [inspect.Parameter(name, kind) for name in problem.inputs.names]
        )

    @cached_property
    def _model(self) -> CheckedModel:
        typical = self._inputs.sample(16, random_state=0)
        return CheckedModel(*self._parts, None, self._inputs.columns, typical)

    def __call__(self, *args: Array, **kwargs: Array) -> Array:
        columns = self.__signature__.bind(*args, **kwargs).args
        X = np.stack(np.broadcast_arrays(*columns), axis=-1).astype(float)
        rows = X.reshape(-1, X.shape[-1])
        found = (self._model.run(rows[part]) for part in gen_batches(len(rows), _BLOCK))
        G = [np.hstack([*each.values()][-len(self._parts[2]) :]) for each in found]
        return np.vstack(G).reshape(*X.shape[:-1], -1)


def structure(
    *, quantities: Functions | None = None, checks: Functions, **facts: Any
) -> Callable[[_Model], _Model]:
    """Register a model under its own name, with the `facts` that `problem` takes."""

    def register(model: _Model) -> _Model:
        own = partial(problem, source="sklearn-relia", pf_cov=0.013, group=STRUCTURES)
        own(system="series", **facts)(model)
        build = BUILDERS[model.__name__]

        def build_with_parts() -> Problem:
            found = replace(
                build(),
                model=model,
                quantities={**(quantities or {})},
                checks={**checks},
            )
            return replace(found, limit_state=_AsLimitState(found))

        BUILDERS[model.__name__] = build_with_parts
        return model

    return register


def numbered(name: str, marginals: Sequence[Any]) -> dict[str, Any]:
    """Return the inputs name1, name2, and so on."""
    return {f"{name}{i}": marginal for i, marginal in enumerate(marginals, 1)}


def normal(mean: float, variation: float) -> Any:
    """Return the distribution of this mean and coefficient of variation."""
    return inputs.normal(mean=mean, coef_of_variation=variation)


def lognormal(mean: float, variation: float) -> Any:
    """Return the distribution of this mean and coefficient of variation."""
    return inputs.lognormal(mean=mean, coef_of_variation=variation)


def gumbel(mean: float, variation: float) -> Any:
    """Return the distribution of this mean and coefficient of variation."""
    return inputs.gumbel(mean=mean, coef_of_variation=variation)


def weibull(mean: float, shape: float) -> Any:
    """Return the distribution of this mean and shape."""
    return stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))


def beam_stiffness(length: float) -> Array:
    """Return that of an element of unit EI, for each end's deflection and rotation."""
    unit = [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
    arms = np.array([1, length, 1, length])
    return np.outer(arms, arms) * unit / length**3
