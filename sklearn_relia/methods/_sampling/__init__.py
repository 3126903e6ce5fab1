"""Methods that sample g."""

from ._along_lines import DirectionalSimulation, LineSampling
from ._by_category import explore_inputs
from ._kernel_density import KernelDensityTail
from ._lowest_beta import LowestBeta
from ._monte_carlo import MonteCarlo
from ._proposals import (
    Component,
    Gaussian,
    ImportanceSampling,
    Mixture,
    PopulationMonteCarlo,
    ProposalLearner,
    Shell,
    effective_size,
)
from ._subset import SubsetSimulation
from ._subset_engine import explore
from ._weighted_average import WeightedAverageSimulation
