import os
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from tests.support import ROOT, SIZES, book, process, stock_returns

FAULTY = """
import varcli
class Raises(varcli.Estimator, frozen=True):
    def estimate(self, sample, confidence):
        return 1 / 0
class Nan(varcli.Estimator, frozen=True):
    def estimate(self, sample, confidence):
        return varcli.Estimate(var=float("nan"), es=None)
"""


def test_the_tutorials_plugin_installs_and_gets_contributions(write, tmp_path):
    install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([*install, "--target", tmp_path / "site", ROOT / "docs" / "plugin-example"], check=True)
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    assert "Laplace losses" in process("methods", env=environment).out
    flags = ("-m", "laplace:mean=zero", "-c", "99", "-f", "json")
    (result,) = process("report", write("p.yaml", book()), *flags, env=environment).json["results"]
    covariance = np.cov(stock_returns().T)
    variance = SIZES @ covariance @ SIZES
    assert result["var"] == pytest.approx(stats.laplace(scale=np.sqrt(variance / 2)).ppf(0.99))
    shares = [position["var_contribution"] / result["var"] for position in result["positions"]]
    assert shares == pytest.approx(SIZES * (covariance @ SIZES) / variance, rel=1e-6)


def test_faulty_plugins_fail_alone(write, tmp_path):
    write("site/faulty.py", FAULTY)
    write("site/faulty-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: faulty\nVersion: 1\n")
    points = "[varcli.estimators]\nraises = faulty:Raises\nnan = faulty:Nan\ngone = nowhere:Gone\n"
    write("site/faulty-1.dist-info/entry_points.txt", points)
    portfolio = write("p.yaml", book(methods=["raises", "nan", "gone", "normal"], confidence=0.99))
    outcome = process("report", portfolio, "-f", "json", env=os.environ | {"PYTHONPATH": str(tmp_path / "site")})
    assert outcome.code == 4
    assert [result["var"] is None for result in outcome.json["results"]] == [True, True, True, False]
    assert all(words in outcome.err for words in ("ZeroDivisionError", "not a finite number", "does not load"))
