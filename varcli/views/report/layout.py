"""The report's page from top to bottom: in full, and cut to about one printed page."""

from msgspec.structs import replace

from varcli.analysis.report.model import MethodRisk, Report
from varcli.phrases import listing
from varcli.views.formats import Money, dateline, scenario_noun
from varcli.views.limit_views import by_urgency, limit_gauges, limit_table, limit_verdict
from varcli.views.notices import prominent_notices
from varcli.views.page import DEFAULT_TOP, Block, Page, Prose, Table
from varcli.views.report import charts, small_print, summary
from varcli.views.report.breakdowns import (
    book_table,
    class_shares,
    contributor_table,
    factor_tables,
    group_tables,
    ranked_contributors,
)
from varcli.views.report.leverage import leverage_sentences, leverage_tables
from varcli.views.report.losses import interval_tables, risk_table, worst_day_tables
from varcli.views.report.relative import active_tables, benchmark_tables, driver_tables
from varcli.views.report.sensitivities import ladders, sensitivity_tables
from varcli.views.report.stress import stress_tables

_SHORT_TOP = 3


def page(report: Report, top: int) -> Page:
    """Everything. A table is folded where a picture tells its story, or where few readers need it."""
    headline = report.headline()
    money = _money(report)
    whole = _opening(report, money, brief=False)
    whole.blocks += [
        *charts.distribution(report, money),
        risk_table(report, money),
        *interval_tables(report, money),
        *charts.contributions(headline, money, top),
        *charts.stress_losses(report, money),
        *ladders(report),
        *charts.track_record(report),
        *_folded(leverage_tables(report.leverage, money, top)),
        *benchmark_tables(report, money),
        *_folded(active_tables(headline, money, top)),
        *driver_tables(headline, money),
        *_parts(headline, money, top),
        *_folded(_contributors(headline, money, top)),
        *_folded(factor_tables(report, headline, money, top)),
        *_folded(sensitivity_tables(report, top)),
        *_folded(stress_tables(report, money, top)),
        *_folded(worst_day_tables(report, money)),
    ]
    whole.notes = [*small_print.conventions(report, money), *small_print.method_notes(report, money)]
    return whole


def short_page(report: Report, top: int | None) -> Page:
    """What the portfolio file asks for, and where the risk comes from. A plain book of shares is shown in full."""
    headline = report.headline()
    money = _money(report)
    rows = top or DEFAULT_TOP
    further = {
        "leverage": leverage_tables(report.leverage, money, rows),
        "active risks": active_tables(headline, money, rows),
        "factors": factor_tables(report, headline, money, rows),
        "sensitivities": sensitivity_tables(report, rows),
    }
    not_shown = [name for name, tables in further.items() if tables]
    if not not_shown:
        return page(report, rows)
    _, unnamed, _ = ranked_contributors(headline, top or _SHORT_TOP)
    if unnamed and top is None:
        not_shown.insert(0, "contributors")
    if report.worst_days:
        not_shown.append(f"worst {scenario_noun(report)}s")
    not_shown.append("notes")

    sentences = leverage_sentences(report.leverage)
    if further["factors"]:
        sentences += class_shares(headline)
    short = _opening(report, money, brief=True)
    short.blocks += [
        risk_table(report, money, brief=True),
        *interval_tables(report, money),
        *benchmark_tables(report, money),
        *driver_tables(headline, money),
        *_without_notes(_parts(headline, money, rows)),
        *_contributors(headline, money, top or _SHORT_TOP),
    ]
    if sentences:
        short.blocks.append(Prose("", sentences))
    short.blocks += stress_tables(report, money, rows)
    short.notes = small_print.conventions(report, money)
    short.last_line = f"--detail adds {listing(not_shown, len(not_shown))}."
    return short


def _opening(report: Report, money: Money, brief: bool) -> Page:
    """The first screen: the loss, the limits, and what is left out.

    Breached and unchecked limits come first, then the notices and failures. Nothing else stands above any of them.
    """
    headline = report.headline()
    limits = by_urgency(report.limits)
    urgent = [limit for limit in limits if limit.status in ("breached", "unchecked")]
    opening = Page(
        title=report.name,
        subtitle=dateline(report),
        facts=summary.facts(report, money),
        key_figures=summary.key_figures(report, money),
        verdicts=[*summary.loss_verdict(report, money), *limit_verdict(report.limits)],
        failures_with_notices=True,
    )
    if urgent:
        opening.blocks.append(limit_table(urgent, money, headline.horizon, "Limits breached or unchecked", brief))
    opening.notices_at = len(opening.blocks)
    if limits:
        opening.blocks.append(limit_gauges(limits, money, headline.horizon))
    if others := limits[len(urgent) :]:
        title = "Other limits" if urgent else "Limits"
        opening.blocks += _folded([limit_table(others, money, headline.horizon, title, brief)])

    remarks = summary.remarks(report, money)
    if not (urgent or report.failures or prominent_notices(report)):
        opening.verdicts += remarks
    elif remarks:
        opening.blocks.append(Prose("", [remark.text for remark in remarks]))
    return opening


def _money(report: Report) -> Money:
    return Money(result.var or result.es for result in report.results)


def _parts(headline: MethodRisk, money: Money, top: int) -> list[Table]:
    books = [book_table(headline, money, top)] if headline.books else []
    return [*books, *group_tables(headline, money, top)]


def _contributors(headline: MethodRisk, money: Money, top: int) -> list[Table]:
    return [contributor_table(headline, money, top)] if len(headline.positions) > 1 else []


def _folded(tables: list[Table]) -> list[Block]:
    return [replace(table, folded=True) for table in tables]


def _without_notes(tables: list[Table]) -> list[Table]:
    return [replace(table, note="") for table in tables]
