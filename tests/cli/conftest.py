import json
import os
import shutil

import pytest
from click.testing import CliRunner

from sklearn_relia._cli import main


class Command:
    """Runs the verbs on one file, from another folder than its own."""

    def __init__(self, path):
        self.path = path

    def write(self, text, encoding="utf-8"):
        self.path.write_bytes(text.encode(encoding))
        return self

    def __call__(self, verb, *arguments, status=0):
        arguments = [verb, str(self.path), *map(str, arguments)]
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    def solve(self, status=0):
        return json.loads(self("run", "--json", status=status).stdout)

    def beside(self, name):
        return self.path.with_name(name)


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)  # so that sys.path is restored
    (folder := tmp_path / "pont de l'été").mkdir()
    return Command(folder / "my study.toml")


@pytest.fixture
def calculix():
    if shutil.which("ccx") is None:
        reason = "CalculiX (ccx) is not installed: apt-get install calculix-ccx"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
