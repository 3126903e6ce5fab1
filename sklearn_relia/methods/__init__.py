"""The failure probability of a given function."""

from ._design_point_estimate import DesignPointEstimate
from ._directional import DirectionalSimulation
from ._estimate import Estimate
from ._form import FORM
from ._importance import ImportanceSampling
from ._kernel_density import KernelDensityTail
from ._lowest_beta import LowestBeta
from ._mean_value import MeanValue
from ._monte_carlo import MonteCarlo
from ._population import PopulationMonteCarlo
from ._samples import WeightedSamples
from ._sensitivity import Sensitivity
from ._sorm import SORM
from ._subset import SubsetSimulation
from ._weighted_average import WeightedAverageSimulation

__all__ = [
    "FORM",
    "SORM",
    "DesignPointEstimate",
    "DirectionalSimulation",
    "Estimate",
    "ImportanceSampling",
    "KernelDensityTail",
    "LowestBeta",
    "MeanValue",
    "MonteCarlo",
    "PopulationMonteCarlo",
    "Sensitivity",
    "SubsetSimulation",
    "WeightedAverageSimulation",
    "WeightedSamples",
]
