"""The ensemble of SOM-cascade networks and Kriging."""

from typing import Any

from .._typing import LimitStateFunction
from ..inputs import InputModel
from ..learning import GrowingSample, RandomDesign, StableBeta
from ..methods import KernelDensityTail, WeightedAverageSimulation
from ..solvers import ActiveReliability
from ..surrogates import InverseRMSEEnsemble, KrigingRegressor, SOMCascadeRegressor
from ._assemble import assemble, check_inputs
from ._redrawn import RedrawnLowestBeta


def sck(
    limit_state: LimitStateFunction | None = None,
    inputs: InputModel | None = None,
    **solver_params: Any,
) -> ActiveReliability:
    """Assemble the network and Kriging ensemble of Javanmardi and Ahmadi-Nedushan.

    For d inputs, the data grow by 10 d random runs, up to 100 d. Two SOM-cascade
    networks and Kriging are fitted on 70 % of them and weighted by 1 / RMSE on the
    rest. Beta is the lower of a kernel density and a weighted average estimate, each
    from 1000 d samples that are drawn anew at every step. It stops once a member's
    weight reaches 30 and beta has changed by at most 3 %.

    Parameters
    ----------
    limit_state : callable, default=None
        g; None if you give `model` and `checks`, or use `ask` and `tell`.
    inputs : InputModel
        The uncertain inputs.
    **solver_params
        Parameters of `ActiveReliability`, nested ones too. They replace the recipe's.

    Returns
    -------
    solver : ActiveReliability
        Not yet fitted. Its surrogate needs the extra `neural`.

    Notes
    -----
    Departures from the source, and choices where it is silent:

    - The weight of 30 refers to y scaled as in its equations 8 to 10.
    - The paper computes no beta while no member reaches that weight. Here every step
      has one, since a study that is cut short needs a result. So the earlier of the two
      betas may come from such a step.
    - The kernel's bandwidth is Silverman's; the paper gives none.
    - The networks are trained with Bayesian regularisation, since the paper names no
      algorithm. Kriging is tuned by its likelihood, in place of MATLAB's search over
      models. `SOMCascadeRegressor` lists its own departures.

    So few samples leave an error of several percent in beta even on the true g, and
    from about six inputs the weighted average reports that it has not converged.
    ``method=None`` removes both limits.

    References
    ----------
    Javanmardi and Ahmadi-Nedushan, "A Hybrid Neural Network-Kriging Ensemble Framework
    for Efficient Structural Reliability Analysis", 2025.

    Examples
    --------
    >>> from sklearn_relia.datasets import load_problem
    >>> from sklearn_relia.recipes import sck
    >>> problem = load_problem("rc_beam")
    >>> sck(problem.limit_state, problem.inputs, stopping__tol=0.01).max_calls
    400
    """
    d = check_inputs(inputs).dimension
    members = [
        ("network1", SOMCascadeRegressor(max_width="n_features")),
        ("network2", SOMCascadeRegressor(max_width="n_features")),
        ("kriging", KrigingRegressor()),
    ]
    methods = [
        ("kernel_density", KernelDensityTail(1000 * d)),
        ("weighted_average", WeightedAverageSimulation(1000 * d, space="physical")),
    ]
    return assemble(
        limit_state,
        inputs,
        solver_params,
        estimator=InverseRMSEEnsemble(members, refit=False),
        space="physical",
        method=RedrawnLowestBeta(methods),
        design=RandomDesign(10 * d, spread=1.0),
        acquisition=GrowingSample(10 * d),
        stopping=StableBeta(0.03, sizes=10 * d),
        max_calls=100 * d,
    )
