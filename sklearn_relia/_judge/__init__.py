"""The one judge of whether an answer has converged, and whether a target is met."""

from ._goal import (
    FARTHEST_BETA,
    Goal,
    beta_error,
    beta_row,
    half_width,
    largest_error,
    relative_tol,
)
from ._record import History, claim_at, n_survived, step_record, without_claims
from ._tuning import INTERVAL, PARAMETER, STALL, TESTING, UNDECLARED, VERIFICATION
from ._verdict import joint_verdict, untested, verdict_on, verdict_on_design
