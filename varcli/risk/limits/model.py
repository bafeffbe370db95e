"""The outcome of checking a limit. Its fields are part of the JSON."""

from typing import Literal

from msgspec import Struct

from varcli.phrases import figure, percent
from varcli.portfolio.percent_base import PercentBase
from varcli.settings.values import amount_of

MEASURE_NAMES = {
    "var": "VaR",
    "es": "ES",
    "var-contribution": "VaR contribution",
    "es-contribution": "ES contribution",
    "active-var": "Active VaR",
    "active-es": "Active ES",
    "tracking-error": "Tracking error",
    "beta": "Beta",
    "commitment": "Commitment",
    "derivatives-exposure": "Derivatives exposure",
}
Status = Literal["ok", "warning", "breached", "unchecked"]


class LimitResult(Struct, frozen=True, kw_only=True):
    """`used` and `max` are amounts. A limit that could not be checked has a `failure`, and `breached` is None.

    `notices` holds the codes of the material notices that touch its figure. The fields from `rule` on are those of a
    fund rule's row: `window` is the number of daily scenarios behind its VaR.
    """

    name: str
    book: str | None
    position: str | None
    tags: dict[str, str]
    measure: str
    stress: str | None
    method: str | None
    confidence: float | None
    horizon: int | None
    used: float | None
    max: float | None
    max_fraction: float | None
    max_fraction_of: str | None
    percent_base: PercentBase | None
    utilisation: float | None
    breached: bool | None
    status: Status
    failure: str | None
    notices: list[str] = []
    rule: str | None = None
    horizon_rule: str | None = None
    window: int | None = None
    net_assets: float | None = None
    benchmark_var: float | None = None

    @property
    def terms(self) -> str:
        if self.stress is not None:
            return self.stress if self.measure == "loss" else f"{MEASURE_NAMES[self.measure]} in {self.stress}"
        level = f" {percent(self.confidence)}" if self.confidence else ""
        return f"{MEASURE_NAMES.get(self.measure, self.measure)}{level} {self.method or ''}".strip()

    def breach(self) -> str:
        assert self.used is not None and self.max is not None
        over = f", horizon {self.horizon}" if self.horizon not in (None, 1) else ""
        return f"{self.name}, {self.terms}{over}: {figure(self.used)} against a limit of {figure(self.max)}."


def is_over(used: float, maximum: float) -> bool:
    return used > maximum + 1e-12 * abs(maximum)


def is_warned(used: float, maximum: float, warn: float | str) -> bool:
    return used > 0 and used >= amount_of(warn, maximum)


def unchecked(limits: list[LimitResult]) -> list[str]:
    return [f"The limit on {each.name} ({each.terms}) is unchecked: {each.failure}." for each in limits if each.failure]
