"""The parts of a saved report that a record reads. Leaving the rest unparsed is what makes a long folder quick."""

from datetime import date
from typing import Any

import msgspec
from msgspec import Struct

from varcli.analysis.report.close_model import Close
from varcli.analysis.report.model import PastLosses
from varcli.notices import Notice
from varcli.risk.limits.model import LimitResult
from varcli.risk.result import Window


class SavedRatio(Struct):
    var_ratio: float | None


class SavedRisk(Struct):
    method: str
    confidence: float
    horizon: int
    var: float | None
    relative: SavedRatio | None = None


class SavedLeverage(Struct):
    fraction: float | None


class SavedPosition(Struct, gc=False):
    id: str
    type: str
    asset: str | None
    currency: str | None
    quantity: float | None
    size: float
    terms: dict[str, Any]


class SavedDay(Struct, kw_only=True):
    """A report of the first release has no `close`, `leverage` or `notices`."""

    as_of: date
    version: str
    currency: str | None
    period: str
    settings: dict[str, Any]
    value: float
    window: Window
    results: list[SavedRisk]
    limits: list[LimitResult]
    positions: list[SavedPosition]
    notices: list[Notice] = []
    past_losses: PastLosses | None = None
    leverage: SavedLeverage | None = None
    close: Close | None = None

    def __post_init__(self) -> None:
        """Valid JSON may still have been cut down or edited."""
        if not self.results:
            raise ValueError("it has no results")
        msgspec.convert(self.settings.get("methods"), list[_SavedMethod])
        if self.past_losses and not len(self.past_losses.dates) == len(self.past_losses.losses) > 0:
            raise ValueError("its past losses do not match their dates")

    @property
    def net_assets(self) -> float | None:
        """The stated value, or else the net value if that is above 0."""
        stated = self.settings.get("value")
        amount = stated if isinstance(stated, int | float) else self.value
        return amount if amount > 0 else None


class _SavedMethod(Struct):
    name: str
    label: str
