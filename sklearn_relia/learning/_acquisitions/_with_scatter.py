"""The runs that teach most of a model with scatter, which none reveals in full.

A run shows the median of g with an error of one scale, and the log of that scale with
a variance of 1/2. Each pick takes what it would show out of the posterior's draws, as
in an ensemble square-root filter. A point that has been run competes with the new ones.
"""

import numpy as np

from ..._typing import Array
from ...inputs import Points, at_median_scatter, scatter_names
from .._state import StudyState

_N_NEW, _N_REPEATS, _MOST_PENDING = 80, 30, 200


def pick_with_scatter(state: StudyState, n: int) -> Array:
    """Return the `n` runs that remove most variance of g where its sign is in doubt."""
    candidates, rng = state.candidates, state.rng
    stake = candidates.weights * (candidates.doubt + 1e-12)
    new = rng.choice(len(stake), _N_NEW, p=stake / stake.sum())
    old = np.arange(len(state.U))[-_N_REPEATS:]
    sites = [candidates.U[new], state.U[old], state.pending[-_MOST_PENDING:]]
    U, n_free = at_median_scatter(state.inputs, np.vstack(sites)), len(new) + len(old)
    modes = np.unique(candidates.mode)
    moved, scales = _one_scale_out(state, U, modes)

    draws = state.draw(np.vstack([candidates.U, U, moved]))[:, :, modes].T
    # A few wild draws would decide every correlation.
    low, high = np.quantile(draws, [0.02, 0.98], axis=2, keepdims=True)
    draws = np.clip(draws, low, high)
    draws = (draws - draws.mean(axis=2, keepdims=True)) / np.sqrt(draws.shape[2])
    targets, medians, outer = np.split(draws, [len(stake), -len(U)], axis=1)
    targets /= np.linalg.norm(targets, axis=2, keepdims=True) + 1e-300
    targets *= np.sqrt(stake * (candidates.mode == modes[:, None]))[..., None]
    signals = np.stack([medians, np.sqrt(2) * (outer - medians)], axis=2)
    signals /= scales[..., None, None]

    picks = []
    for turn in range(n_free - len(U), n):
        site = len(U) + turn
        if turn >= 0:
            shown = signals[:, :n_free].reshape(len(modes), 2 * n_free, -1)
            gains = np.square(shown @ targets.mT).sum(axis=2)
            gains /= 1 + np.square(shown).sum(axis=2)
            picks.append(site := gains.reshape(len(modes), -1, 2).sum((0, 2)).argmax())
        for own, aims in zip(signals, targets, strict=True):
            for signal in own[site]:
                _reveal(signal.copy(), own, aims)
    X = np.vstack([state.inputs.to_physical(U[: len(new)]), state.X[old]])
    return X[picks]


def _one_scale_out(state: StudyState, U: Array, modes: Array) -> tuple[Array, Array]:
    """Return the points at one std of the scatter, and each mode's scale there."""
    posterior, d = state.estimator.posterior_, U.shape[1]
    steps = np.eye(d)[-len(scatter_names(state.inputs)) :]
    median, *others = (
        posterior.mean(Points(state.inputs, U=U + step))[:, modes]
        for step in [0 * steps[0], *steps]
    )
    slopes = (np.array(others) - median).T
    scales = np.linalg.norm(slopes, axis=2) + 1e-9 * np.abs(median).max() + 1e-150
    nearest = np.abs(median.T / scales).argmin(axis=0), np.arange(len(U))
    return U - slopes[nearest] / scales[nearest][:, None] @ steps, scales


def _reveal(signal: Array, *draws: Array) -> None:
    """Condition draws on a `signal` that is seen with an error of variance 1."""
    variance = signal @ signal + 1e-300
    share = (1 - 1 / np.sqrt(1 + variance)) / variance
    for each in draws:
        each -= (share * (each @ signal))[..., None] * signal
