"""The loop of a study, with its run log, its checkpoint and its seeds."""

from ._parts import Options, Parts
from ._run_log import Crash, RunLog
from ._seed import repeating_state, study_seed
from ._study import Evaluate, Study
from ._summary import Setup, StudySummary, label_warnings, regression
