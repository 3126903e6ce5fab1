"""Questions that a study answers from probabilities, one in each file."""

from ._analysis import Analysis, Assessment
from ._curve import Curve, CurveAnalysis
from ._goal import beta_row, precision_for
from ._integration import (
    IntegratedEstimate,
    LognormalFit,
    fit_lognormal,
    from_distribution,
    from_hazard,
    integrate,
)
from ._messages import undefined_as_nan, verdict_on
from ._probability import GivenRunsProbability, ProbabilityAnalysis
from ._service_life import Life, LifeAnalysis
from ._spacing import WIDEST_STEP, Spacing
from ._target import WithTarget
from .design import Choices, DesignAnalysis, DesignResult, read_bounds
