"""AK-MCS: active Kriging on a Monte Carlo population."""

from typing import Any

from .._typing import LimitStateFunction
from ..inputs import InputModel
from ..learning import MinimumU, RandomDesign, UFunction
from ..methods import MonteCarlo
from ..solvers import ActiveReliability
from ..surrogates import KrigingRegressor
from ._assemble import assemble, check_inputs


def ordinary_kriging() -> KrigingRegressor:
    """Return the model of the AK methods: constant trend, Gaussian kernel, no noise."""
    return KrigingRegressor(
        trend="constant", kernel="squared_exponential", noise=0.0, warm_start=True
    )


def ak_mcs(
    limit_state: LimitStateFunction | None = None,
    inputs: InputModel | None = None,
    **solver_params: Any,
) -> ActiveReliability:
    """Assemble AK-MCS (Echard, Gayton and Lemaire 2011).

    Ordinary Kriging starts from a dozen random runs. Each step runs the Monte Carlo
    sample with the lowest U, until U is at least 2 at every sample.

    Parameters
    ----------
    limit_state : callable, default=None
        g; None if you give `model` and `checks`, or use `ask` and `tell`.
    inputs : InputModel
        The uncertain inputs.
    **solver_params
        Parameters of `ActiveReliability`, nested ones included. They win.

    Returns
    -------
    solver : ActiveReliability
        Not yet fitted.

    Notes
    -----
    Departures from the paper:

    - Above 10 inputs the first design has d + 2 runs. It is drawn from the inputs,
      apart from the population.
    - The population grows to a coefficient of variation of 5 % at every step, not only
      after learning. It is capped at 1e7, which suits Pf above 4e-5.
    - U is computed on the at most 20,000 samples that `MonteCarlo` keeps, which favour
      the surroundings of g = 0.
    - The study does not stop while the surrogate finds no failure.
    - Length scales maximise the restricted likelihood under weak priors.

    Examples
    --------
    >>> from sklearn_relia.inputs import InputModel, normal
    >>> from sklearn_relia.recipes import ak_mcs
    >>> inputs = InputModel({"r": normal(mean=20, std=3), "s": normal(mean=10, std=4)})
    >>> ak_mcs(lambda r, s: r - s, inputs).ask().shape
    (12, 2)
    """
    return assemble(
        limit_state,
        inputs,
        solver_params,
        estimator=ordinary_kriging(),
        method=MonteCarlo(target_cov=0.05, max_calls=10_000_000),
        design=RandomDesign(max(12, check_inputs(inputs).dimension + 2), spread=1.0),
        acquisition=UFunction(pool="population"),
        stopping=MinimumU(),
    )
