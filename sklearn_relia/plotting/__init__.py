"""Pictures and the note of a fitted solver. They never call g."""

from ._calibration import CalibrationDisplay
from ._checks import CheckDisplay
from ._convergence import ConvergenceDisplay
from ._importance import ImportanceDisplay
from ._limit_state import LimitStateDisplay
from ._note import Document, calculation_note, direct_note
from ._parity import ParityDisplay
from ._questions import CurveDisplay, DesignDisplay, EvidenceDisplay, ServiceLifeDisplay
from ._tail import TailDisplay

__all__ = [
    "CalibrationDisplay",
    "CheckDisplay",
    "ConvergenceDisplay",
    "CurveDisplay",
    "DesignDisplay",
    "EvidenceDisplay",
    "ImportanceDisplay",
    "LimitStateDisplay",
    "ParityDisplay",
    "ServiceLifeDisplay",
    "TailDisplay",
    "calculation_note",
]
