"""Guessing which name a user meant, for messages."""

from collections.abc import Iterable
from difflib import get_close_matches


def closest(word: str, names: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the name that is most like `word`, in any case, if one is close."""
    lowered = {name.lower(): name for name in names}
    close = get_close_matches(word.lower(), lowered, 1, cutoff)
    return lowered[close[0]] if close else None


def did_you_mean(word: str, names: Iterable[str]) -> str:
    """Return a sentence to append that suggests that name, or else nothing."""
    name = closest(word, names)
    return "" if name is None else f" Did you mean {name!r}?"
