"""Multi-gene genetic programming, on runs from an adaptive Metropolis chain."""

from typing import Any

from .._typing import LimitStateFunction
from ..inputs import InputModel
from ..learning import AdaptiveMetropolis, RandomDesign, StablePf
from ..methods import ImportanceSampling
from ..solvers import ActiveReliability
from ._assemble import assemble, check_inputs
from ._near_limit_state import LimitStateMultiGene


def mggp_metropolis(
    limit_state: LimitStateFunction | None = None,
    inputs: InputModel | None = None,
    **solver_params: Any,
) -> ActiveReliability:
    """Assemble the method of Garakaninezhad and Bastami (2019).

    Multi-gene genetic programming finds a formula for g, and Pf is sampled on that
    formula. An adaptive Metropolis chain adds one run a step, until Pf has settled.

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
        Unfitted. After `fit`, ``solver.estimator_.estimators_[0].to_sympy()`` is the
        formula of the first mode, in physical units.

    Notes
    -----
    These depart from the paper, or settle what it leaves open:

    - Its examples take the first runs from the chain, in numbers set for each problem
      (15 to 130). Here they are random, and spread as widely as the default design.
      There are 8 for each input, and at least 15.
    - The search has the 200 individuals and 200 generations of its first example, and
      up to 16 genes, within its range of 8 to 20. Nothing is tuned to the problem.
    - The paper leaves the functions open. Besides the four operations there are min,
      max and abs, without which no formula follows the kinks of a system.
    - Runs near g = 0 weigh more in the fit, as they would if the chain had placed them.
    - Each step has two searches, from the last population and from a new one, and keeps
      the better. One population alone grows alike, and keeps a wrong formula. A search
      ends after 10 generations without gain: more generations, deeper genes and exp
      gave no steady gain. A study that is resumed starts from a new population.
    - The paper does not give the chain's target. A chain on real runs stays in one
      failure region, so this one moves on the formula, and its end is run.
    - Pf must change by at most 2 % eight times in a row, where Eq. 10 asks once: one
      more run often leaves a wrong formula as it was.
    - Pf comes from importance sampling, which its step 5 allows. Its examples use
      crude Monte Carlo, which is ``method=MonteCarlo(...)``.
    - The paper fits one formula to the least of a system's modes. For that, return the
      least as one g. With `system`, each mode gets its own formula.
    - `AdaptiveMetropolis` and `MultiGeneRegressor` list their own departures.

    References
    ----------
    Garakaninezhad and Bastami (2019), An evolutionary approach for structural
    reliability.

    Examples
    --------
    >>> from sklearn_relia.datasets import load_problem
    >>> from sklearn_relia.recipes import mggp_metropolis
    >>> problem = load_problem("cubic_rare")
    >>> mggp_metropolis(problem.limit_state, problem.inputs).design
    RandomDesign(n_samples=16)
    """
    n_first = max(15, 8 * check_inputs(inputs).dimension)
    return assemble(
        limit_state,
        inputs,
        solver_params,
        estimator=LimitStateMultiGene(
            population_size=200,
            generations=200,
            max_genes=16,
            function_set=("add", "sub", "mul", "div", "min", "max", "abs"),
            n_iter_no_change=10,
            warm_start=True,
        ),
        space="physical",
        method=ImportanceSampling(target_cov=0.01),
        design=RandomDesign(n_first),
        acquisition=AdaptiveMetropolis(target="surrogate"),
        stopping=StablePf(0.02, n_steps=8),
        max_calls=n_first + 300,
    )
