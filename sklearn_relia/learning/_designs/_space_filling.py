"""Space-filling designs for the first runs of a study."""

import copy
from abc import abstractmethod
from collections.abc import Collection
from typing import Any

import numpy as np
from scipy import special
from scipy.spatial.distance import pdist
from scipy.stats import qmc
from sklearn.base import BaseEstimator

from ..._params import POSITIVE, SEED, at_least, make_rng, one_of
from ..._typing import Array, Seed, override
from ...inputs import InputModel, key_levels, relevance
from .._protocols import Design

_PARAMETERS = """

    Parameters
    ----------
    n_samples : int, default=None
        Number of points; by default max(10, dimension + 4). A random field counts
        for as many inputs as its modes' stds add up to, in units of the first.
    spread : "auto" or float, default="auto"
        Standard deviation of the points in standard normal space; 1 follows the
        inputs. "auto" is sqrt(1 + 9 / dimension), at most 2, which puts the points
        as far out as typical failures are.
    random_state : int, RandomState, Generator or None, default=None
        Seed of the design.

    Examples
    --------
    >>> from sklearn_relia.inputs import InputModel, normal
    >>> from sklearn_relia.learning import {name}
    >>> inputs = InputModel([normal(mean=10, std=1)] * 3)
    >>> {name}(n_samples=8, random_state=0).generate(inputs).shape
    (8, 3)
    """


def auto_spread(d: int) -> float:
    """Return the std that puts normal points as far out as typical failures are."""
    return min(2.0, float(np.sqrt(1 + 9 / d)))


class _SpaceFilling(BaseEstimator, Design):
    """Maps points of the unit cube to the inputs."""

    _parameter_constraints: dict[str, list[Any]] = {
        "n_samples": [at_least(1), None],
        "spread": [one_of("auto"), POSITIVE],
        "random_state": SEED,
    }

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        cls.__doc__ = (cls.__doc__ or "") + _PARAMETERS.format(name=cls.__name__)

    def __init__(
        self,
        n_samples: int | None = None,
        *,
        spread: str | float = "auto",
        random_state: Seed = None,
    ) -> None:
        self.n_samples = n_samples
        self.spread = spread
        self.random_state = random_state

    @override
    def generate(self, inputs: InputModel) -> Array:
        self._validate_params()
        weights, keys = relevance(inputs, inputs.random_names), key_levels(inputs)
        n, spread = _size(self, inputs, (), inputs.dimension)
        levels = self._levels(n, inputs.dimension, make_rng(self.random_state))
        # A field's weak modes keep their own scatter, of which g may see only the sum.
        X = inputs.to_physical(
            np.where(weights < 1, 1 + (spread - 1) * weights, spread)
            * special.ndtri(levels)
        )
        for j, (values, chances) in keys.items():
            if spread != 1 and chances.sum() > 1 - 1e-9:
                # Each value gets as many runs, however rare it is.
                own = levels[:, inputs.random_names.index(inputs.names[j])]
                X[:, j] = values[own.argsort().argsort() * len(values) // n]
        return X

    @abstractmethod
    def _levels(self, n: int, d: int, rng: np.random.Generator) -> Array:
        """Return n points inside the open unit cube."""


def _size(
    design: _SpaceFilling, inputs: InputModel, cheap: Collection[str], most: int
) -> tuple[int, float]:
    """Return the number of points and their spread, for at `most` so many inputs."""
    slow = [name for name in inputs.random_names if name not in cheap]
    d = max(round(min(relevance(inputs, slow).sum(), most)), 1)
    keys = key_levels(inputs, cheap).values()
    n = design.n_samples or max(10, d + 4, *(2 * len(k.values) for k in keys))
    return n, auto_spread(d) if isinstance(design.spread, str) else design.spread


def sized_for(
    design: Design, inputs: InputModel, cheap: Collection[str], n_arguments: int
) -> Design:
    """Return a design whose default size counts only what a model reads."""
    if not isinstance(design, _SpaceFilling):
        return design
    n, spread = _size(design, inputs, cheap, n_arguments)
    return copy.copy(design).set_params(n_samples=n, spread=spread)


class LatinHypercube(_SpaceFilling):
    """One point in the middle of each slice of each input, placed far apart."""

    def _levels(self, n: int, d: int, rng: np.random.Generator) -> Array:
        engine = qmc.LatinHypercube(d, scramble=False, rng=rng)
        if not 2 < n <= 300:
            return engine.random(n)
        tries = (engine.random(n) for _ in range(30))
        return max(tries, key=lambda levels: pdist(special.ndtri(levels)).min())


class Sobol(_SpaceFilling):
    """The first points of a scrambled Sobol sequence."""

    def _levels(self, n: int, d: int, rng: np.random.Generator) -> Array:
        points = qmc.Sobol(d, rng=rng).random_base2((int(n) - 1).bit_length())
        return points[:n] + 2.0**-31


class RandomDesign(_SpaceFilling):
    """Independent random points."""

    def _levels(self, n: int, d: int, rng: np.random.Generator) -> Array:
        return rng.random((n, d)) + 2.0**-55
