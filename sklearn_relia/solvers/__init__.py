"""The meta-estimators, which join surrogates, methods and learning."""

from .._analyses import IntegratedEstimate, LognormalFit
from .._findings import Finding
from ._active import ActiveReliability
from ._curve import ReliabilityCurve
from ._design import ReliabilityDesign
from ._passive import SurrogateReliability
from ._report import input_tables, report_parts
from ._service_life import ServiceLife
from ._solver import BaseReliability, place_of, summary_of
from ._stepwise import StepwiseSolver

__all__ = [
    "ActiveReliability",
    "Finding",
    "IntegratedEstimate",
    "LognormalFit",
    "ReliabilityCurve",
    "ReliabilityDesign",
    "ServiceLife",
    "SurrogateReliability",
]
