"""The failure probability of a given function."""

from ._estimate import Estimate
from ._importance import ImportanceSampling
from ._monte_carlo import MonteCarlo
from ._samples import WeightedSamples
from ._subset import SubsetSimulation

__all__ = [
    "Estimate",
    "ImportanceSampling",
    "MonteCarlo",
    "SubsetSimulation",
    "WeightedSamples",
]
