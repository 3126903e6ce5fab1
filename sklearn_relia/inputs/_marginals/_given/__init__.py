"""Marginals as users give them: by moments, by test results, or ready-made."""

from ._from_tests import from_tests
from ._helpers import (
    beta,
    gamma,
    gumbel,
    lognormal,
    normal,
    read_moments,
    read_number,
    truncated,
    uniform,
    weibull,
)
from ._measurements import are_numbered, caution_about, is_coarse
from ._reading import as_marginals
