"""Probabilities on a posterior, each with its interval."""

from ._first_failure import after, first_failure, parts_of, seeds_at_any_time, total
from ._input_error import with_input_error
from ._limit_state import Place, Scenario, SurrogateLimitState
from ._pool import Pool, WarmStart
from ._precision import Precision, precision_for
from ._probabilities import Probabilities
from ._probability import (
    ScenarioResult,
    as_reported,
    failure_of,
)
from ._scatter import ScatterSearch, assumed_shape, scatter_model
from ._sensitivity import SurrogateSensitivity
from ._span import WIDE
from ._surrogate_error import N_DRAWS, pool_candidates, priority_sample
from ._unrun import wanting_run
from .crashes import CRASHES, Crashes, CrashProbability, CrashRegionModel
from .events import IMPOSSIBLE, Cell
from .verification import (
    FEWEST_CALLS,
    ScatterTrial,
    Trial,
    Verification,
    estimate_from,
    held_out_widening,
    tested,
)
