"""What each step of a study has claimed, and how many runs have since tested that."""

from collections.abc import Sequence
from typing import Any

from ..methods import Estimate
from ._goal import NEGLIGIBLE, Goal

History = Sequence[dict[str, Any]]


def step_record(estimate: Estimate, claim: str | None) -> dict[str, Any]:
    """Return the entries of a step's history that the judge reads."""
    return {
        "pf": estimate.pf,
        "pf_interval": estimate.interval,
        "beta": estimate.beta,
        "beta_interval": estimate.beta_interval,
        "converged": estimate.converged,
        "claim": str(claim or ""),
    }


def without_claims(step: dict[str, Any]) -> dict[str, Any]:
    """Return a step that is to be judged again, under another goal."""
    return {
        key: without_claims(value) if key == "reference" else value
        for key, value in step.items()
        if key != "claim"
    }


def claim_at(step: dict[str, Any], goal: Goal) -> str | None:
    """Return a step's claim; one that has none on record is judged by the `goal`."""
    if "claim" in step:
        return step["claim"] or None
    estimate = Estimate(
        pf=step["pf"],
        interval=step["pf_interval"],
        n_calls=0,
        converged=step["converged"],
    )
    return goal.claim(estimate, not step["surrogate_error"])


def n_survived(steps: History, goal: Goal) -> int:
    """Count the testing runs made since the last claim that proved wrong."""
    count, now = 0, _deciding(steps[-1], goal)
    for before, after in zip(steps[-2::-1], steps[::-1], strict=False):
        if after.get("surprise"):
            break
        if claim_at(before, goal) is None:
            continue
        claimed = _deciding(before, goal)
        for name in claimed.keys() & now.keys():
            (_, low, high, _), (pf, _, _, allowed) = claimed[name], now[name]
            # The present Pf has its own sampling error, which is no surprise.
            if (
                not low - allowed / 3 - NEGLIGIBLE
                <= pf
                <= high + allowed / 3 + NEGLIGIBLE
            ):
                return count
        count += after["n_runs"] - before["n_runs"]
    return count


def _deciding(step: dict[str, Any], goal: Goal) -> dict[str, Sequence[float]]:
    """Return each deciding Pf, with the ends of its interval and its allowed error."""
    pf = step["pf"]
    alone = pf, *step["pf_interval"], goal.relative(pf) * min(pf, 1 - pf)
    return step.get("deciding", {"": alone})
