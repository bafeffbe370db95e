"""How figures are written on a page."""

from collections.abc import Iterable

from varcli.analysis.result import Result
from varcli.phrases import counted, decimals_for

NOTHING = "-"


class Money:
    """Writes all amounts of a page to the decimals that its main figures need."""

    def __init__(self, main_figures: Iterable[float | None]) -> None:
        self.decimals = decimals_for(max((abs(each) for each in main_figures if each), default=0.0))

    def __call__(self, amount: float | None) -> str:
        return NOTHING if amount is None else f"{amount:z,.{self.decimals}f}"

    def signed(self, amount: float | None) -> str:
        return NOTHING if amount is None else f"{amount:+z,.{self.decimals}f}"


def share(fraction: float | None, decimals: int = 2) -> str:
    return NOTHING if fraction is None else f"{fraction:z,.{decimals}%}"


def ratio(part: float | None, whole: float | None, decimals: int = 0) -> str:
    return share(part / whole if part is not None and whole else None, decimals)


def statistic(value: float | None, digits: int = 4) -> str:
    if value is None:
        return NOTHING
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:z,.{digits}g}"


def dateline(result: Result) -> str:
    return " · ".join(filter(None, [f"as of {result.as_of}" if result.as_of else None, result.currency]))


def span(horizon: int, result: Result) -> str:
    return counted(horizon, result.period)
