"""Calling the slow model: limit states, the journal, programs and tables of runs."""

from ._checked import MATRIX, CheckedModel, Functions
from ._evaluation import Outcome, run_batch, runs_row_by_row
from ._external import (
    ExternalModel,
    Output,
    ReadOutputs,
    check_model_inputs,
    reads_seed,
    template_checksums,
)
from ._formula import Formula, check_formula_labels
from ._journal import (
    DescribedJournal,
    Event,
    Journal,
    OpenJournal,
    OutputRecords,
    StudyJournal,
    holds_only_g,
    study_journal,
    waiting_for_locks,
)
from ._layout import BARE, Layout, Named, has_names, named_outputs
from ._limit_state import LimitState, results_by_row, seeded_limit_state
from ._output import as_real, point_in_words
from ._pointwise import pointwise
from ._seeds import SEED, shown_seeds
from ._signature import bind
from ._system import System
from ._tables import read_runs, write_runs

__all__ = [
    "ExternalModel",
    "Formula",
    "Journal",
    "LimitState",
    "Output",
    "ReadOutputs",
    "pointwise",
    "read_runs",
    "write_runs",
]
