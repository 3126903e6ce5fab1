"""Errors and warnings of sklearn-relia."""

__all__ = ["InputError", "LimitStateError", "ReliabilityWarning"]


class InputError(ValueError):
    """The inputs, or runs given for them, cannot be used as they are."""


class LimitStateError(ValueError):
    """A limit state has an unusable signature or returned an unusable result."""


class ReliabilityWarning(UserWarning):
    """A result was computed, but something about it calls for a second look."""
