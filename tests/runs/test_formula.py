import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sklearn_relia.exceptions import LimitStateError
from sklearn_relia.runs import Formula


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a + 2 * b^2", 20),
        ("-a^2", -4),
        ("a \N{EN DASH} b", -1),
        ("a^b^2", 512),
        ("a / b / 2", 1 / 3),
        ("b² \N{MINUS SIGN} 1e-1", 8.9),
        ("MIN(a, b, 1) + max(a, b)", 4),
        ("where(a < b, pi, 0)", math.pi),
        ("log(a) + log10(100)", math.log(2) + 2),
    ],
)
def test_arithmetic(text, value):
    formula = pickle.loads(pickle.dumps(Formula(text)))
    assert formula(a=2, b=3) == pytest.approx([value])


def test_fields_columns_and_names_that_python_reserves():
    formula = Formula(["mean(su) - lambda", "su[1]"])
    G = formula(su=[[1, 3], [5, 9]], **{"lambda": [1, 2]})
    assert G.tolist() == [[1, 3], [5, 9]]


@pytest.mark.parametrize(
    "text",
    [
        "__import__(a)",
        "a.real",
        "open('file')",
        "[a for a in b]",
        "a if b else 1",
        "a < b",
        "sqrt(a, b)",
        "2 a",
        "",
        pytest.param("a+" * 6000 + "a", id="long"),
        pytest.param("-" * 5000 + "a", id="deep"),
        pytest.param("(" * 4000 + "a" + ")" * 4000, id="brackets"),
    ],
)
def test_anything_but_arithmetic_is_refused(text):
    with pytest.raises(LimitStateError, match="cannot be read"):
        Formula(text)


def test_a_huge_power_ends_at_once():
    assert Formula("9^9^9^9 * a")(a=1) == np.inf


@given(st.text("ab12.e+-*/^(),[]<=> ", max_size=12))
def test_any_text_is_a_number_or_a_clear_error(text):
    try:
        result = Formula(text)(a=[2.0], b=[3.0])
    except LimitStateError:
        return
    assert result.shape == (1,)
