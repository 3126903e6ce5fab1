"""Surrogates: plain scikit-learn regressors that work on unscaled data."""

from ._base import Scaling
from ._chaos import PolynomialChaosRegressor
from ._ensembles import CommitteeRegressor, InverseRMSEEnsemble
from ._genetic import MultiGeneRegressor
from ._kriging import (
    MOST_COLUMNS,
    AveragedKrigingRegressor,
    KrigingRegressor,
    MultiOutputKrigingRegressor,
    ScatterKriging,
    forecast_widening,
    forecast_z,
    is_zero_or_one,
    recognised,
    running_lead,
    runs_to_judge,
    typical_size,
)
from ._networks import (
    CascadeForwardRegressor,
    FeedForwardRegressor,
    RadialBasisRegressor,
    ScreenedELMRegressor,
    SOMCascadeRegressor,
)
from ._posterior import (
    CensoredPosterior,
    ColumnwisePosterior,
    ConfigurablePosterior,
    Observations,
    Posterior,
    PriorMeanPosterior,
)
from ._response_surface import ResponseSurfaceRegressor
from ._surrogate import Surrogate
from ._wrapped import (
    CrossFits,
    EstimatorPosterior,
    GivenData,
    Learner,
    PosteriorAdapter,
    RegressorAdapter,
    RegressorFit,
    RegressorWithScatter,
    Units,
    continues_fits,
    of_rows,
)

__all__ = [
    "AveragedKrigingRegressor",
    "CascadeForwardRegressor",
    "CommitteeRegressor",
    "FeedForwardRegressor",
    "InverseRMSEEnsemble",
    "KrigingRegressor",
    "MultiGeneRegressor",
    "MultiOutputKrigingRegressor",
    "PolynomialChaosRegressor",
    "RadialBasisRegressor",
    "ResponseSurfaceRegressor",
    "SOMCascadeRegressor",
    "ScreenedELMRegressor",
]
