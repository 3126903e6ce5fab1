"""Mixtures that cover the failure regions, and the samplers that draw from them."""

from ._importance import ImportanceSampling
from ._mixture import Component, Gaussian, Mixture, Shell
from ._population import PopulationMonteCarlo
from ._proposal import (
    ProposalLearner,
    design_points,
    effective_size,
    no_design_point,
    shares_by_distance,
    undetermined,
)
