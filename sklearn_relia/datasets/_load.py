"""Finding a benchmark problem by its name."""

from difflib import get_close_matches

from . import _formulas, _structures, _systems  # noqa: F401  (they fill BUILDERS)
from ._definition import BUILDERS
from ._problem import Problem


def list_problems() -> list[str]:
    """List the benchmark problems.

    Returns
    -------
    names : list of str
        Every name that :func:`load_problem` takes, in alphabetical order.

    Examples
    --------
    >>> from sklearn_relia.datasets import list_problems
    >>> [name for name in list_problems() if "truss" in name]
    ['roof_truss', 'truss_10_bar', 'truss_23_bar']
    """
    return sorted(BUILDERS)


def load_problem(name: str) -> Problem:
    """Build a benchmark problem.

    Parameters
    ----------
    name : str
        One of the names of :func:`list_problems`.

    Returns
    -------
    problem : Problem
        A new object on every call.

    Raises
    ------
    ValueError
        If no problem has that name.

    Examples
    --------
    >>> from sklearn_relia.datasets import load_problem
    >>> truss = load_problem("truss_23_bar")
    >>> truss.pf
    3.34e-05
    >>> X = truss.inputs.sample(3, random_state=0)
    >>> truss.limit_state(*X.T).shape
    (3,)
    """
    if not isinstance(name, str):
        raise TypeError(
            f"name must be a string from list_problems(), not {type(name).__name__}."
        )
    if name not in BUILDERS:
        raise ValueError(
            f"There is no problem named {name!r}.{_suggestion(name)} "
            "list_problems() gives all the names."
        )
    return BUILDERS[name]()


def _suggestion(name: str) -> str:
    """Return a sentence with the names that `name` is part of, or is close to."""
    names, word = list_problems(), name.strip().lower()
    close = [known for known in names if len(word) > 2 and word in known]
    close = close or get_close_matches(word, names)
    return f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
