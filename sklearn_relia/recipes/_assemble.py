"""Joining a recipe's parts with the user's changes."""

from typing import Any

from .._typing import LimitStateFunction
from ..exceptions import InputError
from ..inputs import InputModel
from ..solvers import ActiveReliability
from ..surrogates import (
    AveragedKrigingRegressor,
    MultiOutputKrigingRegressor,
    Posterior,
    runs_to_judge,
)


def check_inputs(inputs: Any) -> InputModel:
    """Return `inputs`, from which recipes take the sizes of their parts."""
    if not isinstance(inputs, InputModel):
        raise InputError(f"A recipe needs inputs=InputModel(...); got {inputs!r}.")
    return inputs


def assemble(
    limit_state: LimitStateFunction | None,
    inputs: InputModel | None,
    changes: dict[str, Any],
    **parts: Any,
) -> ActiveReliability:
    """Return an unfitted solver of `parts`; `changes` may be nested, and win."""
    # The paper's own acquisition and stopping rule already judge the regressor.
    max_runs = runs_to_judge(check_inputs(inputs).n_features)
    posterior: Posterior
    if changes.get("checks") is None:
        posterior = AveragedKrigingRegressor(max_runs=max_runs, use_estimator=False)
    else:
        posterior = MultiOutputKrigingRegressor()
    solver = ActiveReliability(
        limit_state=limit_state, inputs=inputs, posterior=posterior, **parts
    )
    return solver.set_params(**changes)
