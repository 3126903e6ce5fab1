"""Where to run next."""

from ._greedy import is_new
from ._growing import GrowingLatinHypercube, GrowingSample
from ._learning_functions import ExpectedFeasibility, UFunction, u_value
from ._metropolis import AdaptiveMetropolis
from ._probes import (
    claimed_failure,
    claims_target,
    hidden_mode_test,
    least_explored_point,
    nearest_to_crossing,
)
from ._variance_reduction import VarianceReduction
