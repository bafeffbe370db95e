"""Market risk: VaR, ES, contributions and limits. The names in `__all__` are the whole public API."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from varcli.errors import EstimationError, InputError
from varcli.version import __version__

if TYPE_CHECKING:
    from varcli.analysis.report.model import Report
    from varcli.api import dumps, report
    from varcli.estimators.contract import Estimate, Estimator, Traits
    from varcli.estimators.sample import Sample

__all__ = [
    "Estimate",
    "EstimationError",
    "Estimator",
    "InputError",
    "Report",
    "Sample",
    "Traits",
    "__version__",
    "dumps",
    "report",
]

# Loaded on first use, so that `varcli --help` imports no numerical library.
_HOMES = {
    "Estimate": "estimators.contract",
    "Estimator": "estimators.contract",
    "Traits": "estimators.contract",
    "Sample": "estimators.sample",
    "Report": "analysis.report.model",
    "dumps": "api",
    "report": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
