"""The labels of an input without an order, and the numbers that stand for them in X."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np

from ..._spelling import did_you_mean
from ..._typing import Array
from ...exceptions import InputError

# Each category takes runs of its own, and a column in the surrogate.
_MOST_LABELS, _MOST_LISTED = 100, 20
_BARE_LABEL = re.compile(
    r"(?!((log-?)?norm(al)?|gauss(ian)?|gumbel|weibull|gamma|uniform)\b)[^\W\d][^(]*",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Categories:
    """In X, a text stands as its position among the `labels`, and a number as it is."""

    labels: tuple[Any, ...]

    @classmethod
    def of(cls, labels: Iterable[Any], subject: str) -> Self:
        """Check a user's labels. They are sorted, so their order changes no result."""
        given = [_plain(label) for label in labels]
        texts = [label for label in given if isinstance(label, str)]
        numbers = [x for x in given if isinstance(x, float) and np.isfinite(x)]
        if len(given) not in (len(texts), len(numbers)):
            raise InputError(
                f"{subject}: the labels must be all texts, or all finite numbers; got "
                f"{given!r:.200}."
            )
        for text in texts:
            if not text or text != text.strip() or not text.isprintable():
                raise InputError(
                    f"{subject}: a label must be one line of visible text, with no "
                    f"space at its ends; got {text!r}."
                )
        if not 0 < len(set(given)) == len(given) <= _MOST_LABELS:
            raise InputError(
                f"{subject} needs 1 to {_MOST_LABELS} labels that all differ; got "
                f"{len(given)}, of which {len(set(given))} differ."
            )
        return cls(tuple(sorted(given)))

    @property
    def are_texts(self) -> bool:
        """Whether the labels are texts, and not numbers."""
        return isinstance(self.labels[0], str)

    @cached_property
    def values(self) -> Array:
        """The number that stands for each label."""
        own = range(len(self.labels)) if self.are_texts else self.labels
        return np.array(own, dtype=float)

    def encode(self, given: Any, subject: str) -> Array:
        """Return the numbers of these labels, or name the first that is unknown."""
        known = dict(zip(self.labels, self.values, strict=True))
        given = np.asarray(given, dtype=object)
        labels = [_plain(label) for label in given.flat]
        for row, label in enumerate(labels):
            if not isinstance(label, str | float) or label not in known:
                where = f" in row {row}" * (given.ndim > 0)
                raise InputError(f"{subject} has{where} {self.unknown(label)}")
        return np.reshape([known[label] for label in labels], given.shape)

    def decode(self, x: Any) -> Array:
        """Undo `encode`."""
        if not self.are_texts:
            return np.asarray(x)
        return np.array(self.labels)[np.rint(x).astype(int)]

    def label(self, x: float) -> Any:
        """Return the label of one number, as a plain text or float."""
        return self.decode(x).item()

    def unknown(self, label: Any) -> str:
        """Return the end of a sentence that refuses a label."""
        listed = ", ".join(map(quoted, self.labels[:_MOST_LISTED]))
        listed += ", ..." * (len(self.labels) > _MOST_LISTED)
        hint = did_you_mean(str(label), self.labels) if self.are_texts else ""
        return f"the unknown label {quoted(label):.80}.{hint} The labels are {listed}."

    def joined(self, other: Self, subject: str) -> Self:
        """Return the labels of both; those of this one keep their numbers."""
        self.of({*self.labels, *other.labels}, subject)
        new = (label for label in other.labels if label not in self.labels)
        labels = (*self.labels, *new)
        return type(self)(labels if self.are_texts else tuple(sorted(labels)))


class FixedCategory(float):
    """A constant input that is one of some `categories`."""

    categories: Categories

    def __new__(cls, value: float, categories: Categories) -> Self:
        constant = super().__new__(cls, value)
        constant.categories = categories
        return constant

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (float(self), self.categories)


def categories_of(marginal: Any) -> Categories | None:
    """Return the labels of a marginal or a constant, if it has any."""
    return getattr(marginal, "categories", None)


def is_bare_label(value: Any) -> bool:
    """Tell a label from a number with its unit, or a distribution, in quotes."""
    return isinstance(value, str) and bool(_BARE_LABEL.fullmatch(value))


def quoted(label: Any) -> str:
    """Return a label for a message."""
    return f"{label:.15g}" if isinstance(label, float) else repr(label)


def _plain(label: Any) -> Any:
    if isinstance(label, str):
        # Editors differ in how they store an accent.
        return unicodedata.normalize("NFC", str.__str__(label))
    return float(label) if isinstance(label, Real | np.bool_) else label
