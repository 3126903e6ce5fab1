"""Replay recorded runs without one rule of the interval, to see what that rule earns.

Record the runs first, with `solver.py --record FOLDER` and the same names and seeds.
"""

import contextlib
import sys
from pathlib import Path
from unittest import mock

import _harness as harness
import _steps
import numpy as np
from _suites import NAMES, SUITE_OF

from sklearn_relia import ActiveReliability
from sklearn_relia._judge import INTERVAL
from sklearn_relia.surrogates._kriging import _model_average
from sklearn_relia.surrogates._kriging._tuning import PIECES, TUNING

# What each variant replaces: an object, its attribute, and a value without effect.
WITHOUT = {
    "every_rule": [],
    "no_students_t": [
        (_model_average, "student_std", lambda dof: 1.0),
        (_model_average, "student_factors", lambda dof, n, rng: np.ones(n)),
    ],
    "no_forecasts": [(_model_average, "forecast_widening", lambda square: 1.0)],
    "no_extrapolation": [(type(TUNING), "extrapolation_error", 0.0)],
    "no_turned_axes": [(type(TUNING), "rotation_widening", 0.0)],
    "no_pieces": [(type(PIECES), "widening_between_bounds", 1.0)],
    "no_common_error": [(type(INTERVAL), "common_error", 0.0)],
    "no_lasting_error": [(type(INTERVAL), "lasting_error", 0.0)],
    "no_wider_sampling": [(type(INTERVAL), "sampling_errors", 1.96)],
}


def measure(name, variant, seed, runs):
    problem = SUITE_OF[name].load(name, seed)
    solver = ActiveReliability(
        inputs=problem.inputs, system=problem.system, verbose=False, random_state=seed
    ).set_params(**SUITE_OF[name].params)
    with contextlib.ExitStack() as stack:
        for change in WITHOUT[variant]:
            stack.enter_context(mock.patch.object(*change))
        _steps.replay(Path(runs, f"{name}-{seed}.npz"), solver)
    steps = _steps.relative_steps(solver, problem.pf)
    run = harness.accuracy(solver.pf_, solver.pf_interval_, problem.pf)
    return run | {"steps": steps, "stays": _steps.stays(steps, solver.max_calls)}


def line(variant, runs):
    holds = 100 * harness.share(runs, lambda run: run["covers"])
    return [variant, len(runs), holds, *_steps.cells(runs)]


def report(runs):
    runs = [run for run in runs if "raised" not in run]
    groups = {s: [r for r in runs if r["case"] in names] for s, names in NAMES.items()}
    for title, own in (groups | {"all": runs}).items():
        lines = [line(*group) for group in harness.grouped(own, "variant").items()]
        columns = {"variant": "", "studies": "", "last holds": ".1f"}
        harness.print_table(title, columns | _steps.COLUMNS, lines)


if __name__ == "__main__":
    parser = harness.arguments(__doc__, seeds=1)
    parser.add_argument(
        "--runs", default="build/runs", metavar="FOLDER", help="default: build/runs"
    )
    options = parser.parse_args()
    pairs = [(name, variant) for name in SUITE_OF for variant in WITHOUT]
    tasks = harness.choose(options, pairs, suites=NAMES)
    sys.exit(harness.run("ablation", options, tasks, measure, report))
