import copy
import functools
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_relia.exceptions import InputError, LimitStateError
from sklearn_relia.inputs import InputModel, normal
from sklearn_relia.runs import LimitState, pointwise

INPUTS = InputModel({"strength": normal(mean=5, std=1), "load": normal(mean=2, std=1)})
X = np.array([[5.0, 1.0], [4.0, 6.0], [3.0, 3.0]])
MARGIN = [4.0, -2.0, 0.0]


def scalar_margin(load, strength):
    return math.fsum([strength, -load])


@pointwise
def decorated(load, strength):
    return math.fsum([strength, -load])


class Model:
    def __call__(self, strength, load):
        return strength - load

    @pointwise
    def method(self, strength, load):
        return math.fsum([strength, -load])


@pytest.mark.parametrize(
    "function",
    [
        lambda load, strength: strength - load,
        lambda *, load, strength: strength - load,
        lambda load, /, strength: strength - load,
        lambda strength, load, factor=1.0: strength - factor * load,
        lambda strength, **rest: strength - rest["load"],
        lambda **columns: columns["strength"] - columns["load"],
        lambda points: points[:, 0] - points[:, 1],
        lambda *args: args[0][:, 0] - args[0][:, 1],
        lambda points, k=1: list(points[:, 0] - k * points[:, 1]),
        lambda strength, load: pd.Series(strength - load),
        lambda strength, load: (strength - load).astype(int)[:, None],
        functools.partial(lambda k, strength, load: strength - k * load, 1),
        functools.partial(lambda strength, load, k: strength - k * load, k=1),
        Model(),
        Model().method,
        decorated,
        pointwise(scalar_margin),
        pointwise(lambda x: x[0] - x[1]),
        pointwise(functools.partial(scalar_margin)),
    ],
)
def test_ways_to_write_a_limit_state(function):
    g = LimitState(function, INPUTS)
    assert_array_equal(g(X), MARGIN)
    assert_array_equal(g(X[:1]), MARGIN[:1])
    assert_allclose(g.standard(X - [5, 2]), MARGIN, atol=1e-12)
    assert g.n_calls == 7


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda strength, lod: 0, "'lod'.*did you mean 'load'"),
        (lambda strength, Load=1: 0, "did you mean 'load'"),
        (lambda strength: 0, r"No parameter takes \['load'\]"),
        (lambda strength, load, k: 0, "'k' is not an input"),
        (lambda a, b: 0, "'a' is not an input"),
        (lambda: 0, "do not match"),
        (functools.partial(scalar_margin, load=1), "partial fixes"),
        (3.0, "callable"),
    ],
)
def test_bad_signature_is_refused_before_any_call(function, message):
    with pytest.raises(LimitStateError, match=message):
        LimitState(function, INPUTS)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x: x.sum(), "shape.*pointwise"),
        (lambda x: x[0] - x[1], "shape.*pointwise"),
        (lambda x: x.T, "column_stack"),
        (lambda x: x[:, :, None], "shape"),
        (lambda x: (x[:, 0], x[1:, 0]), "shape"),
        (lambda x: x, "2 columns.*system"),
        (lambda x: None, "None"),
        (lambda x: x[:, 0] > 4, "booleans"),
        (lambda x: x[:, 0] + 0j, "complex"),
        (lambda x: ["a"] * 3, "numbers"),
        (lambda x: np.where(x[:, 1] > 5, np.nan, 1), "NaN at strength=4, load=6"),
        (lambda x: np.ma.masked_greater(x[:, 1], 5), "NaN at strength=4, load=6"),
        (lambda strength, load: math.sqrt(load), "pointwise"),
        (lambda strength, load: max(strength, load), "pointwise"),
        (pointwise(lambda x: [1.0] * int(x[0])), "same count"),
    ],
)
def test_bad_output_is_refused_and_counted(function, message):
    g = LimitState(function, INPUTS)
    with pytest.raises(LimitStateError, match=message):
        g(X)
    assert g.n_calls == 3


def test_own_errors_pass_through():
    def crash(points):
        raise ValueError("singular stiffness")

    g = LimitState(crash, INPUTS)
    with pytest.raises(ValueError, match=r"^singular stiffness$"):
        g(X)
    assert g.n_calls == 3


@pytest.mark.parametrize("n", [1, 2, 3])
@pytest.mark.parametrize(
    "function",
    [
        lambda strength, load: (strength, load),
        lambda strength, load: [strength, load],
        lambda strength, load: pd.DataFrame({"a": strength, "b": load}),
        lambda x: x.tolist(),
        pointwise(lambda strength, load: (strength, load)),
    ],
)
def test_modes_keep_their_columns_even_when_square(function, n):
    g = LimitState(function, INPUTS, "series")
    assert_array_equal(g.modes(X[:n]), X[:n])
    assert g.n_calls == n


def test_number_of_modes_must_not_change():
    g = LimitState(lambda x: np.ones((len(x), len(x))), INPUTS, "series")
    g(X)
    with pytest.raises(LimitStateError, match="3 before"):
        g(X[:2])


def test_infinity_is_legal():
    g = LimitState(lambda x: np.array([np.inf, -np.inf, 1]), INPUTS)
    assert g(X).tolist() == [np.inf, -np.inf, 1]


@pytest.mark.parametrize("order", ["C", "F"])
def test_function_cannot_corrupt_points_or_earlier_results(order):
    buffer = np.empty(3)

    def named(strength, load):
        strength -= load
        buffer[:] = strength
        return buffer

    for function in (named, lambda x: named(*x.T)):
        points = X.copy(order=order)
        g = LimitState(function, INPUTS)
        first = g(points)
        g(2 * points)
        assert_array_equal(points, X)
        assert_array_equal(first, MARGIN)


def test_points_are_checked():
    g = LimitState(Model(), INPUTS)
    assert_array_equal(g(pd.DataFrame({"load": X[:, 1], "strength": X[:, 0]})), MARGIN)
    with pytest.raises(InputError, match="columns"):
        g(pd.DataFrame(X))
    with pytest.raises(InputError, match=r"\(n, 2\)"):
        g(X[0])
    with pytest.raises(InputError, match="InputModel"):
        LimitState(Model(), {"load": 1})


def test_standard_shortcut():
    model = Model()
    model.evaluate_standard = lambda U: U[:, 0]
    g = LimitState(model, INPUTS)
    assert_array_equal(g.standard(X), X[:, 0])
    assert g.n_calls == 3


@pytest.mark.parametrize("function", [decorated, pointwise(scalar_margin)])
def test_pointwise_survives_pickling_and_copying(function):
    for _ in range(2):
        function = copy.deepcopy(pickle.loads(pickle.dumps(function)))
        assert_array_equal(LimitState(function, INPUTS)(X), MARGIN)
