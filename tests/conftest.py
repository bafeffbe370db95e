import os

import pytest
import yaml
from hypothesis import Phase, settings

from tests.support import Outcome
from varcli.cli.main import run

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None, phases=[Phase.generate]
)
settings.load_profile("seeded")


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes text, bytes or a mapping into an empty working directory, and returns the file's name."""
    monkeypatch.chdir(tmp_path)

    def write_file(name, content):
        if isinstance(content, dict):
            content = yaml.safe_dump(content, sort_keys=False)
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    return write_file


@pytest.fixture
def cli(capsys, monkeypatch, write):
    """Runs a command in this process. A mapping among the arguments is written as p.yaml."""

    def run_command(*arguments, columns=80):
        monkeypatch.setitem(os.environ, "COLUMNS", str(columns))
        code = run([write("p.yaml", each) if isinstance(each, dict) else str(each) for each in arguments])
        return Outcome(code, *capsys.readouterr())

    return run_command
