"""Samplers that integrate exactly along random rays or lines."""

from ._directional import DirectionalSimulation
from ._lines import LineSampling
