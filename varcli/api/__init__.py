"""A function for each analysis. The commands call these, and `varcli` exports them."""

from varcli.api.analyses import backtest, check, diagnose, explain, optimize, record, report, sensitivity, whatif
from varcli.api.opening import CommandPortfolio, open_study
from varcli.api.output import as_html, as_text, dumps, table
from varcli.risk.result import DISPLAYS

__all__ = [
    "CommandPortfolio",
    "backtest",
    "check",
    "diagnose",
    "dumps",
    "explain",
    "open_study",
    "optimize",
    "record",
    "report",
    "sensitivity",
    "table",
    "whatif",
]

DISPLAYS.update({"text/plain": as_text, "text/html": as_html})
