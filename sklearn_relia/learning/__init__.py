"""Where to run next and when to stop: designs, acquisitions and stopping rules."""

from ..inputs import Points
from ..surrogates import (
    CensoredPosterior,
    ColumnwisePosterior,
    ConfigurablePosterior,
    Observations,
    Posterior,
    PriorMeanPosterior,
)
from ._acquisitions import (
    AdaptiveMetropolis,
    ExpectedFeasibility,
    GrowingLatinHypercube,
    GrowingSample,
    UFunction,
    VarianceReduction,
    least_explored_point,
)
from ._designs import (
    SLACK,
    AxialDesign,
    BoxBehnken,
    CentralComposite,
    ClassicalDesign,
    FactorialDesign,
    LatinHypercube,
    RandomDesign,
    Sobol,
    latest_copy,
)
from ._protocols import Acquisition, ChallengingRule, Design, StoppingRule, challenge
from ._state import Candidates, History, ScenarioState, StudyState
from ._stopping import (
    DesignPointFirst,
    EitherRule,
    IntervalWidth,
    MinimumU,
    RecentredDesign,
    StableBeta,
    StablePf,
    ThreeStepPf,
    awaits_target_tests,
    meets_target_by_a_bound,
    target_tests,
)

__all__ = [
    "Acquisition",
    "AdaptiveMetropolis",
    "AxialDesign",
    "BoxBehnken",
    "Candidates",
    "CensoredPosterior",
    "CentralComposite",
    "ChallengingRule",
    "ColumnwisePosterior",
    "ConfigurablePosterior",
    "Design",
    "DesignPointFirst",
    "EitherRule",
    "ExpectedFeasibility",
    "FactorialDesign",
    "GrowingLatinHypercube",
    "GrowingSample",
    "IntervalWidth",
    "LatinHypercube",
    "MinimumU",
    "Observations",
    "Points",
    "Posterior",
    "PriorMeanPosterior",
    "RandomDesign",
    "RecentredDesign",
    "Sobol",
    "StableBeta",
    "StablePf",
    "StoppingRule",
    "StudyState",
    "ThreeStepPf",
    "UFunction",
    "VarianceReduction",
]
