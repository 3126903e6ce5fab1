"""The failure probability of a given function."""

from ._approximation import FORM, SORM, DesignPointEstimate, MeanValue
from ._base import Method
from ._calibration import Calibration, calibrate_factors
from ._design_values import DesignValues, design_values
from ._estimate import Estimate
from ._intervals import binomial_interval, log_interval
from ._result import as_plain, headline
from ._samples import WeightedSamples, select
from ._sampling import (
    Component,
    DirectionalSimulation,
    Gaussian,
    ImportanceSampling,
    KernelDensityTail,
    LineSampling,
    LowestBeta,
    Mixture,
    MonteCarlo,
    PopulationMonteCarlo,
    ProposalLearner,
    Shell,
    SubsetSimulation,
    WeightedAverageSimulation,
    effective_size,
    explore,
    explore_inputs,
)
from ._sensitivity import (
    RareSide,
    Sensitivity,
    category_shares,
    mass_beyond,
    refine,
    shares_of,
)
from ._shares import copulas_of

__all__ = [
    "FORM",
    "SORM",
    "Calibration",
    "DesignPointEstimate",
    "DesignValues",
    "DirectionalSimulation",
    "Estimate",
    "ImportanceSampling",
    "KernelDensityTail",
    "LineSampling",
    "LowestBeta",
    "MeanValue",
    "Method",
    "MonteCarlo",
    "PopulationMonteCarlo",
    "Sensitivity",
    "SubsetSimulation",
    "WeightedAverageSimulation",
    "WeightedSamples",
    "calibrate_factors",
]
