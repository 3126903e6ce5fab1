"""Reading from its signature how a limit state wants its inputs."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from .._spelling import closest
from .._typing import Array, LimitStateFunction
from ..exceptions import LimitStateError
from ._seeds import SEED, SEED_HINT, last_column_as_seeds

_Parameter = inspect.Parameter


def bind(
    function: LimitStateFunction,
    columns: Mapping[str, int | slice],
    seeded: bool = False,
) -> Callable[[Array], Any]:
    """Return a callable that hands `function` a copy of X in the form it asks for.

    If `seeded`, X ends in a column of seeds, which the function asks for.
    """
    names = list(columns)
    if not callable(function):
        raise LimitStateError(f"limit_state must be callable; got {function!r}.")
    try:
        everything = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # compiled functions may have no signature
        return functools.partial(_call_with_array, function, None)

    kinds = {p.kind for p in everything}
    any_keyword = _Parameter.VAR_KEYWORD in kinds
    any_positional = _Parameter.VAR_POSITIONAL in kinds
    parameters = [
        p for p in everything if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]
    matched = [p.name for p in parameters if p.name in names]
    given = [*names, SEED] if seeded else names
    others = [p for p in parameters if p.name not in given]
    leading = [p for p in parameters if p.kind is p.POSITIONAL_ONLY]
    if seeded and SEED in getattr(function, "keywords", ()):
        raise LimitStateError(
            "functools.partial fixes the seed, but with stochastic=True each run needs "
            "its own. Remove it."
        )
    required = [p for p in others if p.default is p.empty]

    if not matched and len(required) <= 1:
        if seeded and (first := required or others)[:1]:
            matrix = {first[0].name: slice(0, -1)}
            if required or first[0].kind is not _Parameter.KEYWORD_ONLY:
                return functools.partial(_call_with_seeds, function, matrix, leading)
        if required:
            keyword = required[0].kind is _Parameter.KEYWORD_ONLY
            name = required[0].name if keyword else None
            return functools.partial(_call_with_array, function, name)
        positional = any(p.kind is not p.KEYWORD_ONLY for p in others)
        if positional or (any_positional and not seeded):
            return functools.partial(_call_with_array, function, None)

    missing = [name for name in names if name not in matched]
    if required or (missing and not any_keyword):
        raise LimitStateError(_mismatch(names, missing, others))
    if isinstance(function, functools.partial):
        fixed = [name for name in names if name in function.keywords]
        if fixed:
            raise LimitStateError(
                f"functools.partial fixes {fixed}, which the inputs also define. "
                "Remove one of the two; a plain number in InputModel is a constant."
            )
    call = _call_with_seeds if seeded else _call_with_columns
    return functools.partial(call, function, dict(columns), leading)


def has_parameter(function: Callable[..., Any], name: str) -> bool:
    """Tell whether a function asks for `name`, other than through ``**kwargs``."""
    try:
        parameter = inspect.signature(function).parameters.get(name)
    except (TypeError, ValueError):
        return False
    starred = _Parameter.VAR_POSITIONAL, _Parameter.VAR_KEYWORD
    return parameter is not None and parameter.kind not in starred


def takes_one_array(function: LimitStateFunction, names: list[str]) -> bool:
    """Tell whether `function` gets the inputs by position, and not by name."""
    try:
        call = bind(function, dict.fromkeys(names, 0))
    except LimitStateError:  # It asks for a seed, or names a field of many columns.
        named = (name.partition("[")[0] for name in names)
        return has_parameter(function, SEED) and not any(
            has_parameter(function, name) for name in named
        )
    return getattr(call, "func", None) is _call_with_array


def _call_with_array(function: LimitStateFunction, name: str | None, X: Array) -> Any:
    return function(X.copy()) if name is None else function(**{name: X.copy()})


def _call_with_columns(
    function: LimitStateFunction,
    places: Mapping[str, int | slice] | Sequence[str],
    leading: Sequence[inspect.Parameter],
    X: Array,
) -> Any:
    if not isinstance(places, Mapping):  # As pickles of 203cf03 have it.
        places = {name: j for j, name in enumerate(places)}
    columns = {name: X[:, place].copy() for name, place in places.items()}
    positional = [columns.pop(p.name, p.default) for p in leading]
    return function(*positional, **columns)


def _call_with_seeds(
    function: LimitStateFunction,
    places: Mapping[str, int | slice],
    leading: Sequence[inspect.Parameter],
    X: Array,
) -> Any:
    columns = {name: X[:, place].copy() for name, place in places.items()}
    columns[SEED] = last_column_as_seeds(X)
    positional = [columns.pop(p.name, p.default) for p in leading]
    return function(*positional, **columns)


def _mismatch(
    names: Sequence[str], missing: Sequence[str], others: Sequence[inspect.Parameter]
) -> str:
    parts = [f"The limit state's parameters do not match the inputs {list(names)}."]
    for parameter in others:
        if close := closest(parameter.name, missing):
            parts.append(f"{parameter.name!r} is not an input: did you mean {close!r}?")
        elif parameter.default is parameter.empty:
            parts.append(f"{parameter.name!r} is not an input and has no default.")
    if missing:
        parts.append(f"No parameter takes {list(missing)}.")
    parts.append(
        "Name one parameter after each input (**unused takes those that g does not "
        "need), or take a single (n, d) array."
    )
    wants_seed = any(p.name == SEED and p.default is p.empty for p in others)
    return " ".join(parts) + SEED_HINT * wants_seed
