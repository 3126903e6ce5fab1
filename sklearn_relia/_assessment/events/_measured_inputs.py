"""Sampling the inputs given measurements of them.

Precise measurements leave a sliver of standard normal space, which samplers are slow to
find. But the likelihood of a measured input is a function of its normal score, and lies
below some normal curve. The inputs are conditioned on those curves in closed form, and
only the likelihood's ratio to them is left to sample: this is rejection sampling, and
as exact. For a normal input that ratio is 1.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._typing import Array
from ...inputs import (
    InputModel,
    MarginalMaps,
    Nataf,
    Observation,
    is_discrete,
    transform_of,
)

# A likelihood below exp(-100 / 2) of its peak, or a score beyond 8.5, counts as none.
_LARGEST_MISFIT, _FARTHEST = 100.0, 8.5
_STEPS = np.geomspace(1e-6, 2 * _FARTHEST, 400)


class Cell(NamedTuple):
    """One value of a field. Its normal score has `loadings` on all the field's modes.

    The first of those modes are the inputs with these `names`.
    """

    marginal: Any
    names: list[str]
    loadings: Array


class MeasuredInputs:
    """The `inputs`, given the `observations` of them and of their `cells`.

    `cells` has the columns of the limit state that only repeat a field's value. Points
    have `dimension` scores: the inputs', and one for the further modes of each cell.
    """

    def __init__(
        self,
        inputs: InputModel,
        observations: Sequence[Observation],
        cells: Mapping[int, Cell],
    ) -> None:
        self.dimension = inputs.dimension + len(cells)
        self._rows = dict(zip(cells, _cell_rows(inputs, cells), strict=True))
        self._maps = {j: MarginalMaps([cell.marginal]) for j, cell in cells.items()}
        rows, centres = [], []
        for item in observations:
            if item.error and (known := self._score_of(item, inputs)):
                centre, steepness = _curve_above(known[1], item)
                rows.append(steepness * known[0])
                centres.append(steepness * centre)
        self._B = np.reshape(rows, (-1, self.dimension))
        self._centres = np.array(centres)
        left, sizes, self._axes = np.linalg.svd(self._B, full_matrices=False)
        along = sizes * (self._centres @ left)
        self._mean = (along / (1 + sizes**2)) @ self._axes
        self._shrinkage = 1 / np.hypot(1, sizes) - 1
        misfit = self._centres @ self._centres - along**2 @ (1 / (1 + sizes**2))
        # The mean of the normal curves' product, over the inputs as they are declared.
        self.mass = float(np.exp(-(misfit + np.log1p(sizes**2).sum()) / 2))

    def conditioned(self, Z: Array) -> Array:
        """Map standard normal points to scores of the inputs given the curves."""
        return Z + self._mean + (Z @ self._axes.T * self._shrinkage) @ self._axes

    def standardised(self, U: Array) -> Array:
        """Undo `conditioned`."""
        U, stretch = U - self._mean, 1 / (1 + self._shrinkage) - 1
        return U + (U @ self._axes.T * stretch) @ self._axes

    def with_likeliest_rest(self, U: Array) -> Array:
        """Return scores of the inputs, with the cells' likeliest further modes."""
        own, rest = np.hsplit(self._B, [U.shape[1]])
        gain = np.linalg.solve(np.eye(rest.shape[1]) + rest.T @ rest, rest.T)
        return np.hstack([U, (self._centres - U @ own.T) @ gain.T])

    def misfit(self, U: Array) -> Array:
        """Return minus twice the log of the curves' product at these scores."""
        return np.square(U @ self._B.T - self._centres).sum(axis=1)

    def value(self, column: int, U: Array) -> Array:
        """Return the value of a cell at these scores."""
        return self._maps[column].quantile((U @ self._rows[column])[:, None])[:, 0]

    def _score_of(
        self, item: Observation, inputs: InputModel
    ) -> tuple[Array, MarginalMaps] | None:
        """Return the row that gives an observed score, if one does, and its map."""
        if item.output in self._rows:
            return self._rows[item.output], self._maps[item.output]
        transform = transform_of(inputs)
        if item.input is None or not isinstance(transform, Nataf):
            return None
        if is_discrete(marginal := inputs.marginals[item.input]):
            return None
        d, j = inputs.dimension, inputs.random_names.index(item.input)
        row = (np.eye(d) if transform.factor is None else transform.factor)[j]
        return np.pad(row, (0, self.dimension - d)), MarginalMaps([marginal])


def _cell_rows(inputs: InputModel, cells: Mapping[int, Cell]) -> Array:
    """Return the score of each cell as a row; cells of one field share their rest."""
    rows, every = np.zeros((len(cells), inputs.dimension)), list(cells.values())
    rest = np.zeros((len(cells), len(cells)))
    for i, (_, names, loadings) in enumerate(every):
        k = len(names)
        rows[i, [inputs.random_names.index(name) for name in names]] = loadings[:k]
        rest[i] = [
            loadings[k:] @ c.loadings[k:] if c.names == names else 0 for c in every
        ]
    values, vectors = np.linalg.eigh(rest)
    return np.hstack([rows, vectors * np.sqrt(np.maximum(values, 0))])


def _curve_above(maps: MarginalMaps, item: Observation) -> tuple[float, float]:
    """Return the centre and 1 / std of the steepest bell curve above a likelihood."""
    with np.errstate(all="ignore"):
        centre = float(maps.score(np.array([[item.value]], dtype=float))[0, 0])
    if not abs(centre) < _FARTHEST:
        return 0.0, 0.0
    scores = centre + np.r_[-_STEPS, _STEPS]
    scores = scores[np.abs(scores) <= _FARTHEST]
    z = np.abs(maps.quantile(scores[:, None])[:, 0] - item.value) / item.error
    slopes = (z / np.abs(scores - centre))[z**2 < _LARGEST_MISFIT]
    return centre, float(slopes.min()) if len(slopes) else 0.0
