"""The kinds of model in the average of one mode, behind one interface."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Array, override
from ...inputs import Points
from ._algebra import draw_errors
from ._piecewise import BoundedDraws, PiecewiseModel
from ._smooth import Alternative, ModeOfPrior

# Noise below this share of the variance is not worth drawing.
_NO_NOISE = 1e-3


@dataclass(frozen=True)
class SmoothMember:
    """A smooth model, with its weight and the factor on its error."""

    weight: float
    space: str
    model: Alternative
    widening: float

    @property
    def noise(self) -> float:
        return self.model.process.noise * self.model.scale

    def mean(self, points: Points) -> Array:
        return self.model.mean(points.in_space(self.space))

    def mean_and_std(self, points: Points) -> tuple[Array, Array]:
        return self.model.mean_and_std(points.in_space(self.space))

    def sample(
        self, points: Points, widening: Array, rng: np.random.Generator
    ) -> Array:
        process = self.model.process
        mean, cov = process.mean_and_cov(self.model.scaled(points.in_space(self.space)))
        errors = draw_errors(cov, len(widening), rng)
        # What looks like noise may be error of the model, or true roughness of g
        # that counts towards Pf: half of the draws stand for each reading.
        if process.noise**2 > _NO_NOISE * np.median(cov.diagonal()):
            errors[::2] += process.noise * rng.standard_normal(errors[::2].shape)
        errors *= widening
        errors += mean
        return self.model.restore(errors)


@dataclass(frozen=True)
class CorrectedMember(SmoothMember):
    """The same for a smooth model of what a prior mean, times `factor`, leaves."""

    prior: ModeOfPrior
    factor: float

    @property
    @override
    def noise(self) -> float:
        return super().noise * self.widening

    @override
    def mean(self, points: Points) -> Array:
        return super().mean(points) + self._prior_mean(points)

    @override
    def mean_and_std(self, points: Points) -> tuple[Array, Array]:
        mean, std = super().mean_and_std(points)
        return mean + self._prior_mean(points), std

    @override
    def sample(
        self, points: Points, widening: Array, rng: np.random.Generator
    ) -> Array:
        return super().sample(points, widening, rng) + self._prior_mean(points)

    def _prior_mean(self, points: Points) -> Array:
        values = np.nan_to_num(self.prior(points))
        return self.factor * np.clip(values, -1e100, 1e100)


@dataclass(frozen=True)
class PiecewiseMember:
    """The same for a model of pieces, whose std holds its noise."""

    weight: float
    space: str
    model: PiecewiseModel
    draws: list[BoundedDraws]
    widening: float = 1.0
    noise: float = 0.0

    def mean(self, points: Points) -> Array:
        return self.model.mean(points)

    def mean_and_std(self, points: Points) -> tuple[Array, Array]:
        return self.model.mean_and_std(points, self.draws)

    def sample(
        self, points: Points, widening: Array, rng: np.random.Generator
    ) -> Array:
        return self.model.sample(points, self.draws, widening, rng)


Member = SmoothMember | PiecewiseMember
