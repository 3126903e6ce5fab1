"""Calling the slow model: limit states, the journal, programs and tables of runs."""

from ._external import ExternalModel
from ._journal import Journal
from ._limit_state import LimitState
from ._pointwise import pointwise
from ._tables import read_runs, write_runs

__all__ = [
    "ExternalModel",
    "Journal",
    "LimitState",
    "pointwise",
    "read_runs",
    "write_runs",
]
