"""Errors and warnings of sklearn-relia."""

__all__ = ["InputError", "JournalError", "LimitStateError", "ReliabilityWarning"]


class InputError(ValueError):
    """The inputs, or runs given for them, cannot be used as they are."""


class JournalError(ValueError):
    """A journal is damaged, in use, or belongs to another study."""


class LimitStateError(ValueError):
    """A limit state has an unusable signature or returned an unusable result."""


class ReliabilityWarning(UserWarning):
    """A result was computed, but something about it calls for a second look."""
