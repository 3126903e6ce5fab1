"""Pictures of a fitted solver. They need the extra `plot`, and never call g."""

from ._convergence import ConvergenceDisplay
from ._importance import ImportanceDisplay
from ._limit_state import LimitStateDisplay
from ._parity import ParityDisplay
from ._tail import TailDisplay

__all__ = [
    "ConvergenceDisplay",
    "ImportanceDisplay",
    "LimitStateDisplay",
    "ParityDisplay",
    "TailDisplay",
]
