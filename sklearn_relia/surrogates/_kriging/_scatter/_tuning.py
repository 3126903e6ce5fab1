"""The priors of a model with scatter."""

from typing import NamedTuple


class ScatterTuning(NamedTuple):
    """Tuned on the families of `scatter.py` that are marked so, with seeds from 100.

    Priors are normal, with these stds. Where factors follow, it is a mixture of those.
    """

    # The curvature of the median, in stds of the results: squares, and all else.
    squares: float = 0.25
    roughness: float = 1.0
    curvatures: tuple[float, ...] = (1.0, 0.35, 0.1, 0.03)
    # The change of the log scale over one std of the inputs.
    growth: float = 0.4
    growths: tuple[float, ...] = (1.0, 0.35, 0.1)
    # The logs of the tails' powers. Few runs mostly miss the far end of a heavy tail,
    # which is the unsafe error. So the prior is centred on tails a little `heavier`.
    skew: float = 0.7
    weight: float = 0.2
    heavier: float = 0.3
    # Warps are compared at their best parameter, which overstates any lead.
    evidence_power: float = 0.5
    # Set by hand. The std of the log scale, in stds of the results.
    log_scale: float = 3.0
    # A shorter length, in stds of an input, could not be told from the scatter.
    shortest: float = 0.5
    # Lengths and warps are searched for again at this growth of the runs.
    search_growth: float = 1.2


SCATTER = ScatterTuning()
