"""The runs that users give, and those of a study with random fields."""

from ._checked_runs import (
    check_parameters,
    formula_evaluator,
    formula_records,
    given_outputs,
    model_evaluator,
    numbered,
    typical_rows,
    with_cheap_inputs,
)
from ._field_runs import FieldJournal, FieldRuns
from ._given_runs import check_given_runs, split_crashes
from ._scatter_runs import SeededJournal, seeded_evaluator, seeded_runs, take_seeds
from ._table_runs import TableRuns, form_of, weighed_rows
from ._target_units import check_target_units
