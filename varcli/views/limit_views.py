"""Limits on a page."""

from varcli.phrases import counted, listing
from varcli.risk.limits.model import LimitResult
from varcli.views.formats import Money, share
from varcli.views.page import Bar, Cell, Row, Table, Tone, bars, number, text

TONES: dict[str, Tone] = {"ok": "good", "warning": "caution", "breached": "bad", "unchecked": "caution"}


def limit_verdict(limits: list[LimitResult], when: str = "") -> list[Cell]:
    if not limits:
        return []
    named = {status: [limit.name for limit in limits if limit.status == status] for status in TONES}
    words = {"breached": "BREACHED", "unchecked": "unchecked", "warning": "near the limit"}
    parts = [
        f"{len(named[key])} {word} ({listing(list(dict.fromkeys(named[key])), 3)})"
        for key, word in words.items()
        if named[key]
    ]
    if not parts:
        return [Cell(f"Inside {'the limit' if len(limits) == 1 else 'every limit'}{when}.", "good")]
    return [
        Cell(
            f"Of {counted(len(limits), 'limit')}{when}: {', '.join(parts)}.", "bad" if named["breached"] else "caution"
        )
    ]


def limit_table(limits: list[LimitResult], money: Money, horizon: int, title: str = "Limits") -> Table:
    rows: list[Row] = [
        [
            limit.name,
            limit.terms.replace("contribution", "contrib.")
            + (f", horizon {limit.horizon}" if limit.horizon not in (None, horizon) else ""),
            money(limit.used),
            money(limit.max),
            share(limit.utilisation, 0),
            Bar(min(max(limit.utilisation or 0, 0), 1), TONES[limit.status]),
            Cell(limit.status.upper() if limit.breached else limit.status, TONES[limit.status]),
        ]
        for limit in limits
    ]
    columns = [text("On"), text("Measure"), number("Used"), number("Limit"), number("Use"), bars(), text("Status")]
    relative = [
        f"{limit.name}: {limit.max_fraction * 100:.10g}% of {_base(limit)}."
        for limit in limits
        if limit.max_fraction is not None
    ]
    return Table(title, columns, rows, " ".join(relative[:6]))


def _base(limit: LimitResult) -> str:
    if limit.max_fraction_of == "risk":
        return "total risk"
    owner = "its own" if limit.max_fraction_of == "own" else "the portfolio's"
    return f"{owner} {limit.percent_base.kind if limit.percent_base else 'value'}"
