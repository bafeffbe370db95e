"""Notices: what a figure assumes or leaves out, as data. docs/notices.md explains each code."""

from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

NOTICE_CODES = frozenset(
    """
    table-chosen short-rows no-headings decimal-assumed kind-assumed probabilities-scaled rows-left-out
    column-assumed map-idle holdings-dated holdings-stale holdings-ended past-holdings
    total-mismatch side-assumed type-assumed sign-assumed es-not-tested overlapping-periods
    file-encoding split-suspected stale-prices unit-doubt dating-doubt
    short-history history-cut missing-rows old-value old-data calendar-gap still-weekends proxied correlation-repaired
    currency-assumed part-period weekends-folded weekend-close payments-past
    excluded weights-doubt book-case price-raised
    fixing-estimated fixing-ignored fixing-doubt forward-undiscounted forward-doubt
    thin-tail linearised stretched quantiles-cross model-fit es-below-var residual no-stand-alone beyond-ruin
    spread-fixed time-decay expiry-in-horizon greeks-extrapolated drift autocorrelation skewed-losses
    filter-strained filter-mismatch
    benchmark-dates drivers-collinear hedge-idle net-assets-doubt spot-doubt
    signals-used signal-fallback
    no-interval interval-coverage no-track-record
    shock-idle shock-spills shock-history whole-periods volatility-fixed
    trade-ambiguous trade-changes-history trade-outside-limit positions-not-shown
    carry-left-out rate-doubt limit-breached limit-unchecked not-optimal extreme-optimum untradable
    default-window few-days missing-forecasts
    no-previous unreadable-report approximate-split reports-differ batch-notices
    missing-reports reports-repeat reports-noticed untested-days approximate-pnl
    """.split()  # noqa: SIM905
)


class Notice(Struct, frozen=True):
    """Something that the reader of a figure should know.

    Programs go by `code`, and people by `message`. A `material` notice means that a figure may be well off.
    `positions` are the ids of those that it is about; it is empty if it is about the whole. `amount` is the rough size
    of what is left out, in the reporting currency. `limits` names those that a material notice touches. An
    `accepted` notice has its code under the portfolio's `accept`, so a strict run lets it pass.
    """

    code: str
    message: str
    material: bool = False
    positions: tuple[str, ...] = ()
    amount: float | None = None
    limits: tuple[str, ...] = ()
    accepted: bool = False

    def within(self, context: str) -> "Notice":
        """The same notice, said of one part of a result, such as a stress test."""
        return replace(self, message=f"In {context}: {self.message}")


def distinct(notices: Iterable[Notice]) -> list[Notice]:
    """Each notice once, in the order of their first mention."""
    return list(dict.fromkeys(notices))
