"""Coarser grids and fewer paths, for tests that run very many commands. They take the same routes through the code."""

from msgspec.structs import replace

from varcli.estimators.methods.auto import MEMBERS

PATHS = 1000
_OPTIONS = {
    "monte-carlo": {"paths": PATHS},
    "garch": {"paths": PATHS},
    "filtered-historical": {"paths": PATHS, "model": "ewma"},
}


def coarsen(monkeypatch):
    monkeypatch.setattr("varcli.risk.lenses.BOOTSTRAP_PATHS", PATHS)
    monkeypatch.setattr("varcli.analysis.sensitivity.pair.RESOLUTION", 1)
    monkeypatch.setattr("varcli.analysis.optimize.smooth.MOST_STEPS", 3)
    monkeypatch.setattr("varcli.estimators.numerics.volatility.fitting.NODES", 200)
    for member, estimator in MEMBERS.items():
        monkeypatch.setitem(MEMBERS, member, replace(estimator, paths=PATHS))


def coarse_method(name):
    """An entry of a portfolio's `methods`."""
    return {"name": name, **_OPTIONS.get(name, {})}


def method_flag(name):
    """The same, as --method takes it."""
    options = ",".join(f"{key}={value}" for key, value in _OPTIONS.get(name, {}).items())
    return f"{name}:{options}" if options else name
