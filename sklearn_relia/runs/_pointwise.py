"""Limit states written for one point at a time."""

import functools
import inspect
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._typing import LimitStateFunction
from ..exceptions import LimitStateError
from ._layout import stacked
from ._output import as_real


def pointwise(function: LimitStateFunction) -> LimitStateFunction:
    """Turn a function of one point into a limit state.

    Parameters
    ----------
    function : callable
        Takes one float for each input, by name, or one array of shape (d,).
        Returns a number, or m numbers for m failure modes. A `model` may return a dict
        of numbers and lists of numbers.

    Returns
    -------
    limit_state : callable
        Has the signature of `function`, takes columns or an (n, d) array, and calls
        `function` once for each row. It can be pickled if `function` can.

    Examples
    --------
    >>> from sklearn_relia.runs import pointwise
    >>> @pointwise
    ... def margin(resistance, load):
    ...     return resistance - max(load, 0.0)
    >>> margin(resistance=[5.0, 5.0], load=[-1.0, 7.0])
    array([ 5., -2.])
    """
    if not callable(function):
        raise LimitStateError(f"pointwise needs a callable; got {function!r}.")
    return function if isinstance(function, _Pointwise) else _Pointwise(function)


class _Pointwise:
    def __init__(self, function: LimitStateFunction) -> None:
        self.function = function
        functools.update_wrapper(self, function, updated=())

    def __repr__(self) -> str:
        return f"pointwise({self.function!r})"

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        lengths = {len(v) for v in (*args, *kwargs.values()) if np.ndim(v)}
        if not lengths:
            output = self.function(*args, **kwargs)
            return output if isinstance(output, Mapping) else as_real(output)
        if len(lengths) > 1:
            raise LimitStateError(f"Columns differ in length: {sorted(lengths)}.")
        n_rows = lengths.pop()
        positional = [_rows(value, n_rows) for value in args]
        named = {name: _rows(value, n_rows) for name, value in kwargs.items()}

        results: list[Any] = []
        for i in range(n_rows):
            output = self.function(
                *(rows[i] for rows in positional),
                **{name: rows[i] for name, rows in named.items()},
            )
            if isinstance(output, Mapping):
                results.append(output)
                continue
            values = as_real(output).squeeze()
            if values.ndim > 1 or (results and values.shape != np.shape(results[0])):
                raise LimitStateError(
                    "A pointwise function must return one number, or the same count "
                    f"of numbers at every point; row {i} gave shape {values.shape}."
                )
            results.append(values)
        return stacked(results)

    def __get__(self, instance: Any, owner: type | None = None) -> "_Pointwise":
        """Bind like a plain function, so that methods can be decorated."""
        if instance is None or not inspect.isfunction(self.function):
            return self
        return _Pointwise(self.function.__get__(instance, owner))

    def __reduce__(self) -> tuple[Any, ...]:
        # pickle finds a function by its name. As a decorator we have taken that
        # name, so point it at the attribute where the function now lives.
        function = self.function
        if inspect.isfunction(function):
            found: Any = sys.modules.get(function.__module__)
            for part in function.__qualname__.split("."):
                found = getattr(found, part, None)
            if isinstance(found, _Pointwise) and found.function is function:
                function.__qualname__ += ".function"
        return _Pointwise, (function,)


def _rows(value: Any, n_rows: int) -> list[Any]:
    if not np.ndim(value):
        return [value] * n_rows
    array = np.asarray(value)
    return array.tolist() if array.ndim == 1 else list(array)
