"""Calling the slow model: limit states, systems and the count of calls."""

from ._limit_state import LimitState
from ._pointwise import pointwise

__all__ = ["LimitState", "pointwise"]
