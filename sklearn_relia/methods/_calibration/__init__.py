"""The partial factors of a design code, fitted to a target of reliability."""

from ._calibrate import calibrate_factors
from ._result import Calibration
