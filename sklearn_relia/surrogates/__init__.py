"""Surrogates: plain scikit-learn regressors that work on unscaled data."""

from ._cascade_forward import CascadeForwardRegressor
from ._committee import CommitteeRegressor
from ._feed_forward import FeedForwardRegressor
from ._inverse_rmse import InverseRMSEEnsemble
from ._kriging import KrigingRegressor
from ._multi_gene import MultiGeneRegressor
from ._polynomial_chaos import PolynomialChaosRegressor
from ._radial_basis import RadialBasisRegressor
from ._response_surface import ResponseSurfaceRegressor
from ._screened_elm import ScreenedELMRegressor
from ._som_cascade import SOMCascadeRegressor

__all__ = [
    "CascadeForwardRegressor",
    "CommitteeRegressor",
    "FeedForwardRegressor",
    "InverseRMSEEnsemble",
    "KrigingRegressor",
    "MultiGeneRegressor",
    "PolynomialChaosRegressor",
    "RadialBasisRegressor",
    "ResponseSurfaceRegressor",
    "SOMCascadeRegressor",
    "ScreenedELMRegressor",
]
