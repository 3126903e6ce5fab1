"""The question of Pf against one parameter, and what follows from such a curve."""

from ._curve import CurveAnalysis
from ._fragility import fit_lognormal
from ._integration import (
    Curve,
    IntegratedEstimate,
    LognormalFit,
    from_distribution,
    from_hazard,
    integrate,
)
