"""Reading from its signature how a limit state wants its inputs."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from .._spelling import closest
from .._typing import Array, LimitStateFunction
from ..exceptions import LimitStateError
from ..inputs import Labeller, Labels, with_labels
from ._formula import check_formula_labels
from ._seeds import SEED, SEED_HINT, last_column_as_seeds

_Parameter = inspect.Parameter
_NO_LABELS = Labeller()


def bind(
    function: LimitStateFunction,
    columns: Mapping[str, int | slice],
    seeded: bool = False,
    labels: Labels | None = None,
) -> Callable[[Array], Any]:
    """Return a callable that hands `function` a copy of X in the form it asks for.

    If `seeded`, X ends in a column of seeds, which the function asks for. It gets the
    `labels` of any categories.
    """
    names = list(columns)
    if not callable(function):
        raise LimitStateError(f"limit_state must be callable; got {function!r}.")
    check_formula_labels(function, labels or {})
    labeller = Labeller(dict(columns), labels or {})
    with_array = functools.partial(_call_with_array, function, labeller=labeller)
    try:
        everything = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # compiled functions may have no signature
        return functools.partial(with_array, None)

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

    by_name = functools.partial(
        _call_with_columns, function, labeller=labeller, seeded=seeded
    )
    if not matched and len(required) <= 1:
        takers = required or [p for p in others if p.kind is not p.KEYWORD_ONLY]
        if takers and seeded:
            labeller = labeller._replace(matrix=takers[0].name)
            matrix = {takers[0].name: slice(0, -1)}
            return functools.partial(by_name, matrix, leading, labeller=labeller)
        if takers or (any_positional and not seeded):
            keyword = takers and takers[0].kind is _Parameter.KEYWORD_ONLY
            return functools.partial(with_array, takers[0].name if keyword else None)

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
    return functools.partial(by_name, dict(columns), leading)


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


def _call_with_array(
    function: LimitStateFunction,
    name: str | None,
    X: Array,
    labeller: Labeller = _NO_LABELS,
) -> Any:
    X = with_labels(X.copy(), labeller.columns, labeller.labels)
    return function(X) if name is None else function(**{name: X})


def _call_with_columns(
    function: LimitStateFunction,
    places: Mapping[str, int | slice] | Sequence[str],
    leading: Sequence[inspect.Parameter],
    X: Array,
    labeller: Labeller = _NO_LABELS,
    seeded: bool = False,
) -> Any:
    if not isinstance(places, Mapping):  # As pickles of 203cf03 have it.
        places = {name: j for j, name in enumerate(places)}
    columns = labeller({name: X[:, place].copy() for name, place in places.items()})
    if seeded:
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
