"""The reference period of a result, and that of its target."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from ..exceptions import InputError


def target_for(target: Any, period: float | None, reference: float | None) -> Any:
    """Return the beta that a result for the `reference` period must reach.

    Periods are taken to be independent, which asks more of one period than is needed.
    The other way round it would ask too little, so that is refused.
    """
    if period is None:
        return target
    if target is None:
        raise InputError("target_period is that of target_beta, which is missing.")
    if reference is None:
        raise InputError(
            f"The target is for {_years(period)}, so the result needs a "
            "reference_period too: the time over which the loads are the largest."
        )
    if period < reference:
        raise InputError(
            f"The target is for {_years(period)}, and the result for "
            f"{_years(reference)}. Converting the target would err on the unsafe side, "
            "since the years share one resistance. Give the loads of "
            f"{_years(period)}, or a target for {_years(reference)}, or ask for a "
            "service life."
        )
    if period == reference:
        return target
    return ndtri_exp(log_ndtr(np.asarray(target)) * reference / period).tolist()


def period_in_words(options: Mapping[str, Any]) -> str:
    """Say for how long a solver with these options answers; "" if that is unsaid."""
    if (reference := options.get("reference_period")) is None:
        return ""
    target: Any = options.get("target_beta")
    period = options.get("target_period")
    if period in (None, reference):
        return _years(reference) + ", for the target too" * (target is not None)
    given, own = (
        ", ".join(f"{beta:.3g}" for beta in np.ravel(betas))
        for betas in (target, target_for(target, period, reference))
    )
    return (
        f"{_years(reference)}. The target of {given} in {_years(period)} asks {own} of "
        "it, if no later period is worse"
    )


def _years(period: float) -> str:
    return f"{period:g} year{'s' * (period != 1)}"
