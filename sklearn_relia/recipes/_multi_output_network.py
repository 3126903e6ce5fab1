"""One network for all modes of a system."""

import math
from typing import Any

from .._typing import LimitStateFunction
from ..inputs import InputModel
from ..learning import GrowingLatinHypercube, LatinHypercube, StablePf
from ..methods import MonteCarlo
from ..solvers import ActiveReliability
from ..surrogates import FeedForwardRegressor
from ._assemble import assemble, check_inputs


def multi_output_network(
    limit_state: LimitStateFunction | None = None,
    inputs: InputModel | None = None,
    **solver_params: Any,
) -> ActiveReliability:
    """Assemble the multiple-output network of Kroetz and Santos.

    One network with three shrinking layers, trained by Adam, predicts every mode. Pf
    comes from a million Monte Carlo samples, and the Latin hypercube grows until Pf
    settles. Pass `system` with the other parameters.

    The paper's rivals take ``multioutput="separate"``. That alone gives a network for
    each mode. Add ``estimator=KrigingRegressor(trend="linear")`` for its Kriging, or
    ``estimator=PolynomialChaosRegressor(marginals=inputs, degree=3, truncation=1.0,
    solver="least_squares")`` for its polynomial chaos.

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

    - The paper stops within 1 % of the known Pf. Here the study stops when Pf changes
      by at most 1 % from one step to the next, on the same Monte Carlo samples. With
      `ask` and `tell`, tell each block whole, since every `tell` is a step.
    - Its text gives no sizes. Ours are 50, 100, 200 and so on up to 1600. They start
      at the first that exceeds the number of terms of a cubic, and at 400 at most.
    - Each hypercube refines the one before, so that no run is wasted.
    - The paper gives no range for them. Ours are twice as wide as the inputs: otherwise
      few runs fail, and the network underestimates Pf. The cubic chaos does better on
      plain ones, with ``design__spread=1`` and ``acquisition__spread=1``.
    - The layers' widths, Adam's settings and the validation share of 15 % are those of
      `FeedForwardRegressor`; the paper gives none.

    References
    ----------
    Kroetz and Santos, "Performance Comparison between Multiple-Output Artificial Neural
    Networks and Classic Surrogate Models for System Reliability Problems", 2023.

    Examples
    --------
    >>> from sklearn_relia.datasets import load_problem
    >>> from sklearn_relia.recipes import multi_output_network
    >>> problem = load_problem("series_two_mode")
    >>> solver = multi_output_network(None, problem.inputs, system="series")
    >>> solver.multioutput
    'joint'
    """
    # Room for the paper's cubic chaos, since all its surrogates share their runs.
    n_terms = math.comb(check_inputs(inputs).dimension + 3, 3)
    first = next((n for n in (50, 100, 200) if n > n_terms), 400)
    return assemble(
        limit_state,
        inputs,
        solver_params,
        estimator=FeedForwardRegressor("kroetz", solver="adam", early_stopping=True),
        space="physical",
        multioutput="joint",
        method=MonteCarlo(1_000_000),
        design=LatinHypercube(first, spread=2.0),
        acquisition=GrowingLatinHypercube(spread=2.0),
        stopping=StablePf(0.01, n_steps=1),
        max_calls=1600,
    )
