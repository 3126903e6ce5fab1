"""Users' regressors and posteriors, in the shape of a solver's surrogate."""

from ._cross_fits import CrossFits
from ._estimator_posterior import EstimatorPosterior
from ._fit import Learner
from ._given import GivenData, of_rows
from ._posterior_adapter import PosteriorAdapter
from ._regressor_adapter import RegressorAdapter
from ._traits import continues_fits
from ._units import RegressorFit, Units
from ._with_scatter import RegressorWithScatter
