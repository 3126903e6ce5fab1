"""The decorator that makes a limit state a benchmark problem."""

import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .._typing import Array, LimitStateFunction, SystemSpec
from ..inputs import InputModel, normal
from ._problem import Problem

JAVANMARDI = "Javanmardi & Ahmadi-Nedushan 2025"
THESIS = "ANN thesis (n.d.)"
TENG = "Teng et al. 2026"
KROETZ = "Kroetz & Santos 2023"
GARAKANINEZHAD = "Garakaninezhad & Bastami 2019"

BUILDERS: dict[str, Callable[[], Problem]] = {}
SIMULATIONS: set[str] = set()
STRUCTURES: set[str] = set()

_Function = TypeVar("_Function", bound=LimitStateFunction)


def problem(
    *,
    marginals: Callable[[], dict[str, Any]],
    correlation: Callable[[], dict[tuple[str, str], float]] | None = None,
    system: SystemSpec = None,
    pf: float,
    pf_cov: float = 0.001,
    source: str,
    paper_pf: float | None = None,
    paper_calls: int | None = None,
    model: str,
    erratum: str | None = None,
    stand_in: str | None = None,
    note: str | None = None,
    group: set[str] | None = None,
) -> Callable[[_Function], _Function]:
    """Register a limit state under its own name.

    `marginals` and `correlation` are functions, so that an import builds no
    distribution. The limit state is returned as it is, so it pickles by name. A
    problem of our own joins a `group`.
    """

    def register(limit_state: _Function) -> _Function:
        def build() -> Problem:
            status = [
                f"Stand-in: {stand_in}" if stand_in else "Not a stand-in.",
                f"Erratum: {erratum}" if erratum else "No known errata.",
            ]
            paragraphs = [
                model,
                f"Source: {source}.",
                *(status if group is None else []),
                *([f"Note: {note}"] if note else []),
            ]
            return Problem(
                limit_state,
                InputModel(marginals(), correlation() if correlation else None),
                system,
                pf,
                "\n\n".join(
                    textwrap.fill(" ".join(text.split()), 79, break_on_hyphens=False)
                    for text in paragraphs
                ),
                name=limit_state.__name__,
                pf_cov=pf_cov,
                paper_pf=paper_pf,
                paper_calls=paper_calls,
                source=source,
                stand_in=stand_in is not None,
            )

        BUILDERS[limit_state.__name__] = build
        if group is not None:
            group.add(limit_state.__name__)
        return limit_state

    return register


def as_columns(*modes: Array) -> Array:
    """Return the modes side by side, along a new last axis."""
    return np.stack(np.broadcast_arrays(*modes), axis=-1)


def standard_normals(count: int) -> dict[str, Any]:
    """Return the marginals x1, x2, ..., each of them N(0, 1)."""
    return {f"x{i}": normal(mean=0, std=1) for i in range(1, count + 1)}
