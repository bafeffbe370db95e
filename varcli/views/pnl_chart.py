"""Each period's P&L against the VaR that was forecast for it."""

from collections.abc import Sequence
from typing import Any

from varcli.views.page import Chart, Trace


def pnl_chart(title: str, days: Sequence[Any], losses: Sequence[float | None], var: Sequence[float | None]) -> Chart:
    """A loss above its VaR is marked as an exception, and so is one that had no forecast."""
    exceptions = [
        (day, -loss)
        for day, loss, forecast in zip(days, losses, var, strict=True)
        if loss is not None and (forecast is None or loss > forecast)
    ]
    curves = [
        Trace("P&L", days, _as_gains(losses), "line", "faint"),
        Trace("VaR", days, _as_gains(var)),
    ]
    if exceptions:
        curves.append(
            Trace("exceptions", [day for day, _ in exceptions], [pnl for _, pnl in exceptions], "marks", "bad")
        )
    return Chart(title, "", "P&L", curves, wide=True)


def _as_gains(losses: Sequence[float | None]) -> list[float | None]:
    return [None if loss is None else -loss for loss in losses]
