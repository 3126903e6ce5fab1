"""The one run that tells scatter from a g that is only hard to learn."""

import numpy as np

from ..._judge import UNDECLARED
from ..._typing import Array
from ...inputs import REPEAT_STEP, field_modes, repeated_rows, scatter_names
from .._state import StudyState


def run_to_repeat(state: StudyState) -> Array | None:
    """Return a run to make again, if forecasts keep missing and none was repeated."""
    inputs, errors = state.inputs, state.forecast_errors
    # Each run has fine modes of its fields, which are known to act as scatter.
    if errors is None or scatter_names(inputs) or field_modes(inputs):
        return None
    latest = errors[~np.isnan(errors).any(axis=1)][-UNDECLARED.n_forecasts :]
    # A program that gives the same result at different points would do so at one.
    if not len(latest) or 2 * len(np.unique(state.g)) < len(state.g):
        return None
    if np.quantile(latest, 0.25, axis=0).max() <= UNDECLARED.suspect:
        return None
    if len(repeated_rows(np.vstack([state.U, state.pending]))[0]):
        return None
    own = np.unique(state.g, return_index=True, return_counts=True)
    row = own[1][np.lexsort([np.abs(own[0]), own[2]])[0]]
    return inputs.to_physical(state.U[[row]] + REPEAT_STEP)
