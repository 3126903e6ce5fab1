"""The loop of a study, with its run log, its checkpoint and its seeds."""

from ._parts import Options, Parts
from ._repeats import distances, same_points, same_result, scale_of, spread_of
from ._run_log import Crash, RunLog
from ._scatter_seeds import SEED_LIMIT, split_seeds, stand_in_seeds, with_seeds
from ._seed import repeating_state, study_seed
from ._study import Evaluate, EventLog, Study
from ._summary import Setup, StudySummary, label_warnings, regression
