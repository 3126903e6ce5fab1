"""Many columns in a few groups, whose errors are drawn together."""

from typing import NamedTuple

import numpy as np

from ...._typing import Array
from ....inputs import Points
from .._algebra import unit_columns
from .._calibration import (
    extrapolation_std,
    forecast_widening,
    forecast_z,
    running_square,
    seen_range,
    student_dof,
    student_factors,
    student_std,
)
from .._tuning import COLUMNS, TUNING
from ._column_group import ROUGHER, ColumnGroup, ErrorSource, leading_rows
from ._shared_process import Axes, Bases, SharedProcess, SharedSpec


class Survey(NamedTuple):
    """Each column's best space, its slopes, and whether it is near to failing."""

    axes: dict[str, Axes]
    space: Array
    slopes: Array
    near: Array


def positive_columns(runs: Points) -> Array:
    """Tell which columns are above 0 in all runs, and in the tails of any inputs."""
    X = runs.in_space("physical")
    if runs.inputs is not None:
        tails = np.outer([-5, 5], np.ones(runs.inputs.dimension))
        X = np.vstack([X, Points(runs.inputs, U=tails).in_space("physical")])
    return X.min(axis=0) > 0


def survey(runs: Points, Y: Array, spaces: list[str], with_logs: bool) -> Survey:
    """Fit one nearly linear model to all columns, in each space."""
    positive = positive_columns(runs) & (with_logs and runs.inputs is not None)
    names = [*spaces, "log"] if positive.any() else spaces
    axes = {name: Axes.of(runs, name, positive) for name in names}
    varies, m = np.ptp(Y, axis=0) > 0, Y.shape[1]
    space, near = np.zeros(m, dtype=int), np.zeros(m, dtype=bool)
    slopes = np.zeros((axes[names[0]](runs).shape[1], m))
    if varies.any():
        fits = [
            SharedProcess(SharedSpec(name, True, ROUGHER), a, runs, Y[:, varies], False)
            for name, a in axes.items()
        ]
        space[varies] = np.argmax([fit.column_evidence for fit in fits], axis=0)
        slopes[:, varies] = unit_columns(fits[0].slopes)
        # A warp can bring zero much nearer than it looks, so the nearest counts.
        plain = np.abs(Y[:, varies]).min(axis=0) / Y[:, varies].std(axis=0)
        distance = np.min([plain, *(fit.distance for fit in fits)], axis=0)
        # Without inputs, y = 0 has no meaning.
        near[varies] = (distance <= distance.min() + COLUMNS.far) | (
            runs.inputs is None
        )
    return Survey(axes, space, slopes, near)


class SharedColumns:
    """The posterior of many columns. Its arrays have a row for each column."""

    def __init__(self, n_columns: int) -> None:
        self.groups: list[ColumnGroup] = []
        self._forecast_z2 = np.ones(n_columns)
        self._near = self._held = np.zeros(n_columns, dtype=bool)
        self._grouped_at, self._missed = 0, False
        self._spaces: dict[str, Axes] = {}

    def score_forecast(self, points: Points, Y: Array) -> None:
        """Compare new runs with their forecasts, as `ModelAverage` does."""
        mean, std = self.mean_and_std(points, calibrated=False)
        spread = np.hypot(std, self.noise[:, None]) + self._resolution[:, None]
        Z = forecast_z(Y.T - mean, spread)
        self._missed |= bool((Z[self._near] > TUNING.missed_z).any())
        self._forecast_z2 = running_square(self._forecast_z2, Z.T, self._dof)

    def fit(self, runs: Points, Y: Array, found: Survey, skipped: Array) -> None:
        """Fit all columns but the `skipped` ones, which have other models."""
        held = (np.ptp(Y, axis=0) > 0) & ~skipped
        near = found.near & held
        growth = COLUMNS.growth_after_miss if self._missed else TUNING.search_growth
        if (
            not self._grouped_at <= len(Y) < growth * self._grouped_at
            or (near & ~self._near).any()
            or (held != self._held).any()
            or list(found.axes) != list(self._spaces)
        ):
            self.groups = [ColumnGroup(c) for c in _similar(found.slopes, near)]
            for i, space in enumerate(found.axes):
                if len(far := np.flatnonzero(held & ~near & (found.space == i))):
                    self.groups.append(
                        ColumnGroup(far, SharedSpec(space, True, ROUGHER))
                    )
            self._near, self._held = near, held
            self._grouped_at, self._missed = len(Y), False

        self._spaces = found.axes
        self.noise, residuals = np.zeros(Y.shape[1]), np.zeros(Y.shape[::-1])
        for group in self.groups:
            group.fit(runs, Y, found.axes)
            self.noise[group.columns] = group.noise
            residuals[group.columns] = group.members[0].residuals.T
        # Columns err together as far as they did at the runs, each left out in turn.
        basis = leading_rows(residuals[self._near] if self._near.any() else residuals)
        self._loadings = unit_columns(basis @ residuals.T).T.copy()
        self._low, self._high = (end[:, None] for end in seen_range(Y))
        self._constant = Y.min(axis=0)
        self._resolution = 1e-9 * np.abs(Y).mean(axis=0) + 1e-300
        self._dof = student_dof(len(Y), len(found.slopes))

    def _filled(self, *shape: int) -> Array:
        """Return an array to fill, with the columns that no group holds in place."""
        out = np.empty((len(self._held), *shape))
        out[~self._held] = self._constant[~self._held].reshape(-1, *[1] * len(shape))
        return out

    def mean(self, points: Points) -> Array:
        """Return the prediction, (m, n)."""
        mean, bases = self._filled(len(points)), Bases(points, self._spaces)
        for group in self.groups:
            mean[group.columns] = group.mean(bases)
        return mean

    def mean_and_std(
        self, points: Points, calibrated: bool = True
    ) -> tuple[Array, Array]:
        """Return the prediction and the std of its error, both (m, n)."""
        mean, bases = self._filled(len(points)), Bases(points, self._spaces)
        std = np.zeros(mean.shape)
        widening = forecast_widening(self._forecast_z2) ** calibrated
        widening *= student_std(self._dof)
        for group in self.groups:
            columns = group.columns
            own, variance = group.mean_and_variance(bases, widening[columns])
            seen = self._low[columns], self._high[columns]
            variance += extrapolation_std(own, *seen) ** 2
            mean[columns], std[columns] = own, np.sqrt(variance)
        return mean, std

    def sample(self, points: Points, n_draws: int, rng: np.random.Generator) -> Array:
        """Return draws, joint over points and columns, (m, n_draws, n)."""
        draws, k = self._filled(n_draws, len(points)), self._loadings.shape[1]
        # Single precision is ample for an error, and twice as quick.
        fields = rng.standard_normal((k, n_draws, len(points)), dtype=np.float32)
        tails = student_factors(self._dof, n_draws, rng)
        fields *= tails[:, None]
        common = tails * rng.standard_normal(n_draws)
        widening = forecast_widening(self._forecast_z2)
        source = ErrorSource(fields, common, self._loadings, widening)
        beyond = self._loadings @ rng.standard_normal((k, n_draws))
        # One order for all groups: their likeliest models meet in the same draws.
        order, bases = rng.permutation(n_draws), Bases(points, self._spaces)
        stds = extrapolation_std(self.mean(points), self._low, self._high)
        for group in self.groups:
            for columns, values in group.sample(bases, source, rng):
                if stds[columns].any():
                    values += beyond[columns, :, None] * stds[columns, None]
                draws[columns[:, None], order] = values
        return draws


def _similar(slopes: Array, near: Array) -> list[Array]:
    """Group the `near` columns around those least like each other (Gonzalez 1985)."""
    columns = np.flatnonzero(near)
    if not len(columns):
        return []
    S = slopes[:, columns]
    cosines = [np.abs(S[:, 0] @ S)]
    while len(cosines) < COLUMNS.max_groups:
        best = np.max(cosines, axis=0)
        if best.min() > COLUMNS.similar:
            break
        cosines.append(np.abs(S[:, best.argmin()] @ S))
    labels = np.argmax(cosines, axis=0)
    return [columns[labels == label] for label in np.unique(labels)]
