import re
from pathlib import Path

import numpy as np
import pytest
from scipy import special

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def test_the_first_study_prints_what_the_readme_shows(capsys):
    code, shown = re.findall(r"```(?:python|text)\n(.*?)```", README, re.DOTALL)[:2]
    names = {}
    exec(code, names)
    printed = capsys.readouterr().out

    depth, load = names["inputs"].marginals.values()
    z, weights = special.roots_hermitenorm(20)
    exact = np.average(load.sf(depth.ppf(special.ndtr(z)) ** 3 / 3e5), weights=weights)
    # Other versions of numpy take another path to the same answer.
    for text in (shown, printed):
        assert float(re.search(r"Pf +(\S+)", text)[1]) == pytest.approx(exact, rel=0.05)
        assert "status converged" in text
    labels = [[line.split()[0] for line in t.splitlines()] for t in (shown, printed)]
    assert labels[0] == labels[1]


def test_links_lead_somewhere():
    links = re.findall(r"\]\(([^)#]+)", README)
    assert links
    assert [link for link in links if not (ROOT / link).exists()] == []
