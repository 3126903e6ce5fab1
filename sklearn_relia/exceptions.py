"""Errors and warnings of sklearn-relia."""

__all__ = [
    "InputError",
    "JournalError",
    "LimitStateError",
    "OneSidedError",
    "ReliabilityWarning",
]


class InputError(ValueError):
    """The inputs, or runs given for them, cannot be used as they are."""


class JournalError(ValueError):
    """A journal is damaged, in use, or belongs to another study.

    Parameters
    ----------
    problem : str, default=""
        What is wrong, with any advice that holds outside Python too.
    advice : str, default=""
        What to do in Python. The message is `problem` and then this.
    needs_another_path : bool, default=False
        Whether a journal at another path would mend it.
    model_id : str, default=None
        The id with which to go on, if the model gives the same results as before.
    """

    def __init__(
        self,
        problem: str = "",
        advice: str = "",
        *,
        needs_another_path: bool = False,
        model_id: str | None = None,
    ) -> None:
        super().__init__(f"{problem} {advice}" if advice else problem)
        self.problem, self.advice = problem, advice
        self.needs_another_path, self.model_id = needs_another_path, model_id


class LimitStateError(ValueError):
    """A limit state has an unusable signature or returned an unusable result."""


class OneSidedError(ValueError):
    """Nothing crosses g = 0, so there is no design point and no share of failure."""


class ReliabilityWarning(UserWarning):
    """A result was computed, but something about it calls for a second look."""


def mark_as_crash(error: BaseException) -> BaseException:
    """Note on an error of any class that a run of the model raised it."""
    vars(error)["_raised_by_run"] = True
    return error


def is_crash(error: BaseException) -> bool:
    """Tell whether a run of the model raised an error."""
    return "_raised_by_run" in vars(error)
