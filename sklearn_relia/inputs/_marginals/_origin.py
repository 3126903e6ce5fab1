"""What a marginal was made from, which all that is derived from it must keep."""

from typing import Any, NamedTuple

from ._adapters import Frozen

_ATTRIBUTES = "characteristic", "_is_nominal", "_tests"


class Tests(NamedTuple):
    """The results behind a predictive distribution, or behind its largest of `n`.

    All values of such a quantity share one error of the mean and, unless `df` is None,
    one of the scatter.
    """

    results: tuple[float, ...]
    df: int | None
    n: float = 1.0

    @property
    def share(self) -> float:
        """The part of one value's variance that is the error of the mean."""
        return 1 / (len(self.results) + 1)


def with_characteristic(
    frozen: Frozen, value: float | None, is_nominal: bool = False
) -> Frozen:
    """Note on a new distribution the value that its partial factor refers to."""
    if value is not None:
        frozen.__dict__.update(characteristic=value, _is_nominal=is_nominal)
    return frozen


def characteristic_of(marginal: Any) -> float | None:
    """Return the characteristic or nominal value that a marginal was given by."""
    return getattr(marginal, "characteristic", None)


def with_tests(frozen: Frozen, tests: Tests) -> Frozen:
    """Note on a new distribution the results that it comes from."""
    frozen.__dict__.update(_tests=tests)
    return frozen


def origin_in_tests(marginal: Any) -> Tests | None:
    """Return the results that a marginal or a field comes from, if it does."""
    return getattr(marginal, "_tests", None)


def derived(new: Frozen, old: Any) -> Frozen:
    """Return `new`, which was made from `old`, with the same origin."""
    if new is not old and not isinstance(new, float):
        new.__dict__.update(
            {a: getattr(old, a) for a in _ATTRIBUTES if hasattr(old, a)}
        )
    return new


def moved(new: Frozen, old: Frozen) -> Frozen:
    """Return `new`, which is `old` with other moments, with the same origin.

    A characteristic value keeps its fractile, and a nominal one its bias.
    """
    derived(new, old)
    if (value := characteristic_of(old)) is None:
        return new
    below, above = old.cdf(value), old.sf(value)
    if getattr(old, "_is_nominal", False) and value * old.mean() > 0:
        value *= new.mean() / old.mean()
    elif min(below, above) > 0:
        value = new.ppf(below) if below < above else new.isf(above)
    else:  # A value that was cut off has no fractile.
        value = new.mean() + (value - old.mean()) * new.std() / old.std()
    new.characteristic = float(value)
    return new
