"""Where to run next and when to stop: designs, acquisitions and stopping rules."""

from ._classical_designs import (
    AxialDesign,
    BoxBehnken,
    CentralComposite,
    FactorialDesign,
)
from ._design_point_first import DesignPointFirst
from ._designs import LatinHypercube, RandomDesign, Sobol
from ._either import EitherRule
from ._growing import GrowingLatinHypercube, GrowingSample
from ._growth_stopping import StableBeta, ThreeStepPf
from ._interval_width import IntervalWidth
from ._learning_functions import ExpectedFeasibility, UFunction
from ._metropolis import AdaptiveMetropolis
from ._recentring import RecentredDesign
from ._state import Candidates, StudyState
from ._stopping import MinimumU, StablePf
from ._variance_reduction import VarianceReduction

__all__ = [
    "AdaptiveMetropolis",
    "AxialDesign",
    "BoxBehnken",
    "Candidates",
    "CentralComposite",
    "DesignPointFirst",
    "EitherRule",
    "ExpectedFeasibility",
    "FactorialDesign",
    "GrowingLatinHypercube",
    "GrowingSample",
    "IntervalWidth",
    "LatinHypercube",
    "MinimumU",
    "RandomDesign",
    "RecentredDesign",
    "Sobol",
    "StableBeta",
    "StablePf",
    "StudyState",
    "ThreeStepPf",
    "UFunction",
    "VarianceReduction",
]
