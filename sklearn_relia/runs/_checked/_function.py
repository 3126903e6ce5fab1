"""A function that gets its arguments by name: a quantity, a model or a check."""

import functools
import inspect
import unicodedata
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from ..._spelling import did_you_mean
from ..._typing import Array
from ...exceptions import LimitStateError
from .._formula import Formula
from .._layout import as_columns
from .._output import POINTWISE_HINT
from .._seeds import SEED, SEED_HINT

_MOST_LISTED = 30
_NO_SEED = " Only the model gets the seed of a run, with stochastic=True."
_SHAPES = (
    " An array (n,) meets one of shape (n, k) as name[:, None], and max(axis=1) is the "
    "largest of each point."
)


class NamedFunction:
    """Messages call it by its `subject`, such as "The check 'drift'"."""

    def __init__(self, subject: str, function: Any) -> None:
        self.subject = subject
        self.function = Formula(function) if isinstance(function, str) else function
        self.optional, self.takes_all = list[str](), False
        self._leading: list[inspect.Parameter] = []
        if isinstance(self.function, Formula):
            self.parameters, self.optional = [*self.function.names, "pi"], ["pi"]
            return
        try:
            every = inspect.signature(function).parameters.values()
        except (TypeError, ValueError):
            raise LimitStateError(
                f"{subject} must be a formula, or a function whose parameters have "
                f"names; got {function!r:.80}."
            ) from None
        named = [p for p in every if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        self.parameters = [p.name for p in named]
        self.optional = [p.name for p in named if p.default is not p.empty]
        self.takes_all = any(p.kind is p.VAR_KEYWORD for p in every)
        self._leading = [p for p in named if p.kind is p.POSITIONAL_ONLY]

    def unknown(self, known: Collection[str]) -> list[str]:
        """Return the names that it needs, and that are not `known`."""
        spelled = _spellings(known)
        return [
            name
            for name in self.parameters
            if name not in spelled and name not in self.optional
        ]

    def reads(
        self, known: Collection[str], whole: Collection[str] = (), is_slow: bool = False
    ) -> list[str]:
        """Return the names that it gets; it gets those of the `whole` only by name."""
        spelled = _spellings([*known, *whole])
        for name in self.unknown(spelled):
            listed = ", ".join([*known][:_MOST_LISTED])
            listed += ", ..." * (len(known) > _MOST_LISTED)
            raise LimitStateError(
                f"{self.subject} asks for {name!r}, but it can read only {listed}."
                + did_you_mean(name, known)
                + (SEED_HINT if is_slow else _NO_SEED) * (name == SEED)
            )
        names = [spelled[name] for name in self.parameters if name in spelled]
        names += [name for name in known if self.takes_all and name not in names]
        if isinstance(self.function, functools.partial):
            for name in self.function.keywords.keys() & set(names):
                raise LimitStateError(
                    f"{self.subject} has {name!r} fixed by functools.partial, but that "
                    "name is also an input, a quantity or an output. Remove one."
                )
        return names

    def call(self, values: Mapping[str, Array]) -> Any:
        """Return its result for copies of these values, which it may overwrite."""
        if isinstance(self.function, Formula):
            return self.function.columns(values)
        given = {
            name if _normal(name) not in self.parameters else _normal(name): v.copy("K")
            for name, v in values.items()
        }
        leading = [given.pop(p.name, p.default) for p in self._leading]
        return self.function(*leading, **given)

    def __call__(self, values: Mapping[str, Array], n_rows: int) -> Array:
        """Return the result of a cheap function, (n,) or (n, k)."""
        try:
            # Callers look for NaN, and say where it arose.
            with np.errstate(all="ignore"):
                result = self.call(values)
        except Exception as error:
            text = f"{type(error).__name__}: {str(error).strip().rstrip('.')}."
            text += _SHAPES * ("broadcast" in text)
            text += f" {POINTWISE_HINT}" * ("ambiguous" in text or "scalar" in text)
            raise LimitStateError(f"{self.subject} raised {text}") from error
        if not values and np.size(result) == 1:
            result = np.full(n_rows, np.ravel(result)[0])
        if isinstance(result, Mapping):
            raise LimitStateError(
                f"{self.subject} returned a dict. Give a dict of functions instead."
            )
        return as_columns(result, n_rows, self.subject)

    def check_rows_apart(self, values: Mapping[str, Array], n_rows: int) -> Array:
        """Return the same, but raise if one point's result depends on the others."""
        whole = self(values, n_rows)
        size = np.abs(whole[np.isfinite(whole)]).max(initial=0)
        for rows in (np.arange(n_rows)[::-3], np.array([1, 2]), np.array([1])):
            part = self({n: v[rows] for n, v in values.items()}, len(rows))
            if part.shape != whole[rows].shape or not np.allclose(
                part, whole[rows], 1e-5, 1e-6 * size, equal_nan=True
            ):
                raise LimitStateError(
                    f"{self.subject} mixes rows: its result for one point changes with "
                    f"the other points, or from call to call.{_SHAPES}"
                )
        return whole


def named_functions(given: Any, kind: str) -> dict[str, NamedFunction]:
    """Return a user's dict of quantities or of checks."""
    for name in given:
        if not isinstance(name, str) or not name.strip():
            raise LimitStateError(
                f"Each {kind} needs a text as its name; got {name!r}."
            )
    return {n: NamedFunction(f"The {kind} {n!r}", f) for n, f in given.items()}


def _normal(name: str) -> str:
    # Python reads the names of parameters in this form.
    return unicodedata.normalize("NFKC", name)


def _spellings(names: Collection[str]) -> dict[str, str]:
    forms: list[Callable[[str], str]] = [
        _normal,
        functools.partial(unicodedata.normalize, "NFC"),
        str,
    ]
    return {form(name): name for form in forms for name in names}
