"""What no run can show, and a result therefore takes for granted."""

from .._findings import Finding
from ..methods import binomial_interval


def conditions_of(n_runs: int, n_crashed: int, crashes_count: bool) -> list[Finding]:
    """Return the conditions of a result. `crashes_count` is on_error="failure"."""
    text = "there is no other way to fail, of which none of the {n} runs gave a sign"
    found = [Finding("no_hidden_failure", text, n=n_runs + n_crashed)]
    if crashes_count and not n_crashed:
        text = (
            "the model never crashes, since a crash counts as failure; {n} runs "
            "without one only show that under {rate:.0%} of all runs crash at random"
        )
        rate = max(binomial_interval(0, n_runs)[1], 0.01)
        found.append(Finding("no_crashes", text, n=n_runs, rate=rate))
    elif n_crashed:
        text = "the model crashes in no other region than where {n} run(s) did"
        found.append(Finding("no_other_crashes", text, n=n_crashed))
    return found
