"""Where to run next and when to stop: designs, acquisitions and stopping rules."""

from ._designs import LatinHypercube, RandomDesign, Sobol
from ._interval_width import IntervalWidth
from ._learning_functions import ExpectedFeasibility, UFunction
from ._state import Candidates, StudyState
from ._stopping import MinimumU, StablePf
from ._variance_reduction import VarianceReduction

__all__ = [
    "Candidates",
    "ExpectedFeasibility",
    "IntervalWidth",
    "LatinHypercube",
    "MinimumU",
    "RandomDesign",
    "Sobol",
    "StablePf",
    "StudyState",
    "UFunction",
    "VarianceReduction",
]
