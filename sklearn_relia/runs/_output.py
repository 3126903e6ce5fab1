"""Turning what a limit state returned into an (n, m) array."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._typing import Array
from ..exceptions import LimitStateError

POINTWISE_HINT = (
    "If the function handles one point at a time, wrap it in "
    "sklearn_relia.runs.pointwise(function)."
)


def as_modes(output: Any, n_rows: int, subject: str = "The limit state") -> Array:
    """Return `output` as a new float array of shape (n_rows, m)."""
    if output is None:
        raise LimitStateError(f"{subject} returned None: is `return` missing?")
    # Decided by type and never by shape, which says nothing when n == m.
    columns = (
        isinstance(output, tuple | list)
        and len(output) > 0
        and not isinstance(output[0], tuple | list)
        and np.ndim(output[0]) > 0
    )
    if columns:
        parts = [as_real(part, subject) for part in output]
        if any(part.shape not in ((n_rows,), (n_rows, 1)) for part in parts):
            shapes = sorted({part.shape for part in parts})
            raise LimitStateError(
                f"{subject} returned {len(parts)} arrays of shape {shapes} for "
                f"{n_rows} points; each must be one mode, of shape ({n_rows},). "
                + POINTWISE_HINT
            )
        return np.column_stack(parts)

    G = as_real(output, subject)
    if G.shape == (n_rows,) or (G.ndim == 0 and n_rows == 1):
        return G.reshape(n_rows, 1)
    if G.ndim == 2 and len(G) == n_rows and G.size:
        return G
    transposed = G.ndim == 2 and G.shape[1] == n_rows
    raise LimitStateError(
        f"{subject} returned shape {G.shape} for {n_rows} points; expected "
        f"({n_rows},), or ({n_rows}, m) for m failure modes. "
        + ("Modes go in columns: use np.column_stack. " if transposed else "")
        + POINTWISE_HINT
    )


def as_real(output: Any, subject: str = "The limit state") -> Array:
    """Return `output` as a new float array, or say why it is not a margin."""
    try:
        values = np.asarray(output)
        if values.dtype.kind == "O":
            values = np.array(values.tolist())
        if values.dtype.kind == "O":
            values = values.astype(float)
    except (TypeError, ValueError) as error:
        raise LimitStateError(
            f"{subject} returned a {type(output).__name__} that is not an "
            f"array of numbers of one shape. {POINTWISE_HINT}"
        ) from error
    if values.dtype.kind == "b":
        raise LimitStateError(
            f"{subject} returned booleans. Return the margin itself, such as "
            "resistance - load: failure is g <= 0."
        )
    if values.dtype.kind == "c":
        raise LimitStateError(
            f"{subject} returned complex numbers; g must be real. Look for a "
            "root or a fractional power of a negative number."
        )
    if values.dtype.kind not in "fiu":
        raise LimitStateError(
            f"{subject} must return numbers; got dtype {values.dtype}."
        )
    values = values.astype(float)
    if np.ma.isMaskedArray(output):
        values[np.ma.getmaskarray(output)] = np.nan
    return values


def texts_or_floats(values: Any) -> Array:
    """Return an argument as an array of labels if it holds texts, or else of floats."""
    array = np.asarray(values)
    is_text = array.dtype.kind == "U" or (array.size and isinstance(array.flat[0], str))
    return array.astype(str if is_text else float, copy=False)


def point_in_words(point: Mapping[str, Any]) -> str:
    """Return the inputs of one run for a message; a field only by its range."""
    return ", ".join(f"{name}={_in_words(x)}" for name, x in point.items())


def _in_words(value: Any) -> str:
    if np.ndim(value) and np.asarray(value).dtype == object:
        return f"[{', '.join(map(_in_words, value))}]"
    if isinstance(value, str):
        return repr(str(value))
    if np.ndim(value):
        return f"{np.min(value):.8g} to {np.max(value):.8g}"
    # A seed needs all its digits.
    return str(value) if isinstance(value, int | np.integer) else f"{value:.8g}"
