"""Coarser grids and fewer paths, for tests that run very many commands. They take the same routes through the code."""

from functools import cache

import typer.main
from msgspec.structs import replace

from varcli.estimators.methods.auto import MEMBERS
from varcli.estimators.methods.filtered_historical import FilteredHistorical

PATHS = 1000
_OPTIONS = {
    "monte-carlo": {"paths": PATHS},
    "factor-filtered": {"paths": PATHS},
    "garch": {"paths": PATHS},
    "filtered-historical": {"paths": PATHS, "model": "ewma"},
}
# Typer would otherwise build every command again for each run.
_built_once = cache(typer.main.get_command)


def coarsen(monkeypatch):
    monkeypatch.setattr(typer.main, "get_command", _built_once)
    monkeypatch.setattr("varcli.risk.horizon.BOOTSTRAP_PATHS", PATHS)
    monkeypatch.setattr("varcli.analysis.sensitivity.pair.RESOLUTION", 1)
    monkeypatch.setattr("varcli.analysis.optimize.smooth.MOST_STEPS", 3)
    monkeypatch.setattr("varcli.estimators.numerics.volatility.fitting.NODES", 200)
    for member, estimator in MEMBERS.items():
        monkeypatch.setitem(MEMBERS, member, replace(estimator, paths=PATHS))


def spare_auto_its_fits(monkeypatch):
    """A search evaluates a method hundreds of times, so there `auto` averages filters that have nothing to fit."""
    for member, decay in zip(list(MEMBERS), (0.9, 0.94, 0.97), strict=True):
        monkeypatch.setitem(MEMBERS, member, FilteredHistorical(model="ewma", decay=decay, paths=PATHS))


def coarse_method(name):
    """An entry of a portfolio's `methods`."""
    return {"name": name, **_OPTIONS.get(name, {})}


def method_flag(name):
    """The same, as --method takes it."""
    options = ",".join(f"{key}={value}" for key, value in _OPTIONS.get(name, {}).items())
    return f"{name}:{options}" if options else name
