"""A posterior of a model's outputs, with the user's checks applied to it exactly."""

from ._checks import CheckedRuns, Checks
from ._direct import DirectModel
from ._surrogate import CheckedSurrogate
