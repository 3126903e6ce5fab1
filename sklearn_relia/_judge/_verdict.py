"""Whether a target is met."""

from collections.abc import Mapping, Sequence

import numpy as np

from .._findings import Finding
from ..methods import Estimate
from ._goal import beta_row


def verdict_on(
    estimates: Sequence[Estimate], target: float, converged: bool
) -> Finding:
    """Say whether every one of the intervals lies above a target."""
    _, low, high = np.array([beta_row(each, np.inf) for each in estimates]).min(axis=0)
    if high < target:
        kind, text = "not_met", "NOT MET: beta is below the target {target:g}."
    elif not low > target:
        kind = "undecided"
        text = "UNDECIDED: beta's interval holds the target {target:g}."
    elif not converged:
        kind = "undecided"
        text = "UNDECIDED: beta seems above {target:g}, but unconverged."
    else:
        kind, text = "met", "MET: beta is above the target {target:g}."
    return Finding(kind, text, target=target)


def verdict_on_design(
    estimates: Sequence[Estimate], targets: Sequence[float], exact: bool
) -> Finding:
    """Say the same of betas that were aimed at their targets, and are `exact` or not.

    Their intervals hold the targets, so the estimates themselves decide.
    """
    meets = all(e.beta >= target for e, target in zip(estimates, targets, strict=True))
    if meets and exact:
        return Finding("met", "MET: beta is at or above the target, within beta_tol.")
    if exact:
        text = "NOT MET: no design within the bounds meets the target."
        return Finding("not_met", text)
    if meets:
        text = "UNDECIDED: beta seems to meet the target, but unconverged."
        return Finding("undecided", text)
    return Finding("undecided", "UNDECIDED: no design is yet known to meet the target.")


def joint_verdict(parts: Mapping[str, Finding]) -> Finding:
    """Return the worst of some verdicts, each of which its key says the scope of."""
    kinds = {part.kind for part in parts.values()}
    kind = next(kind for kind in ("not_met", "undecided", "met") if kind in kinds)
    reasons = [
        f"{where}, {part.partition(': ')[2][:-1]}" for where, part in parts.items()
    ]
    text = f"{kind.upper().replace('_', ' ')}: {'; '.join(reasons)}."
    values = {
        where: {"kind": part.kind, **part.values} for where, part in parts.items()
    }
    return Finding(kind, text, parts=values)


def untested(verdict: Finding | None) -> Finding | None:
    """Return what is left of a verdict that runs have not tested."""
    if verdict is None or verdict.kind != "met":
        return verdict
    text = "UNDECIDED: beta seems to meet the target, but runs have yet to test that."
    return Finding("undecided", text, **verdict.values)
