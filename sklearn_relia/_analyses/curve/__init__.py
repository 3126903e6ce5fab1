"""The question of Pf against one parameter, and what follows from such a curve."""

from ._curve import CurveAnalysis
from ._integration import (
    Curve,
    IntegratedEstimate,
    LognormalFit,
    fit_lognormal,
    from_distribution,
    from_hazard,
    integrate,
)
