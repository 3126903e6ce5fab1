"""Measures of how well a surrogate serves a reliability analysis."""

from ._limit_state import limit_state_error, limit_state_scorer
from ._reported import correlation_coefficient, relative_beta_error

__all__ = [
    "correlation_coefficient",
    "limit_state_error",
    "limit_state_scorer",
    "relative_beta_error",
]
