"""Kriging of one smooth output: its likelihood, warps and variants."""

from ._gaussian_process import GaussianProcess, Hyperparameters
from ._likelihood import Likelihood, Optimum
from ._output import Alternative, Coordinates, KrigingOutput, Settings
from ._prior_mean import Corrected, ModeOfPrior, PriorMean, PriorMeanModels, Unseen
from ._variants import KrigingVariant, VariantPool
from ._warps import LogWarp, typical_size
