"""Holding the least beta of a curve or of a service life to a target."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar

from .._assessment import Probabilities
from .._typing import override
from ..methods import Estimate
from ._analysis import Analysis, Assessment
from ._goal import beta_row
from ._messages import verdict_on


class _Table(Protocol):
    @property
    def estimates(self) -> Sequence[Estimate]: ...


R = TypeVar("R", bound=_Table)


@dataclass(frozen=True)
class WithTarget(Analysis[R]):
    """An `analysis` whose `estimates` must all reach `target_beta`."""

    analysis: Analysis[R]
    target_beta: float

    @property
    @override
    def key(self) -> str:
        return repr((self.analysis.key, self.target_beta))

    @override
    def assess(
        self, probability: Probabilities, start: Any, thorough: bool
    ) -> Assessment[R]:
        found = self.analysis.assess(probability, start, thorough)
        estimates = found.result.estimates
        least = min(estimates, key=lambda estimate: beta_row(estimate)[2])
        if beta_row(least)[2] >= self.target_beta:
            least = min(estimates, key=lambda estimate: beta_row(estimate)[1])
        # Until the study's last step, some rows are only interpolated.
        whole = replace(least, converged=found.converged)
        met, verdict = verdict_on(whole, self.target_beta)
        targets: list[float | None] = [None] * len(found.tested)
        if (margin := beta_row(least)[0] - self.target_beta) >= 0:
            # A life's total lies below the beta of any one time, by the same margin.
            betas = [beta_row(result.reference)[0] for result in found.tested]
            targets[betas.index(min(betas))] = float(min(betas) - margin)
        return replace(
            found,
            verdict=verdict,
            met=met,
            targets=tuple(targets),
            warnings=found.warnings if met else (f"Target {verdict}", *found.warnings),
        )
