"""Points with the labels of their categories, as users and their functions get them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._typing import Array
from ._marginals import Categories, categories_of, quoted

Labels = Mapping[str, Categories]


def labels_of(inputs: Any) -> dict[str, Categories]:
    """Return the categories of each input that has some; none without a model."""
    marginals = getattr(inputs, "_marginals", {})
    return {n: found for n, m in marginals.items() if (found := categories_of(m))}


def text_labels(labels: Labels) -> dict[str, Categories]:
    """Return the categories whose labels are not their numbers in X."""
    return {name: each for name, each in labels.items() if each.are_texts}


def with_labels(X: Array, columns: Mapping[str, Any], labels: Labels) -> Array:
    """Return X with texts in place of their numbers, as objects; without any, X."""
    if not (texts := text_labels(labels)):
        return X
    shown = X.astype(object)
    for name, each in texts.items():
        shown[..., columns[name]] = each.decode(X[..., columns[name]]).tolist()
    return shown


def labelled(inputs: Any, X: Array) -> Array:
    """Return the same for the rows, or the one point, of an input model."""
    labels = labels_of(inputs)
    return with_labels(X, inputs.columns, labels) if labels else X


class Labeller(NamedTuple):
    """Puts labels into the arguments of a function; one may be the `matrix` X."""

    columns: Mapping[str, Any] = {}
    labels: Labels = {}
    matrix: str | None = None

    def __call__(self, named: Mapping[str, Array]) -> dict[str, Array]:
        """Return these arguments as the function gets them."""
        found = dict(named)
        for name in found.keys() & self.labels.keys():
            found[name] = self.labels[name].decode(found[name])
        if self.matrix in found and self.matrix not in self.columns:
            found[self.matrix] = with_labels(found[self.matrix], *self[:2])
        return found


def value_in_words(inputs: Any, name: str, value: float) -> str:
    """Return an input with one of its values in X, for a message."""
    each = labels_of(inputs).get(name)
    return f"{name} = {quoted(each.label(value)) if each else f'{value:g}'}"


def one_hot(
    Z: Array, X: Array, names: Sequence[str], inputs: Any
) -> tuple[Array, list[str]]:
    """Return Z, whose columns have these `names`, with a column for each category.

    That is 1 where the same row of X has the category. The new names come too.
    """
    labels, columns = labels_of(inputs), inputs.columns
    parts, titles = [], list[str]()
    for name, column in zip(names, Z.T, strict=True):
        if (each := labels.get(name)) is None:
            parts.append(column[:, None])
            titles.append(name)
        else:
            parts.append(X[:, [columns[name]]] == each.values)
            titles += [f"{name}={label}" for label in each.labels]
    return np.hstack(parts, dtype=float), titles
