"""Probabilities on a posterior, each with its interval."""

from ._candidates import pool_candidates
from ._event import EventLimitState
from ._evidence import IMPOSSIBLE
from ._input_error import with_input_error
from ._limit_state import Scenario, SurrogateLimitState
from ._probabilities import Probabilities
from ._probability import (
    COVS_IN_TOL,
    Precision,
    ScenarioResult,
    as_reported,
    estimate_probability,
    failure_of,
    half_width,
    largest_error,
    relative_tol,
)
from ._sensitivity import SurrogateSensitivity
from ._span import WIDE, limit_to_runs
from ._surrogate_error import N_DRAWS, priority_sample
from ._unrun import wanting_run
from .crashes import CRASHES, Crashes, CrashProbability, CrashRegionModel
from .verification import (
    FEWEST_CALLS,
    Plan,
    Verification,
    held_out_widening,
    judge,
    plan_verification,
)
