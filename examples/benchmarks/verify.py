"""Measure `verify` after a study that was cut short, while its surrogate is poor.

A study takes far longer than these limit states do, so each is verified many times:
with fresh plans, from whose runs the solver does not learn.
"""

import sys
import warnings

import _harness as harness
import numpy as np
from _suites import NAMES, SUITE_OF

from sklearn_relia import ActiveReliability
from sklearn_relia._assessment import Trial, held_out_widening
from sklearn_relia.runs import LimitState

PROBLEMS = ["weakest_section", "yielding_storeys"]


def measure(name, variant, seed, after, calls, trials, batch_size):
    problem, rng = SUITE_OF[name].load(name, seed), np.random.default_rng(seed)
    solver = ActiveReliability(
        limit_state=problem.limit_state,
        inputs=problem.inputs,
        system=problem.system,
        max_calls=after,
        batch_size=batch_size,
        verbose=False,
        random_state=seed,
    )
    with warnings.catch_warnings(action="ignore"):
        study = vars(solver.fit())["_study"]
    g = LimitState(problem.limit_state, problem.inputs, problem.system)
    summary, results = study.summary(), []
    probability, place = (
        summary.probability,
        summary.question.place(summary.answer, None),
    )
    for _ in range(trials):
        blank = study.parts.unfitted(probability.runs, study.system, study.seed)
        widening = held_out_widening(blank, rng)
        trial, answers = Trial(probability, place, widening, calls, False, rng), {}
        while len(X := trial.wanted(answers)):
            answers |= {x.tobytes(): y for x, y in zip(X, g.modes(X), strict=True)}
        estimate = trial.result(answers, (0, 1)).estimate
        results.append([estimate.pf, *estimate.interval])
    return {
        "surrogate": solver.pf_ / problem.pf,
        "trials": np.divide(results, problem.pf).tolist(),
    }


def report(runs):
    lines = []
    for name, own in harness.grouped(runs, "case").items():
        if not (trials := harness.column(own, "trials")):
            continue
        pf, low, high = np.concatenate(trials).T
        holds, tight = (low <= 1) & (high >= 1), (low >= 1 / 3) & (high <= 3)
        shares = [s.mean() for s in (holds, high < 1, holds & tight)]
        before = np.median(harness.column(own, "surrogate"))
        ends = np.median([low, high], axis=1)
        lines.append([name, len(pf), before, pf.mean(), *ends, *shares])
    columns = {"problem": "", "trials": ""}
    columns |= dict.fromkeys(
        ["surrogate's Pf", "mean Pf", "lower end", "upper end"], ".2f"
    )
    columns |= dict.fromkeys(["holds", "too low", "holds, within a factor of 3"], ".0%")
    harness.print_table("Relative to the reference", columns, lines)


if __name__ == "__main__":
    parser = harness.arguments(__doc__, seeds=5)
    for option, default, text in [
        ("--after", 100, "max_calls of the study"),
        ("--calls", 150, "calls of a verification"),
        ("--trials", 10, "verifications of each study"),
        ("--batch-size", 1, "of the study"),
    ]:
        parser.add_argument(
            option, type=harness.positive_integer, default=default, help=text
        )
    options = parser.parse_args()
    pairs = [(name, "verify") for name in PROBLEMS]
    extra = [(name, "verify") for name in SUITE_OF if name not in PROBLEMS]
    tasks = harness.choose(options, pairs, extra, NAMES)
    sys.exit(harness.run("verify", options, tasks, measure, report))
