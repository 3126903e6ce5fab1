"""The two-stage response surface of Bucher and Bourgund."""

from typing import Any

from sklearn.base import clone

from .._typing import LimitStateFunction
from ..inputs import InputModel
from ..learning import (
    AxialDesign,
    BoxBehnken,
    CentralComposite,
    ClassicalDesign,
    FactorialDesign,
    RecentredDesign,
)
from ..solvers import ActiveReliability
from ..surrogates import ResponseSurfaceRegressor
from ._assemble import assemble, check_inputs
from ._latest_design import LatestDesignRegressor

_DESIGNS: dict[str, Any] = {
    "axial": AxialDesign,
    "factorial": FactorialDesign,
    "central_composite": CentralComposite,
    "box_behnken": BoxBehnken,
}


def bucher_bourgund(
    limit_state: LimitStateFunction | None = None,
    inputs: InputModel | None = None,
    *,
    design: Any = "axial",
    **solver_params: Any,
) -> ActiveReliability:
    """Assemble the response surface method of Bucher and Bourgund (1990).

    A quadratic through a design at the centre of the inputs gives a design point, where
    g is run once. The design is repeated around the interpolated g = 0, and Pf comes
    from a quadratic through that second design alone. The axial design takes 4 d + 3
    calls and gives no cross terms; the others do.

    A single run with an extreme g bends the quadratic so far that it can get a false
    second root, and a Pf that is many times too high. The report then says not to trust
    `pf_`. Read `reference_estimate_`, or lower ``design__radius``.

    Parameters
    ----------
    limit_state : callable, default=None
        g; None if you give `model` and `checks`, or use `ask` and `tell`.
    inputs : InputModel
        The uncertain inputs.
    design : str or classical design, default="axial"
        "axial", "factorial", "central_composite" or "box_behnken", or an instance of
        the matching class in `learning`. It serves both stages.
    **solver_params
        Parameters of `ActiveReliability`, nested ones included. They win.

    Returns
    -------
    solver : ActiveReliability
        Not yet fitted.

    Notes
    -----
    Departures from the paper:

    - Designs and surfaces lie in standard normal space, which keeps every run inside
      the support. For independent normal inputs that changes nothing.
    - Pf of the surface comes from the solver's default importance sampling.
    - If the first surface has no design point, the most doubtful point stands in.

    ``estimator__estimator=`` swaps the surface. ``estimator=`` gives a regressor that
    learns from all runs.

    Examples
    --------
    >>> from sklearn_relia.inputs import InputModel, normal
    >>> from sklearn_relia.recipes import bucher_bourgund
    >>> inputs = InputModel({"r": normal(mean=20, std=3), "s": normal(mean=10, std=4)})
    >>> bucher_bourgund(lambda r, s: r - s, inputs).ask().shape
    (5, 2)
    """
    if isinstance(design, str) and design in _DESIGNS:
        design = _DESIGNS[design]()
    if not isinstance(design, ClassicalDesign):
        raise ValueError(
            f"design must be one of {list(_DESIGNS)}, or an instance of one of those "
            f"designs; got {design!r}."
        )
    # One copy for three parts, so that design__radius reaches them all.
    design = clone(design)
    solver = assemble(
        limit_state,
        check_inputs(inputs),
        solver_params,
        estimator=LatestDesignRegressor(ResponseSurfaceRegressor(shrink=False), design),
        space="standard",
        design=design,
        stopping=RecentredDesign(design),
    )
    if "max_calls" not in solver_params:
        n_designs = getattr(solver.stopping, "n_moves", 1) + 1
        needed = n_designs * (len(design.generate(inputs)) + 1)
        solver.set_params(max_calls=max(solver.max_calls, needed))
    return solver
