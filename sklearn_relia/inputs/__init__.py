"""What is uncertain: marginals, dependence and the map to standard normal space."""

from ._helpers import gamma, gumbel, lognormal, normal, truncated, uniform, weibull
from ._model import InputModel

__all__ = [
    "InputModel",
    "gamma",
    "gumbel",
    "lognormal",
    "normal",
    "truncated",
    "uniform",
    "weibull",
]
