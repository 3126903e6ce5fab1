"""AK-IS: FORM, then active Kriging on an importance sample."""

from typing import Any

from .._typing import LimitStateFunction
from ..inputs import InputModel
from ..learning import AxialDesign, DesignPointFirst, MinimumU, UFunction
from ..methods import ImportanceSampling
from ..solvers import ActiveReliability
from ._ak_mcs import ordinary_kriging
from ._assemble import assemble, check_inputs


def ak_is(
    limit_state: LimitStateFunction | None = None,
    inputs: InputModel | None = None,
    **solver_params: Any,
) -> ActiveReliability:
    """Assemble AK-IS (Echard, Gayton, Lemaire and Relun 2013).

    A FORM search on g gives the first runs, which all count as calls. Ordinary Kriging
    in standard normal space then runs the importance sample with the lowest U, until U
    is at least 2 at every sample. Like FORM, it can miss a second failure region.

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

    - The search is HL-RF with forward differences of 0.1, moves of at most 4, and at
      most 10 iterations.
    - The sample is not centred once on the result of the search. At each step it covers
      every failure region of the surrogate, and a part of it looks in other directions.
    - It grows to a coefficient of variation of 5 % at every step.
    - Length scales maximise the restricted likelihood under weak priors.

    Examples
    --------
    >>> from sklearn_relia.inputs import InputModel, normal
    >>> from sklearn_relia.recipes import ak_is
    >>> inputs = InputModel({"r": normal(mean=20, std=3), "s": normal(mean=10, std=4)})
    >>> ak_is(lambda r, s: r - s, inputs).ask().shape
    (3, 2)
    """
    step = solver_params.get("stopping__step", 0.1)
    return assemble(
        limit_state,
        check_inputs(inputs),
        solver_params,
        estimator=ordinary_kriging(),
        space="standard",
        method=ImportanceSampling(target_cov=0.05, max_calls=200_000),
        design=AxialDesign(radius=step, two_sided=False),
        acquisition=UFunction(pool="population"),
        stopping=DesignPointFirst(MinimumU(), step=step),
    )
