import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.support import ROOT, SAMPLE, process
from varcli.estimators.registry import method_names


@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["report", "--help"]])
def test_help_imports_no_numerical_library(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "varcli", *arguments], capture_output=True, text=True
    )
    assert done.returncode == 0 and "varcli" in done.stdout
    assert not any(name in done.stderr for name in ("numpy", "scipy", "polars"))


def test_init_writes_a_working_portfolio_and_never_overwrites(cli):
    assert cli("init", "new").code == 0
    assert cli("report", "new/portfolio.yaml").code == 0
    Path("new/portfolio.yaml").unlink()
    Path("new/us_stocks.csv").write_text("mine")
    cli("init", "new").refuses("us_stocks.csv")
    assert [path.read_text() for path in Path("new").iterdir()] == ["mine"]


def test_init_works_from_a_wheel(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
    installed = {"cwd": tmp_path, "env": {"PYTHONPATH": str(tmp_path / "site")}}
    assert process("init", **installed).code == 0
    assert "US long-short" in process("report", "portfolio.yaml", **installed).out


def test_methods_are_listed_from_the_code(cli):
    listed = {method["name"]: method for method in cli("methods", "-f", "json").json["methods"]}
    assert list(listed) == method_names()
    assert listed["ewma"]["options"][0]["default"] == "0.94"
    assert "bandwidth: silverman | scott | NUMBER" in cli("methods").out
    assert "rest on one day" in " ".join(cli("methods", "historical").out.split())
    assert "kernel" in cli("methods", "-f", "csv").out
    cli("methods", "kernal").refuses('"kernel"')


def test_the_sample_data_is_small():
    assert sum(path.stat().st_size for path in (ROOT / "sample_data").iterdir()) < 1_000_000


def test_the_default_report_imports_nothing_slow():
    arguments = [sys.executable, "-X", "importtime", "-m", "varcli", "report", SAMPLE]
    imported = subprocess.run(arguments, capture_output=True, text=True, check=True).stderr
    assert "scipy.special" in imported
    assert not [name for name in ("scipy.stats", "scipy.signal", "scipy.optimize", "pandas") if name in imported]
