"""Monte Carlo on a Bayesian-regularised network."""

from typing import Any

from .._typing import LimitStateFunction
from ..inputs import InputModel
from ..learning import GrowingSample, RandomDesign, ThreeStepPf
from ..methods import MonteCarlo
from ..solvers import ActiveReliability
from ..surrogates import FeedForwardRegressor
from ._assemble import assemble, check_inputs


def ann_monte_carlo(
    limit_state: LimitStateFunction | None = None,
    inputs: InputModel | None = None,
    **solver_params: Any,
) -> ActiveReliability:
    """Assemble Monte Carlo on a network that is trained on growing data sets.

    The random runs number 30, 50, 100, 250, then 250 more up to 2000, then 1000 more up
    to 10,000. Each set trains a new Bayesian-regularised network, which stops early on
    15 % of the rows. The study ends when Pf fluctuates by less than 1 % over three
    sets.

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

    - The network has one hidden layer of 10 neurons. The thesis adds layers until a
      test set fits well enough; pass a search as `estimator` for that. With no search
      there is no test set, and its 15 % of the rows go to training.
    - The mean of ten Monte Carlo runs is one pooled run, as precise as ten with a
      coefficient of variation of 5 % each. It is capped at 4 million samples, which
      binds for Pf below 1e-3; ``method__max_calls`` raises the cap.
    - All steps share their Monte Carlo samples, so that the stopping rule sees changes
      of the network and not sampling noise.
    - `pf_` is that of the last network, to which the interval belongs. The thesis
      reports the mean of the last three, which is in `stop_reason_`.

    References
    ----------
    "Application of Artificial Neural Networks to Structural Reliability Problems",
    thesis, sections 5.1, 6.1 and 6.6.

    Examples
    --------
    >>> from sklearn_relia.datasets import load_problem
    >>> from sklearn_relia.recipes import ann_monte_carlo
    >>> problem = load_problem("portal_frame")
    >>> ann_monte_carlo(None, problem.inputs).ask().shape
    (30, 3)
    """
    sizes = (30, 50, 100, *range(250, 2001, 250), 3000)
    return assemble(
        limit_state,
        check_inputs(inputs),
        solver_params,
        estimator=FeedForwardRegressor(solver="bayesian", early_stopping=True),
        space="physical",
        method=MonteCarlo(target_cov=0.05 / 10**0.5, max_calls=4_000_000),
        design=RandomDesign(sizes[0], spread=1.0),
        acquisition=GrowingSample(sizes),
        stopping=ThreeStepPf(0.01, sizes=sizes),
        max_calls=10_000,
    )
