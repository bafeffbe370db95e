"""Limits on a page."""

from varcli.phrases import counted, listing
from varcli.risk.limits.model import LimitResult
from varcli.views.formats import Money, share
from varcli.views.limit_labels import limit_labels
from varcli.views.notices import MARK, MARK_NOTE
from varcli.views.page import Bar, BarList, Cell, LabelledBar, Row, Table, Tone, bars, number, text

TONES: dict[str, Tone] = {"ok": "good", "warning": "caution", "breached": "bad", "unchecked": "caution"}


def by_urgency(limits: list[LimitResult]) -> list[LimitResult]:
    """Breached, unchecked, near the limit, in doubt, and the rest. Equals keep their order."""
    order = ("breached", "unchecked", "warning", "ok")
    return sorted(limits, key=lambda limit: (order.index(limit.status), limit.status == "ok" and not limit.notices))


def limit_verdict(limits: list[LimitResult], when: str = "") -> list[Cell]:
    if not limits:
        return []
    labelled = list(zip(limit_labels(limits), limits, strict=True))
    named = {status: [label for label, limit in labelled if limit.status == status] for status in TONES}
    words = {"breached": "BREACHED", "unchecked": "unchecked", "warning": "near the limit"}
    parts = [
        f"{len(named[key])} {word} ({listing(list(dict.fromkeys(named[key])), 3)})"
        for key, word in words.items()
        if named[key]
    ]
    # A breach stands, whatever its figure leaves out.
    doubted = [label for label, limit in labelled if limit.notices and limit.status in ("ok", "warning")]
    if doubted:
        parts.append(f"{len(doubted)} in doubt ({listing(list(dict.fromkeys(doubted)), 3)})")
    if not parts:
        return [Cell(f"Inside {'the limit' if len(limits) == 1 else 'every limit'}{when}.", "good")]
    tone: Tone = "bad" if named["breached"] else "caution"
    return [Cell(f"Of {counted(len(limits), 'limit')}{when}: {', '.join(parts)}.", tone)]


def limit_table(
    limits: list[LimitResult], money: Money, horizon: int, title: str = "Limits", brief: bool = False
) -> Table:
    """A `brief` table does not say what each percentage limit is a percentage of, but for a rule."""
    labelled = list(zip(limit_labels(limits), limits, strict=True))
    rows: list[Row] = [
        [
            label,
            _measure(limit, horizon),
            money(limit.used),
            money(limit.max),
            share(limit.utilisation, 0),
            _use(limit),
            _status(limit),
        ]
        for label, limit in labelled
    ]
    columns = [text("On"), text("Measure"), number("Used"), number("Limit"), number("Use"), bars(), text("Status")]
    relative = [
        f"{label}: {limit.max_fraction * 100:.10g}% of {_base(limit)}."
        for label, limit in labelled
        if limit.max_fraction is not None and limit.rule is None and not brief
    ]
    notes = [*relative[:6], *(_rule_note(limit, money) for limit in limits if limit.rule)]
    if any(limit.notices for limit in limits):
        notes.append(MARK_NOTE)
    return Table(title, columns, rows, " ".join(notes))


def limit_gauges(limits: list[LimitResult], money: Money, horizon: int) -> BarList:
    gauges = [
        LabelledBar(
            label=label,
            bar=_use(limit),
            figure=f"{share(limit.utilisation, 0)} {_status(limit).text}",
            remark=f"{_measure(limit, horizon)}: {money(limit.used)} of {money(limit.max)}",
        )
        for label, limit in zip(limit_labels(limits), limits, strict=True)
    ]
    note = MARK_NOTE if any(limit.notices for limit in limits) else ""
    return BarList("Use of limits", gauges, note, wide=True, gauges=True)


def _measure(limit: LimitResult, horizon: int) -> str:
    terms = limit.terms.replace("contribution", "contrib.")
    return terms if limit.horizon in (None, horizon) else f"{terms}, horizon {limit.horizon}"


def _use(limit: LimitResult) -> Bar:
    return Bar(min(max(limit.utilisation or 0, 0), 1), _tone(limit))


def _rule_note(limit: LimitResult, money: Money) -> str:
    """The method and the horizon rule can decide the result, so they stand here even where the row is cut short."""
    is_relative = limit.max_fraction_of == "benchmark"
    base = "the reference's VaR" if is_relative else "net assets"
    amount = limit.benchmark_var if is_relative else limit.net_assets
    note = f"{limit.name}: {100 * (limit.max_fraction or 0):.6g}% of {base}"
    if amount is not None:
        note += f" ({money(amount)})"
    if limit.method is not None:
        note += f", by {limit.method}"
    if limit.window is not None:
        note += f" on {counted(limit.window, 'scenario')}"
    if limit.horizon_rule is not None:
        note += f", horizon {limit.horizon} by {limit.horizon_rule}"
    return f"{note}."


def _status(limit: LimitResult) -> Cell:
    word = limit.status.upper() if limit.breached else limit.status
    return Cell(word + MARK if limit.notices else word, _tone(limit))


def _tone(limit: LimitResult) -> Tone:
    return "caution" if limit.notices and limit.status == "ok" else TONES[limit.status]


def _base(limit: LimitResult) -> str:
    if limit.max_fraction_of == "risk":
        return "total risk"
    if limit.max_fraction_of == "benchmark":
        return "the benchmark's"
    owner = "its own" if limit.max_fraction_of == "own" else "the portfolio's"
    return f"{owner} {limit.percent_base.kind if limit.percent_base else 'value'}"
