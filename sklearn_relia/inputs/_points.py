"""Points that are known in one space, and mapped to the other on demand."""

from functools import cached_property

import numpy as np

from .._typing import Array
from ..exceptions import InputError
from ._checks import given_rows
from ._labels import labels_of, one_hot
from ._model import InputModel, constants_of, coordinates_of, field_modes, transform_of
from ._structure import relevance

# A value on the bound of its support has the normal score 38, which would stretch
# the space that a regressor sees for no gain.
_LARGEST_SCORE = 12.0


class Points:
    """Points at which a `Posterior` is asked for g, in both spaces.

    Parameters
    ----------
    inputs : InputModel or None
        Defines standard normal space; with None there is only `X`.
    X, U : ndarray of shape (n, n_features) and (n, dimension)
        Give one. The other costs a map only if something reads it. The attribute `X`
        holds numbers in place of any labels, as `InputModel.to_physical` gives them.

    Examples
    --------
    >>> from sklearn_relia.inputs import InputModel, normal
    >>> from sklearn_relia.learning import Points
    >>> Points(InputModel([normal(mean=10, std=2)]), U=[[1.5]]).X
    array([[13.]])
    """

    def __init__(
        self,
        inputs: InputModel | None,
        *,
        X: Array | None = None,
        U: Array | None = None,
    ) -> None:
        if (X is None) == (U is None):
            raise InputError("Points needs either X or U.")
        if inputs is not None and X is not None and labels_of(inputs):
            X = given_rows(X, inputs)
        self.inputs = inputs
        vars(self).update({"X": X} if U is None else {"U": U})

    def __len__(self) -> int:
        return len(self.X if "X" in vars(self) else self.U)

    @cached_property
    def X(self) -> Array:
        """The points in physical units."""
        return self._model().to_physical(self.U)

    @cached_property
    def U(self) -> Array:
        """The points in standard normal space."""
        U = self._model().to_standard(self.X)
        return np.clip(U, -_LARGEST_SCORE, _LARGEST_SCORE)

    def in_space(self, space: str) -> Array:
        """Return `U` for the space "standard", and `X` for any other.

        A categorical input has a column for each label in place of its own, which is 1
        at the points of that category and else 0.
        """
        if not labels_of(self.inputs):
            return self._scores if space == "standard" else self.X
        return self._one_hot_scores if space == "standard" else self._one_hot

    @cached_property
    def _one_hot(self) -> Array:
        return one_hot(self.X, self.X, self._model().names, self.inputs)[0]

    @cached_property
    def _one_hot_scores(self) -> Array:
        return one_hot(self._scores, self.X, self._model().random_names, self.inputs)[0]

    @cached_property
    def _scores(self) -> Array:
        # All scores that give one discrete value are the same point to a model of g.
        maps = getattr(transform_of(self._model()), "maps", None)
        n_labelled = len(labels_of(self.inputs).keys() - constants_of(self._model()))
        ordered = maps and len(maps.discrete) > n_labelled
        return Points(self.inputs, X=self.X).U if ordered else self.U

    def relevance(self, space: str) -> Array | float:
        """Return how much each column of a space is expected to matter, at most 1."""
        if (
            self.inputs is None
            or not field_modes(self.inputs)
            or self.inputs is not coordinates_of(self.inputs)
        ):
            return 1.0
        names = self.inputs.random_names if space == "standard" else self.inputs.names
        labels = labels_of(self.inputs)
        widths = [len(labels[name].labels) if name in labels else 1 for name in names]
        return np.repeat(relevance(self.inputs, names), widths)

    def _model(self) -> InputModel:
        if self.inputs is None:
            raise InputError("Standard normal space needs inputs=InputModel(...).")
        return self.inputs
