"""Whether a study should stop refining its surrogate, and sample the rest."""

import numpy as np
from scipy.special import ndtr

from ..._judge import STALL
from .._state import StudyState


def is_stalled(state: StudyState) -> bool:
    """Tell whether sampling should end with a narrower interval than refining."""
    n_runs = len(state.g)
    # One more call marks the start of a plan.
    n_left = state.max_calls - state.n_spent - len(state.pending) - 1
    steps = [
        step for step in state.history if step["n_runs"] >= STALL.trend_from * n_runs
    ]
    if (
        state.n_spent < STALL.refining_share * state.max_calls
        or n_runs
        < max(STALL.fewest_runs, STALL.runs_per_input * state.inputs.dimension)
        or n_left < 1
        or len(steps) < 4
        or steps[0]["n_runs"] > (1 + STALL.trend_from) / 2 * n_runs
        # From pass or fail alone, the interval stays wide until late, and then closes.
        or len(np.unique(state.g)) <= 2
    ):
        return False
    runs, pf, error = np.array(
        [[step["n_runs"], step["pf"], step["surrogate_error"]] for step in steps]
    ).T
    rare = np.minimum(pf, 1 - pf)
    if not rare[-1]:
        # There is no region to sample yet.
        return False
    goal = max(STALL.sampling_error / np.sqrt(n_left), state.tol)
    if state.target_beta is not None:
        if (excess := pf[-1] - ndtr(-state.target_beta)) < 0:
            # Only refining and testing runs can show that the target is met.
            return False
        goal = max(goal, excess / rare[-1])
    # The width jumps from step to step, so a power law goes through two medians.
    width = np.log(np.clip(error / np.maximum(rare, 1e-300), 1e-6, 1e6))
    (n_before, before), (n_now, now) = (
        np.median(half, axis=0)
        for half in np.array_split(np.column_stack([np.log(runs), width]), 2)
    )
    rate = np.clip((before - now) / max(n_now - n_before, 1e-9), 0, STALL.fastest_rate)
    at_end = now - rate * (np.log(n_runs + n_left) - n_now)
    return bool(min(at_end, width[-1]) > np.log(goal))
