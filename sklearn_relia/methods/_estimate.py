"""The result of a reliability method."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from scipy.special import ndtri

from ._samples import WeightedSamples

if TYPE_CHECKING:
    from ._sensitivity import Sensitivity


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A failure probability, with its error and its cost.

    Attributes
    ----------
    pf : float
        The probability of g <= 0.
    interval : tuple of two floats, default=None
        The 95 % interval of `pf`; None for an approximation.
    coef_of_variation : float, default=None
        The standard error of `pf` over `pf`; None for an approximation, and
        infinite when all samples fell on one side of g = 0.
    n_calls : int
        Rows sent to the limit state.
    converged : bool
        Whether the method did what it was asked to and trusts its result.
    method : str, default=""
        The name of the method.
    message : str, default=""
        Why it did not converge.
    samples : WeightedSamples, default=None
        A bounded set of a sampler's points. Left out of comparisons.

    Examples
    --------
    >>> from sklearn_relia.methods import Estimate
    >>> result = Estimate(pf=1e-3, interval=(9e-4, 1.1e-3), n_calls=50, converged=True)
    >>> round(result.beta, 3)
    3.09
    """

    pf: float
    interval: tuple[float, float] | None = None
    coef_of_variation: float | None = None
    n_calls: int
    converged: bool
    method: str = ""
    message: str = ""
    samples: WeightedSamples | None = field(default=None, repr=False, compare=False)

    @property
    def beta(self) -> float:
        """The reliability index, ``-Phi^-1(pf)``; negative when `pf` exceeds 0.5."""
        return _beta(self.pf)

    @property
    def beta_interval(self) -> tuple[float, float] | None:
        """The 95 % interval of `beta`, lower end first."""
        if self.interval is None:
            return None
        return _beta(self.interval[1]), _beta(self.interval[0])

    def sensitivity(self) -> "Sensitivity":
        """Return what drives the failure, from a sampler's points; g is not called."""
        from ._sensitivity import Sensitivity  # which itself builds estimates

        if self.method.endswith("on a surrogate"):
            raise ValueError(
                "This is a solver's estimate: call solver.sensitivity(), which also "
                "knows the surrogate's error."
            )
        return Sensitivity(self)

    def __str__(self) -> str:
        pf, beta = _format(self.pf), f"{self.beta:.3f}"
        if self.interval is not None:
            low, high = self.interval
            if self.pf == 0:
                pf, beta = f"< {_format(high)}", f"> {_beta(high):.3f}"
            elif self.pf == 1:
                pf, beta = f"> {_format(low)}", f"< {_beta(low):.3f}"
            else:
                pf += f"  (95 %: {_format(low)} to {_format(high)})"
                beta += f"  (95 %: {_beta(high):.3f} to {_beta(low):.3f})"
        lines = [self.method or "Estimate", f"  Pf     {pf}", f"  beta   {beta}"]
        lines.append(f"  calls  {self.n_calls:,}")
        if not self.converged:
            lines.append(f"  NOT CONVERGED. {self.message}".rstrip())
        return "\n".join(lines)


def _beta(pf: float) -> float:
    return 0.0 - float(ndtri(pf))


def _format(pf: float) -> str:
    return f"1 - {1 - pf:.3e}" if 0.99 < pf < 1 else f"{pf:.3e}"
