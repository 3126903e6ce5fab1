"""Each run's seed reaches the model that asks for it, and the journal keeps it."""

import functools
import sys

import numpy as np
import pytest

from sklearn_relia.exceptions import JournalError, LimitStateError
from sklearn_relia.inputs import InputModel, normal
from sklearn_relia.runs import (
    CheckedModel,
    Event,
    ExternalModel,
    Journal,
    LimitState,
    check_model_inputs,
    pointwise,
    run_batch,
    seeded_limit_state,
)
from sklearn_relia.runs._journal._journal import open_journal

INPUTS = InputModel({"a": normal(mean=0, std=1), "b": normal(mean=0, std=1)})
LARGEST = 2**32 - 1
ROWS = np.array([[1.0, 2.0, 7], [1.0, 2.0, LARGEST]])
WITH_SEED = [10, LARGEST + 3]


def outcomes(g, rows=ROWS, n_jobs=None):
    options = {"n_jobs": n_jobs, "together": True, "stop_at_error": False}
    return sorted(run_batch(g, rows, lambda n: None, **options), key=lambda o: o.row)


def results(g, rows=ROWS, n_jobs=None):
    return [o.error or o.y[0] for o in outcomes(g, rows, n_jobs)]


def by_name(a, b, seed):
    assert seed.dtype == np.int64
    return a + b + seed


@pointwise
def one_point(a, b, seed):
    assert type(seed) is int
    return a + b + seed


def printed(folder, **others):
    assert "seed" not in others
    return float((folder / "stdout.log").read_text())


def program(text="print({{a}} + {{b}} + int('{{seed}}'))", parse=printed, *arguments):
    return ExternalModel([sys.executable, "m.py", *arguments], {"m.py": text}, parse)


@pytest.mark.parametrize(
    "function",
    [
        by_name,
        one_point,
        lambda X, seed: X.sum(axis=1) + seed,
        lambda seed, X, /: X.sum(axis=1) + seed,
        lambda X, scale=1, *, seed=0: scale * X.sum(axis=1) + seed,
        lambda seed, **others: sum(others.values()) + seed,
        pointwise(lambda x, seed: x.sum() + seed),
        program(),
        program("import sys\nprint({{a}}+{{b}}+int(sys.argv[1]))", printed, "{{seed}}"),
        program("print({{a}} + {{b}})", lambda f, seed: printed(f) + seed),
    ],
)
def test_a_function_that_asks_for_the_seed_gets_it(function):
    check_model_inputs(function, INPUTS.columns, seeded=True)
    assert results(seeded_limit_state(function, INPUTS, None)) == WITH_SEED


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b: a + b,
        lambda X: X.sum(axis=1),
        lambda **columns: sum(columns.values()),
        program("print({{a}} + {{b}})"),
    ],
)
def test_no_other_function_gets_it(function):
    check_model_inputs(function, INPUTS.columns, seeded=True)
    assert results(seeded_limit_state(function, INPUTS, None)) == [3, 3]


def test_workers_get_the_seed():
    g = seeded_limit_state(lambda a, b, seed: a + b + seed, INPUTS, None)
    assert results(g, n_jobs=2) == WITH_SEED


def test_an_input_named_seed_wins():
    inputs = InputModel({"a": normal(mean=0, std=1), "seed": normal(mean=0, std=1)})
    external = program("print({{a}})", lambda f, **given: printed(f) + given["seed"])
    for function in (lambda a, seed: a + seed, external):
        assert results(seeded_limit_state(function, inputs, None)) == [3, 3]


def test_a_crash_names_the_whole_seed():
    g = seeded_limit_state(lambda a, b, seed: a * np.nan, INPUTS, None)
    assert f"seed={LARGEST}" in str(results(g)[1])


def test_a_fixed_seed_is_refused():
    with pytest.raises(LimitStateError, match="fixes the seed"):
        seeded_limit_state(functools.partial(by_name, seed=1), INPUTS, None)


def checked(model, checks="1 - y", **options):
    typical = INPUTS.sample(8, random_state=0)
    return CheckedModel(model, None, checks, None, INPUTS.columns, typical, **options)


@pytest.mark.parametrize(
    "build",
    [
        lambda: LimitState(by_name, INPUTS),
        lambda: LimitState(lambda X, seed: X, INPUTS),
        lambda: check_model_inputs(program(), INPUTS.columns),
        lambda: checked(by_name),
        lambda: checked(program()),
    ],
)
def test_a_seed_that_nobody_gives_advises_stochastic(build):
    with pytest.raises(LimitStateError, match="stochastic=True"):
        build()


@pytest.mark.parametrize("function", [by_name, one_point, program()])
def test_a_model_with_checks_gets_the_seed_after_its_arguments(function):
    model = checked(function, seeded=True)
    assert model.reads == model.arguments.labels == ["a", "b"]
    assert results(model.caller()) == WITH_SEED
    assert model.run(ROWS[:, :2])["y"].tolist() == [3, 3]
    assert model.find_outputs(ROWS[0, :2]).labels == ["y"]


def test_a_check_gets_no_seed():
    model = checked(lambda **given: sum(given.values()), "y - seed", seeded=True)
    assert results(model.caller()) == [3, 3]
    with pytest.raises(LimitStateError, match="Only the model gets the seed"):
        model.run(ROWS[:, :2])


def test_a_journal_without_seeds_goes_on_with_them(tmp_path):
    journal, x = Journal(tmp_path / "study.jsonl"), [1.0, 2.0]
    events = [
        Event("finished", x, [1.0]),
        Event("asked", x, seed=LARGEST),
        Event("finished", x, [2.0], seed=LARGEST),
        Event("finished", x, [2.0], seed=0),
        Event("finished", x, [3.0], seed=-1),
        Event("failed", x, cause="diverged", seed=np.int64(5)),
        Event("withdrawn", x, [2.0], seed=0),
    ]
    for part in (events[:1], events[1:], []):
        with open_journal(journal, ["a", "b"], None, 0) as file:
            file.append(part)
    assert [event.key for event in file.events] == [event.key for event in events]
    _, y, seeds = journal.read(return_seeds=True)
    assert y.tolist() == [1, 2, 3]
    np.testing.assert_array_equal(seeds, [np.nan, LARGEST, np.nan])
    assert '"seed":-' not in journal.path.read_text()


def test_a_seeded_function_of_one_array_keeps_its_order(tmp_path):
    def g(X, seed):
        return X[:, 0]

    journal = Journal(tmp_path / "study.jsonl")
    with open_journal(journal, ["a", "b"], g, 0):
        pass
    refused = pytest.raises(JournalError, match="by position")
    with refused, open_journal(journal, ["b", "a"], g, 0):
        pass
