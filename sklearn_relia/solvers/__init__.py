"""The meta-estimators, which join surrogates, methods and learning."""

from .._analyses import IntegratedEstimate, LognormalFit
from .._findings import Finding
from ._active import ActiveReliability
from ._by_category import describe_categories
from ._by_check import CheckResult, check_results, describe_checks, shares_at
from ._curve import ReliabilityCurve
from ._design import ReliabilityDesign
from ._passive import SurrogateReliability
from ._report import input_tables, model_in_words, report_parts
from ._service_life import ServiceLife
from ._solver import BaseReliability, checked_model_of, own_inputs, place_of, summary_of
from ._stepwise import StepwiseSolver

__all__ = [
    "ActiveReliability",
    "CheckResult",
    "Finding",
    "IntegratedEstimate",
    "LognormalFit",
    "ReliabilityCurve",
    "ReliabilityDesign",
    "ServiceLife",
    "SurrogateReliability",
]
