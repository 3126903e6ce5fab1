"""A limit state that is written as text, and can do nothing but arithmetic."""

import ast
import inspect
import keyword
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from .._spelling import closest
from .._typing import Array
from ..exceptions import LimitStateError
from ..inputs import Labels
from ._output import texts_or_floats

_LONGEST, _DEEPEST, _MOST_FORMULAS = 10_000, 200, 2000
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<sign>\*\*|[<>]=?|[=!]=|[-+*/^(),\[\]])"
    r'|(?P<label>"")|(?P<other>\S))'
)
_LABEL = re.compile(r"""(["'])(.*?)\1""")
_SPELLINGS = str.maketrans(
    {"\u2212": "-", "\u00d7": "*", "\u00b7": "*", "\u00b2": "^2", "\u00b3": "^3"}
    | {"\u2013": "-", "\u2264": "<=", "\u2265": ">="}
)
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


def _extreme(pairwise: Any) -> Callable[..., Any]:
    def extreme(first: Array, *others: Array) -> Array:
        if others:
            return reduce(pairwise, others, first)
        return pairwise.reduce(first, axis=1, keepdims=True)

    return extreme


# Each function with its number of arguments; 0 is any.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{
        name: (getattr(np, name), 1)
        for name in [
            "abs",
            "sqrt",
            "exp",
            "log",
            "log10",
            "sin",
            "cos",
            "tan",
            "sinh",
            "cosh",
            "tanh",
            "floor",
            "ceil",
            "sign",
            "radians",
            "degrees",
        ]
    },
    **{f"a{name}": (getattr(np, f"arc{name}"), 1) for name in ("sin", "cos", "tan")},
    "ln": (np.log, 1),
    "min": (_extreme(np.minimum), 0),
    "max": (_extreme(np.maximum), 0),
    "mean": (lambda field: field.mean(axis=1, keepdims=True), 1),
    "sum": (lambda field: field.sum(axis=1, keepdims=True), 1),
    "where": (np.where, 3),
}


class _Label(NamedTuple):
    """A text between quotation marks; as a node, a function without arguments."""

    text: str

    def __call__(self) -> Array:
        return np.array([[self.text]])


# A number, an input's name, or a function with the nodes that it takes.
Node = float | str | tuple[Any, ...]


class Formula:
    """A limit state written as arithmetic on the inputs.

    The text is parsed, and never run as code, so it is safe to take from a file.

    Parameters
    ----------
    text : str or list of str
        One formula, or one for each column of g. It may hold numbers, names of inputs,
        ``pi``, ``+ - * /``, ``**`` or ``^`` for a power, and these functions: ``abs
        sqrt exp log ln log10 sin cos tan asin acos atan sinh cosh tanh floor ceil sign
        radians degrees min max``, and ``where(a < b, then, otherwise)``. ``log`` is the
        natural logarithm. A field takes ``mean sum min max``, and ``su[0]``. A
        category is told by its label, as in ``where(support == "pinned", 1, 2)``; there
        is ``!=`` too. Each formula has at most 10,000 characters and 200 levels.

    Attributes
    ----------
    names : list of str
        The inputs that it uses.
    normalized : str
        The text without its layout, which is equal for formulas that differ only in
        that.

    Examples
    --------
    >>> from sklearn_relia.runs import Formula
    >>> Formula("limit - load * span^2 / 8")(limit=20, load=[4, 8], span=4)
    array([12.,  4.])
    """

    def __init__(self, text: str | Sequence[str]) -> None:
        texts = [text] if isinstance(text, str) else text
        if (
            not isinstance(texts, Sequence)
            or not 0 < len(texts) <= _MOST_FORMULAS
            or not all(isinstance(each, str) for each in texts)
        ):
            raise LimitStateError(
                f"A formula is a text, or a list of 1 to {_MOST_FORMULAS} of them."
            )
        self.text = text if isinstance(text, str) else list(text)
        parsers = [_Parser(each) for each in texts]
        self._trees = [parser.tree for parser in parsers]
        used = dict.fromkeys(name for parser in parsers for name in parser.used)
        self.names = [name for name in used if name != "pi"]
        self.normalized = "; ".join(parser.normalized for parser in parsers)
        self._compared = [pair for parser in parsers for pair in parser.compared]
        self._numeric = {name for parser in parsers for name in parser.numeric}

    @property
    def __signature__(self) -> inspect.Signature:
        return keyword_signature(self.names, others=True)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.text,)

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"

    def __str__(self) -> str:
        return self.text if isinstance(self.text, str) else "; ".join(self.text)

    def check_names(self, known: Iterable[str]) -> None:
        """Raise an error that names anything in the formula which is not `known`.

        Parameters
        ----------
        known : list of str
            The names that have a value.
        """
        spelled = {_normal(name): name for name in known}
        for name in self.names:
            if name not in spelled:
                close = closest(name, spelled)
                hint = f" Did you mean {spelled[close]!r}?" if close else ""
                hint += " For a power of e, write exp(...)." * (name == "e")
                raise LimitStateError(
                    f"The formula uses {name!r}, which is not among "
                    f"{list(known)}.{hint}"
                )

    def _check_labels(self, labels: Labels) -> None:
        """Raise for a misspelt label, which would never be equal."""
        known = {_normal(name): each for name, each in labels.items()}
        for name, label in self._compared:
            if name in known and label not in known[name].labels:
                raise LimitStateError(
                    f"The formula compares {name!r} with {known[name].unknown(label)}"
                )

    def _check_kind(self, name: str, is_text: bool) -> None:
        """Raise unless texts only meet texts, and numbers only numbers."""
        if is_text and name in self._numeric:
            raise LimitStateError(
                f"The formula computes with {name!r}, which is a text. Compare it with "
                f'a label, as in where({name} == "...", 1, 2).'
            )
        for label in (label for own, label in self._compared if own == name):
            if isinstance(label, str) != is_text:
                kind = "a text" if is_text else "a number"
                raise LimitStateError(
                    f"The formula compares {name!r} with {label!r}, but it is {kind}."
                )

    def __call__(self, /, **columns: Any) -> Array:
        """Evaluate it on a number, a column (n,) or a field (n, m) for each name."""
        G = self.columns(columns)
        if G.size > len(G) * len(self._trees):
            raise LimitStateError(
                "The formula gives a value for each point of a field. Reduce that with "
                "mean, sum, min or max."
            )
        return G

    def columns(self, columns: Mapping[str, Any]) -> Array:
        """Evaluate it as a quantity or a check, which may have many columns.

        Parameters
        ----------
        columns : dict
            A number, a column (n,) or an array (n, k) for each name.

        Returns
        -------
        values : ndarray of shape (n,) or (n, k)
        """
        self.check_names(list(columns))
        values = {"pi": np.array([[np.pi]])}
        for name, column in columns.items():
            array = texts_or_floats(column)
            self._check_kind(_normal(name), array.dtype != float)
            values[_normal(name)] = array if array.ndim > 1 else array.reshape(-1, 1)
        n = max(map(len, values.values()))
        try:
            with np.errstate(all="ignore"):
                results = [_evaluate(tree, values) for tree in self._trees]
        except (IndexError, ValueError) as error:
            raise LimitStateError(
                f"The formula's fields do not fit their index, or each other: {error}"
            ) from None
        G = np.hstack([np.broadcast_to(each, (n, each.shape[1])) for each in results])
        return G[:, 0] if G.shape[1] == 1 else G


def check_formula_labels(function: Any, labels: Labels) -> None:
    """Raise if a formula, or that of a program, names a label that no input has."""
    formula = getattr(getattr(function, "parse", None), "formula", function)
    if isinstance(formula, Formula):
        formula._check_labels(labels)  # noqa: SLF001


def keyword_signature(
    names: Iterable[str], others: bool, first: str = ""
) -> inspect.Signature:
    """Return the signature of a function that takes these names, and any `others`."""
    kind, names = inspect.Parameter, list(names)
    legal = [
        name for name in names if name.isidentifier() and not keyword.iskeyword(name)
    ]
    parameters = [kind(first, kind.POSITIONAL_ONLY)] if first else []
    parameters += [kind(name, kind.KEYWORD_ONLY, default=None) for name in legal]
    if others or len(legal) < len(names):
        parameters.append(kind("other_inputs_", kind.VAR_KEYWORD))
    return inspect.Signature(parameters)


def _normal(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def _evaluate(node: Node, values: Mapping[str, Array]) -> Array:
    if isinstance(node, float):
        return np.array([[node]])
    if isinstance(node, str):
        return values[node]
    function, *arguments = node
    return function(*[_evaluate(argument, values) for argument in arguments])


def _point(field: Array, index: Array) -> Array:
    return field[:, [int(index[0, 0])]]


class _Parser:
    """Reads one formula. Python parses only tokens that we have written ourselves."""

    def __init__(self, text: str) -> None:
        self.shown = text if len(text) <= 80 else f"{text[:77]}..."
        if len(text) > _LONGEST:
            raise self.error(f"it is longer than {_LONGEST:,} characters")
        labels = (_Label(match[2]) for match in _LABEL.finditer(_normal(text)))
        text = _LABEL.sub('""', _normal(text)).translate(_SPELLINGS).strip()
        if match := re.search(r"(?<![\w.])[0-9]+,[0-9]+", text):
            raise self.error(
                f"{match[0]} may have a decimal comma. Write "
                f"{match[0].replace(',', '.')}, or put a space after a comma between "
                "two arguments"
            )
        self.words: list[Any] = []
        self.used: list[str] = []
        # The names that it computes with, and each with what it is tested to equal.
        self.numeric: set[str] = set()
        self.compared: list[tuple[str, str | float]] = []
        code, spelled = [], []
        for token in _TOKEN.finditer(text):
            if token["other"]:
                raise self.error(f"{token['other']!r} is no part of arithmetic")
            word: Any = float(token["number"]) if token["number"] else token["name"]
            word = next(labels) if token["label"] else word
            sign = "**" if token["sign"] == "^" else token["sign"]
            code.append(sign or f"w{len(self.words)}")
            spelled.append(sign or (repr(word.text) if token["label"] else str(word)))
            self.words.append(word)
        self.normalized = " ".join(spelled)
        try:
            body = ast.parse(" ".join(code), mode="eval").body
        except (SyntaxError, RecursionError, MemoryError):
            raise self.error(
                "look for a bracket that is not closed, too many of them, or a missing "
                "operator; write 2 * x, and not 2 x"
            ) from None
        self.tree = self.node(body, 0)

    def error(self, cause: str) -> LimitStateError:
        return LimitStateError(f"The formula {self.shown!r} cannot be read: {cause}.")

    def node(self, item: ast.expr, depth: int, condition: bool = False) -> Node:
        if depth > _DEEPEST:
            raise self.error(f"it has more than {_DEEPEST} levels, or terms in a row")

        def nodes(*items: ast.expr) -> list[Node]:
            return [self.node(each, depth + 1) for each in items]

        match item:
            case ast.Compare(
                ast.Name(a), [ast.Eq() | ast.NotEq() as test], [ast.Name(b)]
            ) if condition and (pair := self.name_and_label(a, b)):
                return _OPERATORS[type(test)], *pair
            case ast.Compare(left, [operator], [right]) if condition:
                return _OPERATORS[type(operator)], *nodes(left, right)
            case _ if condition:
                raise self.error("where takes one comparison first, such as a < b")
            case ast.Name(name):
                if isinstance(word := self.words[int(name[1:])], str):
                    self.used.append(word)
                    self.numeric.add(word)
                if isinstance(word, _Label):
                    raise self.error(
                        f"the text {word.text!r} is no part of arithmetic. A label "
                        'belongs in where(name == "label", then, otherwise)'
                    )
                return word
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return _OPERATORS[type(operator)], *nodes(left, right)
            case ast.UnaryOp(operator, operand):
                return _OPERATORS[type(operator)], *nodes(operand)
            case ast.Subscript(ast.Name() as field, ast.Name() as index):
                name_, place = nodes(field, index)
                if (
                    isinstance(name_, str)
                    and isinstance(place, float)
                    and place.is_integer()
                ):
                    return _point, name_, place
            case ast.Call(ast.Name(name), arguments, []):
                return self.call(self.words[int(name[1:])], arguments, depth + 1)
            case ast.Compare():
                raise self.error(
                    "a comparison belongs in where(...). For g, write the resistance "
                    "less the load"
                )
        raise self.error(
            "it is not one arithmetic expression. Group with round brackets, and give "
            "several formulas as a list"
        )

    def name_and_label(self, *tokens: str) -> tuple[Node, Node] | None:
        """Return the two sides of an equality, if they are a name and a constant."""
        words = [self.words[int(token[1:])] for token in tokens]
        name, label = sorted(words, key=lambda word: not isinstance(word, str))
        if not isinstance(name, str) or isinstance(label, str):
            return None
        self.used.append(name)
        self.compared.append((name, getattr(label, "text", label)))
        return name, (label,) if isinstance(label, _Label) else label

    def call(self, word: Any, arguments: list[ast.expr], depth: int) -> Node:
        if (name := str(word).lower()) not in _FUNCTIONS:
            raise self.error(
                f"{word} is no function. For a product, write *. The functions are "
                f"{', '.join(_FUNCTIONS)}"
            )
        function, count = _FUNCTIONS[name]
        if not arguments or count not in (0, len(arguments)):
            raise self.error(f"{name} takes {count or 'at least 1'} argument(s)")
        return function, *(
            self.node(argument, depth, name == "where" and i == 0)
            for i, argument in enumerate(arguments)
        )
