"""A fitted solver's result as plain text."""

from collections import Counter
from typing import Any

import numpy as np


def write_report(solver: Any) -> str:
    """Return the report of a solver that has a result."""
    estimate = solver.estimate_
    _, pf, beta, *_ = str(estimate).splitlines()
    n_failed = np.count_nonzero(solver._g() <= 0)
    name = (
        "averaged Kriging"
        if solver.estimator is None
        else type(solver.estimator).__name__
    )
    rows = {
        "runs": f"{len(solver.y_)}, of which {n_failed} with g <= 0",
        "model": f"{name}, {solver.space_} space",
        "method": estimate.method,
    }
    if hasattr(solver, "n_calls_"):
        rows["calls"] = str(solver.n_calls_)
        rows["status"] = "converged" if solver.converged_ else "NOT CONVERGED"
        rows["stop"] = solver.stop_reason_ or "not yet"
    if estimate.message:
        rows["note"] = estimate.message
    lines = [f"  {label:<7}{text}" for label, text in rows.items()]
    lines += _failures(solver) + _verification(solver)
    return "\n".join([type(solver).__name__, pf, beta, *lines])


def _verification(solver: Any) -> list[str]:
    """Return the last verification, and how the earlier interval fared."""
    if not hasattr(solver, "verification_"):
        return []
    estimate, (low, high), n_wrong, alarm, note = solver._verification
    lines = str(estimate).splitlines()[:4]
    lines[3] += f", of which the surrogate had {n_wrong} on the wrong side"
    lines.append(f"  claim  {low:.3e} to {high:.3e}, before these runs")
    if alarm:
        lines.append(f"  ALARM  {alarm}")
    if note:
        lines.append(f"  note   {note}")
    return [*lines, "  blind  to a separate failure region that no run hit"]


def _failures(solver: Any) -> list[str]:
    """Return the count of failed runs, and the first line of the commonest causes."""
    failed = getattr(solver, "failed_runs_", [])
    if not failed:
        return []
    causes = Counter(run["cause"].partition("\n")[0][:100] for run in failed)
    lines = [f"  failed {len(failed)} run(s), with on_error={solver.on_error!r}"]
    lines += [f"         {n} x {cause}" for cause, n in causes.most_common(5)]
    return lines + ["         ... see failed_runs_"] * (len(causes) > 5)
