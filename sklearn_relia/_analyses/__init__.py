"""Questions that a study answers from probabilities, one in each file."""

from ._assessment import Assessment, assess, with_prior
from ._base import Analysis, Answer, Description, Rows, cells_of, in_words
from ._cases import CasesAnalysis
from ._causes import undefined_as_nan
from ._life import LifeAnalysis
from ._one_pf import ProbabilityAnalysis
from ._spacing import Spacing
from ._step import Step
from .curve import (
    Curve,
    CurveAnalysis,
    IntegratedEstimate,
    LognormalFit,
    fit_lognormal,
    from_distribution,
    from_hazard,
    integrate,
)
from .design import Choices, DesignAnalysis, read_bounds, with_catalogues
