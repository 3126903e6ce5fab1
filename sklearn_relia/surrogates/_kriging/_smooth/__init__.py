"""Kriging of one smooth output: its likelihood, warps and variants."""

from ._gaussian_process import Solution, solve, square_root, trend_basis
from ._output import Alternative, Coordinates, KrigingOutput, Settings
from ._prior_mean import Corrected, ModeOfPrior, PriorMean, PriorMeanModels, Unseen
from ._variants import KrigingVariant, VariantPool
from ._warps import typical_size
