"""The record that describes one benchmark problem."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from scipy.special import ndtri

from .._typing import LimitStateFunction, SystemSpec
from ..inputs import InputModel
from ..runs import Functions


@dataclass(frozen=True)
class Problem:
    """A reliability problem whose answer is known.

    Attributes
    ----------
    limit_state : callable
        Takes one column of shape (n,) for each input, by name or in the order of
        ``inputs.names``. Returns shape (n,), or (n, m) for m failure modes.
    inputs : InputModel
        The uncertain inputs.
    system : {"series", "parallel"} or None
        How the modes combine; None when there is only one.
    pf : float
        The reference value of P[g <= 0], sampled on the true limit state.
    description : str
        The model, its source, the errata and whether it is a stand-in.
    name : str
        The name that :func:`load_problem` takes.
    beta : float
        The reliability index that goes with `pf`.
    pf_cov : float
        The coefficient of variation of `pf`; for a simulation, an upper bound on it.
    paper_pf : float or None
        The reference value that the source gives, which may differ from `pf`.
    paper_calls : int or None
        The calls of g that the source's own method needed, where it says.
    source : str
        The study, and the example in it.
    stand_in : bool
        True when the source leaves out so much that the structure had to be
        assumed. `paper_pf` and `paper_calls` then belong to another structure.
    model, quantities, checks : callable, dict and dict, or None
        Of the eight structures: the same g, cut in three as a solver takes it. Each
        check has a parameter `limit`, which ``functools.partial`` can move.

    Examples
    --------
    >>> from sklearn_relia.datasets import load_problem
    >>> problem = load_problem("four_branch")
    >>> problem.system, problem.pf, round(problem.beta, 3)
    ('series', 0.004453, 2.616)
    """

    limit_state: LimitStateFunction = field(repr=False)
    inputs: InputModel = field(repr=False)
    system: SystemSpec
    pf: float
    description: str = field(repr=False)
    _: KW_ONLY
    name: str = ""
    pf_cov: float = 0.0
    paper_pf: float | None = None
    paper_calls: int | None = None
    source: str = ""
    stand_in: bool = False
    model: Callable[..., Any] | None = field(default=None, repr=False)
    quantities: Functions | None = field(default=None, repr=False)
    checks: Functions | None = field(default=None, repr=False)

    @property
    def beta(self) -> float:
        """The reliability index that goes with `pf`."""
        return float(-ndtri(self.pf))
