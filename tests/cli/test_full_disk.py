"""A limit on the size of files stands in for a full disk."""

import contextlib

import pytest

from sklearn_relia.runs import Journal

resource = pytest.importorskip("resource")

INPUTS = """
[inputs]
R = { distribution = "normal", mean = 40, std = 4 }
S = { distribution = "normal", mean = 25, std = 3 }
[solver]
random_state = 0
"""
STUDY = INPUTS + '[model]\nformula = "R - S"\n'


@contextlib.contextmanager
def room_for(n_bytes):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (n_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def files(command):
    return {path.name: path.read_bytes() for path in command.path.parent.iterdir()}


def test_run_blames_the_disk_and_goes_on_later(command):
    command.write(STUDY)
    with room_for(1500):
        message = command("run", status=2).stderr
    assert "no room for files" in message
    assert "crashed" not in message
    kept = len(Journal(command.beside("my study.journal.jsonl")).read()[1])
    result = command.solve()
    assert 0 < kept == result["n_runs"] - result["n_calls"]


# The table is the first that does not fit, or else the journal.
@pytest.mark.parametrize(("name", "room"), [("a.xlsx", 5400), ("a.csv", 2500)])
def test_ask_hands_out_all_or_nothing(command, name, room):
    command.write(INPUTS)
    with room_for(room):
        command("ask", "-n", 40, "-o", command.beside(name), status=2)
    assert set(files(command)) == {"my study.toml", "my study.journal.jsonl"}
    assert "Wrote 10 point" in command("ask").stdout


def test_report_keeps_the_old_note(command):
    command.write(STUDY)("report")
    before = files(command)
    with room_for(20_000):
        assert "no room" in command("report", status=2).stderr
    assert files(command)["my study.html"] == before["my study.html"]
    assert files(command).keys() == before.keys()


def test_init_leaves_no_half_file(command):
    with room_for(100):
        command("init", status=2)
    assert not files(command)
