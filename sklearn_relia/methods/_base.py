"""What all methods, and all samplers, have in common."""

import math
import warnings
from abc import abstractmethod
from dataclasses import replace
from typing import Any, Protocol, runtime_checkable

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning

from .._params import POSITIVE, SEED, at_least
from .._typing import LimitStateFunction, SystemSpec, override
from ..inputs import InputModel
from ..runs import LimitState
from ._estimate import Estimate
from ._samples import WeightedSamples


@runtime_checkable
class Method(Protocol):
    """A way to compute the failure probability of a given function."""

    def estimate(
        self,
        limit_state: LimitStateFunction,
        inputs: InputModel,
        system: SystemSpec = None,
    ) -> Estimate:
        """Estimate the probability that the limit state is at or below zero.

        Parameters
        ----------
        limit_state : callable
            Takes one column for each input, by name, or one (n, d) array. Returns
            shape (n,), or (n, m) for m failure modes.
        inputs : InputModel
            The uncertain inputs.
        system : {"series", "parallel"} or list of lists of int, default=None
            How the modes combine; required when m > 1.

        Returns
        -------
        estimate : Estimate
            If it has not converged, its `message` says why, and so does a
            `ConvergenceWarning`.
        """


class BaseMethod(BaseEstimator, Method):
    """Checks the arguments, and warns of a result that has not converged."""

    @override
    def estimate(
        self,
        limit_state: LimitStateFunction,
        inputs: InputModel,
        system: SystemSpec = None,
    ) -> Estimate:
        self._validate_params()
        checked = LimitState(limit_state, inputs, system)
        result = self._estimate(checked)
        if result.samples is not None:
            samples = replace(result.samples, inputs=inputs, system=checked.system.spec)
            result = replace(result, samples=samples)
        if not result.converged:
            warnings.warn(
                f"{result.method}: {result.message}", ConvergenceWarning, stacklevel=2
            )
        return result

    @abstractmethod
    def _estimate(self, limit_state: LimitState) -> Estimate: ...


class Sampler(BaseMethod):
    """A method that samples until it meets a target or a cap on calls.

    Samplers work on the rarer side of g = 0, which keeps beta accurate when Pf is
    near 1. They call that side's probability `p`, and are `flipped` when it is the
    safe side.
    """

    _parameter_constraints: dict[str, list[Any]] = {
        "n_samples": [at_least(1)],
        "target_cov": [POSITIVE, None],
        "max_calls": [at_least(1)],
        "random_state": SEED,
    }
    n_samples: int
    target_cov: float | None
    max_calls: int

    def _n_wanted(self, n_drawn: int, cov: float, degenerate: bool = False) -> int:
        """Return how many more samples to draw, given the error so far.

        A target that only `degenerate` weights meet doubles the samples.
        """
        if n_drawn < self.n_samples:
            return self.n_samples - n_drawn
        if self.target_cov is None:
            return 0
        if cov <= self.target_cov:
            return n_drawn if degenerate else 0
        # Aim just past the target, but do not lean far on a rough `cov`.
        growth = min(1.05 * (cov / self.target_cov) ** 2 - 1, 3.0)
        return max(math.ceil(growth * n_drawn), 100)

    def _shortfall(self, n_drawn: int, cov: float) -> str:
        """Say what `max_calls` has left undone, if anything."""
        if not self._n_wanted(n_drawn, cov):
            return ""
        if n_drawn < self.n_samples:
            undone = f"after {n_drawn} of n_samples={self.n_samples}"
        else:
            undone = (
                f"at a coefficient of variation of {cov:.3g}, above "
                f"target_cov={self.target_cov}"
            )
        return f"max_calls={self.max_calls} stopped the sampling {undone}."

    def _result(
        self,
        limit_state: LimitState,
        samples: WeightedSamples,
        *,
        p: float,
        interval: tuple[float, float],
        cov: float,
        flipped: bool,
        message: str = "",
        shortfall: str = "",
    ) -> Estimate:
        """Turn the probability of the rarer side into an estimate of Pf.

        `shortfall` is what `max_calls` left undone, and `message` any other trouble.
        """
        pf, (low, high) = min(p, 1.0), interval
        if p == 0:
            message = (
                "Every sample failed, so only a lower bound on Pf is known. "
                if flipped
                else "No sample failed, so only an upper bound on Pf is known. "
            ) + message
        if flipped:
            pf, low, high = 1 - pf, 1 - high, min(1 - low, 1.0)
            low = min(low, math.nextafter(1.0, 0.0))
            cov = cov * p / pf if p > 0 and pf > 0 else math.inf
        return Estimate(
            pf=float(pf),
            interval=(float(np.clip(low, 0, 1)), float(np.clip(high, 0, 1))),
            coef_of_variation=float(cov),
            n_calls=limit_state.n_calls,
            converged=not message + shortfall,
            out_of_calls=bool(shortfall and not message),
            method=type(self).__name__,
            message=f"{message.strip()} {shortfall}".strip(),
            samples=samples,
        )
