"""The first runs of a study."""

from ._classical import (
    AxialDesign,
    BoxBehnken,
    CentralComposite,
    ClassicalDesign,
    FactorialDesign,
)
from ._patterns import SLACK, latest_copy, locate, not_pending
from ._space_filling import (
    LatinHypercube,
    RandomDesign,
    Sobol,
    auto_spread,
    sized_for,
)
