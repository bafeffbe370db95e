"""Market risk: VaR, ES, contributions and limits. The names in `__all__` are the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from varcli.errors import EstimationError, InputError
from varcli.version import __version__

if TYPE_CHECKING:
    from varcli.analysis.backtest.model import Backtest
    from varcli.analysis.check import Check
    from varcli.analysis.diagnose.model import Diagnosis
    from varcli.analysis.explain.model import Explanation
    from varcli.analysis.optimize.model import Optimum
    from varcli.analysis.record.model import Record
    from varcli.analysis.report.model import Report
    from varcli.analysis.sensitivity.model import Sensitivity
    from varcli.analysis.whatif.model import WhatIf
    from varcli.api import (
        backtest,
        check,
        diagnose,
        dumps,
        explain,
        optimize,
        record,
        report,
        sensitivity,
        table,
        whatif,
    )
    from varcli.estimators.contract import Estimate, Estimator, Traits
    from varcli.estimators.sample import Sample

__all__ = [
    "Backtest",
    "Check",
    "Diagnosis",
    "Estimate",
    "EstimationError",
    "Estimator",
    "Explanation",
    "InputError",
    "Optimum",
    "Record",
    "Report",
    "Sample",
    "Sensitivity",
    "Traits",
    "WhatIf",
    "__version__",
    "backtest",
    "check",
    "diagnose",
    "dumps",
    "explain",
    "optimize",
    "record",
    "report",
    "sensitivity",
    "table",
    "whatif",
]

# Loaded on first use, so that `varcli --help` imports no numerical library.
_HOMES = {
    "Estimate": "estimators.contract",
    "Estimator": "estimators.contract",
    "Traits": "estimators.contract",
    "Sample": "estimators.sample",
    "Report": "analysis.report.model",
    "Backtest": "analysis.backtest.model",
    "Check": "analysis.check",
    "Diagnosis": "analysis.diagnose.model",
    "Explanation": "analysis.explain.model",
    "Optimum": "analysis.optimize.model",
    "Record": "analysis.record.model",
    "Sensitivity": "analysis.sensitivity.model",
    "WhatIf": "analysis.whatif.model",
    "backtest": "api",
    "check": "api",
    "diagnose": "api",
    "dumps": "api",
    "explain": "api",
    "optimize": "api",
    "record": "api",
    "report": "api",
    "sensitivity": "api",
    "table": "api",
    "whatif": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    """For completion in a notebook, which would not otherwise see the names that are loaded on first use."""
    return sorted({*globals(), *__all__})
