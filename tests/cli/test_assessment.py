"""Cases, several questions, direct methods, and a note to be checked, from one file."""

import hashlib
import html
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.stats import norm

from sklearn_relia.runs import Journal

INPUTS = """
[inputs]
r = { distribution = "normal", characteristic = 16.710293, fractile = 0.05, std = 2, unit = "kN", source = "<b>mill</b> sheets" }
q = { distribution = "normal", mean = 3, std = 1 }
t = 1
[model]
formula = "r - q - t"
"""  # noqa: E501
CASES = """
[cases.snow]
q = { distribution = "normal", mean = 9, std = 2 }
[cases.crowd]
q = 11
"""
BETAS = [10 / 8**0.5, 4]
SOLVER = "[solver]\nrandom_state = 0\ntarget_beta = 3\n"


def note(command, status=0):
    command("report", status=status)
    page = command.beside("my study.html").read_text("utf-8")
    assert "<b>" not in page
    return html.unescape(re.sub(r"(<[^>]*>|\s)+", " ", page.partition("<body>")[2]))


def test_a_note_says_what_the_file_says_and_nothing_else(command):
    head = 'project = "<b>Pier</b>"\nrevision = 2\nassumptions = ["No fatigue."]\n'
    command.write(head + INPUTS + CASES + SOLVER + "reference_period = 50\n")
    result = command.solve()
    assert result["beta"] == pytest.approx(BETAS, abs=0.03)
    text = note(command)
    in_order = [
        "Project <b>Pier</b> Author not stated Checker not stated Revision 2",
        "Target MET",
        "period 50 years",
        "governs the case snow",
        "holds if",
        "No fatigue.",
        "g = r - q - t",
        "normal 16.7103 5 %",
        "r <b>mill</b> sheets",
        "crowd q 11",
        "A run to repeat by hand",
        "beta by FORM 3.536",
        "None was made.",
        hashlib.sha256(command.path.read_bytes()).hexdigest(),
    ]
    places = [text.index(each) for each in in_order]
    assert places == sorted(places)
    size, digest = re.search(r"journal\.jsonl, (\d+) bytes (\w+)", text).groups()
    journal = command.beside("my study.journal.jsonl").read_bytes()
    assert hashlib.sha256(journal[: int(size)]).hexdigest() == digest
    run = text[text.index(" r [kN]", text.index("A run to repeat by hand")) :]
    r, q, t, g = (
        float(re.search(rf" {name} (\S+)", run)[1])
        for name in (r"r \[kN\]", "q", "t", "g")
    )
    assert g == pytest.approx(r - q - t, abs=1e-7)
    runs = Journal(command.beside("my study.journal.jsonl")).read()[0]
    distances = np.linalg.norm(
        (runs - [15, 14, 1])[:, :2] / runs.std(axis=0)[:2], axis=1
    )
    assert runs[distances.argmin()] == pytest.approx([r, q, t])


def test_verify_and_sensitivity(command):
    command.write(INPUTS + CASES + SOLVER)
    shares = json.loads(command("sensitivity", "--json").stdout)["importance"]
    assert shares == pytest.approx({"r": 0.5, "q": 0.5}, abs=0.03)
    assert "design value" in command("sensitivity", "--at", "crowd").stdout
    assert "the cases are" in command("verify", "--at", "rain", status=2).stderr
    assert "only 1" in command("verify", "-q", 2, status=2).stderr
    found = json.loads(command("verify", "-n", 40, "--json").stdout)
    assert found["interval"][0] < norm.sf(BETAS[0]) < found["interval"][1]
    command.write('author = "A. N. Other"\n' + INPUTS + CASES + SOLVER)
    assert f"{found['pf']:.3e}" in note(command).partition("Verification by")[2]

    # It is no verification of other inputs.
    command.write(INPUTS + CASES.replace("mean = 9", "mean = 8") + SOLVER).solve()
    assert "None was made." in note(command)
    command.beside("my study.verification.json").write_text("{")
    assert "damaged" in command("report", status=2).stderr


def test_a_stored_verification_of_version_1_opens(command):
    command.write(INPUTS + SOLVER).beside("my study.verification.json").write_text(
        """{"format": "sklearn-relia verification", "version": 1, "records": {
        "f92019f23f158e6e 1": {"earlier": [1e-13, 1e-12], "n_wrong": 7, "alarm": "",
        "note": "", "place": "", "estimate": {"pf": 4.321e-13, "n_calls": 35,
        "interval": [2e-13, 9e-13], "converged": true, "method": "Verification",
        "message": ""}}}}"""
    )
    assert re.search("4.321e-13 .* calls 35, of which .* had 7", note(command))


def test_several_questions_share_a_journal_and_a_note(command):
    more = "[probability]\n[curve]\nparameter = 't'\nvalues = [1, 4, 7]\n"
    more += "[design]\nbounds.t = [0, 7]\n"
    text = INPUTS.replace("mean = 3, std = 1", "mean = 8, std = 1") + CASES + more
    result = command.write(text + SOLVER + "tol = 0.1\n").solve()
    found = {each["question"]: each for each in result["questions"]}
    assert [*found] == ["probability", "cases", "curve", "design"]
    assert found["cases"]["beta"] == pytest.approx(BETAS, abs=0.03)
    assert found["curve"]["beta"] == pytest.approx(
        np.array([11, 8, 5]) / 5**0.5, abs=0.03
    )
    assert found["design"]["design"]["t"] == pytest.approx(11 - 3 * 8**0.5, abs=0.1)
    assert {each["n_runs"] for each in found.values()} == {result["n_calls"]}
    assert command.solve()["n_calls"] == 0
    text = note(command)
    assert text.index("Target NOT MET") < text.index("Question 1: result")
    assert text.count("The study has converged.") == 4


@pytest.mark.parametrize("name", ["FORM", "importance sampling"])
def test_a_method_runs_on_the_formula_itself(command, name):
    command.write(INPUTS + CASES + SOLVER + f"[method]\nname = '{name}'\n")
    result = command.solve()
    assert [c["beta"] for c in result["cases"].values()] == pytest.approx(
        BETAS, abs=0.02
    )
    assert (result["governing"], result["verdict"][:3]) == ("snow", "MET")
    assert "g at the median: 16" in command("check", "--call").stdout
    assert "crowd" in command("run").stdout
    assert all(words in note(command) for words in ("crowd q 11", "partial factor"))
    alpha = json.loads(command("sensitivity", "--json").stdout)["alpha"]
    assert alpha["q"] == pytest.approx(0.5**0.5, abs=0.02)
    assert "no surrogate" in command("ask", status=2).stderr
    assert not command.beside("my study.journal.jsonl").exists()


def test_a_shifted_lognormal_and_a_beta_distribution(command):
    laws = {
        '"lognormal", mean = 3, std = 1, shift = 1': stats.lognorm(
            np.log(1.25) ** 0.5, 1, 2 / 1.25**0.5
        ),
        '"beta", mean = 4, std = 2, low = 0, high = 10': stats.beta(2, 3, 0, 10),
        '"beta", parameters = { a = 2, b = 3, scale = 10 }': stats.beta(2, 3, 0, 10),
    }
    for keys, law in laws.items():
        text = f"inputs.q = {{ distribution = {keys} }}\nmodel.formula = '8 - q'\n"
        result = command.write(text + "method.name = 'form'").solve()
        assert result["pf"] == pytest.approx(law.sf(8), rel=0.01)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("[cases.a]\nw = 1", "Case 'a': 'w' is not among"),
        ("[cases.a]\nq = { distribution = 'normal', mean = 1 }", "cases.a.q: normal"),
        ("[cases.a]\nq = { maen = 1 }", "cases.a.q has the unknown key 'maen'"),
        ("[cases.a]\nr = { value = 9, unit = 'N' }", "belong under [inputs]"),
        ("[cases]", "0 cases"),
        ("[turkstra]\nw = 5", "turkstra names 'w'"),
        ("[turkstra]\nq = 0", "at least one"),
        ("[turkstra]\nq = 5\n[cases.q]", "stands in [cases] and in [turkstra]"),
        ("[probability]\ntol = 1", "takes no keys"),
        ("[solver]\nreference_period = -1", "reference_period"),
        (
            "[solver]\ntarget_beta = 4.7\ntarget_period = 1\nreference_period = 50",
            "unsafe",
        ),
        ("[method]\nname = 'form'\nn_samples = 9", "form takes no n_samples"),
        ("[method]\nname = 'form'\n[design]\nbounds.t = [0, 1]", "needs a surrogate"),
        # The first question must not run before the second is known to be right.
        ("[probability]\n[curve]\nparameter = 'w'\nvalues = [1]", "names 'w'"),
    ],
)
def test_bad_cases_and_periods_are_refused_before_any_call(command, more, words):
    assert words in command.write(INPUTS + more)("run", status=2).stderr
    assert not command.beside("my study.journal.jsonl").exists()


def frame_beta(case, n=2_000_000):
    """Sample the two-hinged frame of the handbooks, given its proof load."""
    rng, scale = np.random.default_rng(0), 6**0.5 / np.pi

    def largest(mean, std, pulses):
        return rng.gumbel(
            mean + std * scale * (np.log(pulses) - 0.57722), std * scale, n
        )

    yearly = 30 / (1 + 0.4 * scale * (-np.log(-np.log(0.98)) - 0.57722))
    hoist, snow, wind = {
        "hoist": (5, 10, 120),
        "snow": (1, 50, 12),
        "wind": (1, 1, 600),
    }[case]
    variable = largest(18, 6, hoist) + largest(yearly, 0.4 * yearly, snow)
    across, dead = largest(6, 2.5, wind), rng.normal(40, 3.2, n)
    post, beam = rng.normal([500, 560], 10, (n, 2)).T
    sigma = np.log1p(0.15**2) ** 0.5
    f_beam, f_right = 24 * np.exp(sigma * (1.64485 + rng.standard_normal((2, n))))
    thrust = 3 * 10 / (8 * 4 * (2 * (beam / post) ** 3 * 4 / 10 + 3))
    midspan = (2.5 - 4 * thrust) * 6e6 / (160 * beam**2)
    corner = 4 * (thrust * (dead + variable) + across / 2) * 6e6 / (160 * post**2)
    fails = (midspan * (dead + variable) > f_beam) | (corner > f_right)
    return norm.isf(fails[midspan * (dead + 75) < f_beam].mean())


@pytest.mark.usefixtures("calculix")
def test_the_frame_goes_from_its_study_file_to_a_note(command):
    example = Path(__file__).parents[2] / "examples" / "frame_assessment"
    shutil.copy(example / "frame.inp", command.path.parent)
    result = command.write((example / "study.toml").read_text("utf-8")).solve()
    # The handbook leaves out the shear and the shortening of the members.
    assert result["beta"] == pytest.approx(
        [*map(frame_beta, result["cases"])], abs=0.06
    )
    text = note(command)
    assert "governs the case hoist, the check right_post" in text
    assert "the check midspan held, when proof = 75 kN" in text
    form, sampled = re.search(r"by FORM (\S+) beta by sampling (\S+)", text).groups()
    # Against a sum of three Gumbel loads, FORM is too optimistic.
    assert float(sampled) + 0.05 < float(form) < float(sampled) + 0.25
    assert hashlib.sha256((example / "frame.inp").read_bytes()).hexdigest() in text


def test_ask_and_tell_serve_each_question_in_turn(command):
    text = INPUTS.partition("[model]")[0] + CASES + "[probability]\n" + SOLVER
    command.write(text.replace("mean = 3, std = 1", "mean = 8, std = 1"))
    for k in range(20):
        table = command.beside(f"{k}.csv")
        if "is over" in command("ask", "-o", table, *["-n", 6] * (k == 1)).stdout:
            break
        runs = pd.read_csv(table).assign(g=lambda x: x["r"] - x["q"] - 1)
        runs.to_csv(table, index=False)
        result = json.loads(command("tell", table, "--json").stdout)
    assert result["converged"]
    assert result["questions"][1]["beta"] == pytest.approx(BETAS, abs=0.03)
