"""How figures are written on a page."""

from collections.abc import Iterable

from varcli.phrases import counted, decimals_for
from varcli.risk.result import Result, Window
from varcli.statistics.outcome import Outcome
from varcli.views.page import Cell, Tone

NOTHING = "-"
ZONE_TONES: dict[str, Tone] = {"green": "good", "amber": "caution", "red": "bad"}


class Money:
    """Writes all amounts of a page to the decimals that its main figures need."""

    def __init__(self, main_figures: Iterable[float | None]) -> None:
        self.decimals = decimals_for(max((abs(each) for each in main_figures if each), default=0.0))

    def __call__(self, amount: float | None) -> str:
        return NOTHING if amount is None else f"{amount:z,.{self.decimals}f}"

    def signed(self, amount: float | None) -> str:
        return f"+{self(amount)}" if amount is not None and round(amount, self.decimals) > 0 else self(amount)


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


def p_value(value: float | None) -> str:
    return NOTHING if value is None else "<0.001" if value < 0.001 else f"{value:.3f}"


def tested(outcome: Outcome) -> Cell:
    """The p-value, starred if it rejects."""
    return Cell(
        p_value(outcome.deciding_p_value) + ("*" if outcome.rejected else " "), "bad" if outcome.rejected else "plain"
    )


def window_note(window: Window, result: Result) -> str:
    if window.observations is None:
        return "From stated assumptions."
    dates = f", {window.first} to {window.last}" if window.first else ""
    return f"Window: {counted(window.observations, scenario_noun(result))}{dates}."


def scenario_noun(result: Result) -> str:
    return "scenario" if result.period == "period" else result.period
