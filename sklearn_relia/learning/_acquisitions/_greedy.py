"""Picking several points that differ in what they teach."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from ..._typing import Array
from .._state import StudyState

_SAME_POINT = 1e-6
# Each planned run uses up one of a study's 600 draws, so further ones reveal nothing.
MOST_PLANNED = 600


def is_new(U: Array, state: StudyState) -> Array:
    """Tell which points are neither run nor pending."""
    taken = np.vstack([state.U, state.pending])
    return cdist(U, taken, "chebyshev").min(axis=1) > _SAME_POINT


def pick_greedily(
    state: StudyState,
    U: Array,
    draws: Array | None,
    score: Callable[[Array], Array],
    n: int,
    modes: Array | None = None,
) -> Array:
    """Return the `n` best of the points `U`, in physical units.

    `score` gets residuals (n_modes, n_points, n_draws): unit vectors at first, from
    which each pending or picked point removes what its run would reveal. If it
    reads only some `modes`, it gets only those.
    """
    planned = state.pending
    if len(planned) > MOST_PLANNED:
        planned = planned[np.argsort(cdist(planned, U).min(axis=1))[:MOST_PLANNED]]
    if draws is None or len(planned):
        draws = state.draw(np.vstack([U, planned]))
    if modes is not None and len(modes) < draws.shape[2]:
        draws = draws[:, :, modes]
    residuals = np.ascontiguousarray((draws - draws.mean(axis=0)).T)
    residuals /= np.maximum(np.linalg.norm(residuals, axis=2, keepdims=True), 1e-300)
    for pending in range(len(U), residuals.shape[1]):
        _reveal(residuals, pending)
    residuals = residuals[:, : len(U)]

    free, picks = is_new(U, state), []
    for _ in range(min(n, MOST_PLANNED)):
        if not free.any():
            break
        pick = np.flatnonzero(free)[np.argmax(score(residuals)[free])]
        picks.append(pick)
        free &= np.abs(U - U[pick]).max(axis=1) > _SAME_POINT
        if len(picks) < n:
            _reveal(residuals, pick)
    # More points than there are candidates: spread the rest over the inputs.
    rest = 1.5 * state.rng.standard_normal((n - len(picks), U.shape[1]))
    return state.inputs.to_physical(np.vstack([U[picks], rest]))


def _reveal(residuals: Array, point: int) -> None:
    for mode in residuals:
        seen = mode[point].copy()
        mode -= np.outer(mode @ seen / (seen @ seen + 1e-6), seen)
