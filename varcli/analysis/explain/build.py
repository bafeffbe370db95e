"""Explains two saved reports, or a folder of them."""

from collections.abc import Sequence
from pathlib import Path

from msgspec.structs import replace

from varcli.analysis.explain.attribution import changes, setting_changes
from varcli.analysis.explain.contracts import contracts
from varcli.analysis.explain.model import Explanation, TrendPoint
from varcli.analysis.explain.saved import open_report, passed_over, reports_in, which_portfolio
from varcli.analysis.report.model import Change, Report
from varcli.errors import InputError
from varcli.notices import Notice
from varcli.phrases import counted, listing, percent, quoted
from varcli.tables.files import InputFile

_NOTABLE_TRADES = _NOTABLE_LENGTHENING = 0.05


def explain_pair(old_file: str | Report, new_file: str | Report, name: str | None) -> Explanation:
    (old, old_input), (new, new_input) = (open_report(file, Path(), name) for file in (old_file, new_file))
    if name not in (None, old.name, new.name):
        raise which_portfolio(name, [old.name, new.name], new_input.file)
    return _explanation(old, new, [old_input, new_input], [], [])


def explain_folder(folder: str, name: str | None) -> Explanation:
    """The trend over all of one portfolio's reports, and the last step in full."""
    found, unreadable = reports_in(folder, Path())
    names = sorted({label.name for label, _ in found})
    if names and (name not in names if name else len(names) > 1):
        raise which_portfolio(name, names, folder)
    reports: list[Report] = []
    inputs = []
    trend = []
    resettled = []
    for label, file in (pair for pair in found if name in (None, pair[0].name)):
        try:
            report, record = open_report(file, Path(), label.name)
        except InputError:
            unreadable.append(file)
            continue
        # A batch may be saved both whole and by portfolio.
        if reports and report == reports[-1]:
            continue
        if len(reports) == 2 and setting_changes(*reports):
            resettled.append(str(reports[1].as_of or "an earlier day"))
        reports = [*reports[-1:], report]
        inputs.append(record)
        trend += _points(reports, file)
    notices = passed_over(unreadable)
    if len(reports) < 2:
        advice = notices[0].message if notices else "Save them with `varcli report -o FOLDER/{as_of}.json`."
        raise InputError(f"it holds {counted(len(reports), 'saved report')}, and a change needs two. {advice}", folder)
    if resettled:
        notices.append(Notice("reports-differ", f"The settings also changed on {listing(resettled, 4)}."))
    return _explanation(reports[0], reports[1], inputs, trend, notices)


def _points(reports: list[Report], file: str) -> list[TrendPoint]:
    steps = {
        (each.method, each.confidence): each
        for each in (changes(reports[0], reports[1]) if len(reports) == 2 else ())
        if each.measure == "var"
    }
    return [
        TrendPoint(
            as_of=reports[-1].as_of,
            file=file,
            method=result.method,
            confidence=result.confidence,
            var=result.var,
            es=result.es,
            exposure_effect=step.exposure_effect if (step := steps.get((result.method, result.confidence))) else None,
            market_effect=step.market_effect if step else None,
        )
        for result in reports[-1].results
    ]


def _explanation(
    old: Report, new: Report, inputs: list[InputFile], trend: list[TrendPoint], notices: list[Notice]
) -> Explanation:
    results = changes(old, new)
    differences = setting_changes(old, new)
    if not results:
        raise InputError("the two reports have no method and confidence in common.")
    lead = max((each for each in results if each.method == results[0].method), key=lambda each: each.confidence)
    return Explanation(
        command="explain",
        name=new.name,
        as_of=new.as_of,
        currency=new.currency,
        period=new.period,
        inputs=inputs,
        previous_as_of=old.as_of,
        method=lead.method,
        confidence=lead.confidence,
        results=results,
        setting_changes=differences,
        trend=trend,
        notices=[*_inherited(new), *cautions(old, new, results), *notices],
    )


def _inherited(report: Report) -> list[Notice]:
    """What a report's figures leave out is missing from their change too. An explanation shows no limits."""
    return [replace(notice, limits=()) for notice in report.material_notices()]


def cautions(old: Report, new: Report, results: Sequence[Change]) -> list[Notice]:
    notices = []
    sizes = [
        {key: held.size for key, held in zip(keys, report.positions, strict=True)}
        for keys, report in zip(contracts(old, new), (old, new), strict=True)
    ]
    traded = sum(abs(sizes[1].get(name, 0) - sizes[0].get(name, 0)) for name in sizes[0] | sizes[1])
    rough = list(dict.fromkeys(each.method for each in results if each.approximate))
    if rough and traded > _NOTABLE_TRADES * sum(map(abs, sizes[0].values())):
        message = (
            f"For {listing(rough, 5)}, the market effect also holds some of what changed sizes did to diversification."
        )
        notices.append(Notice("approximate-split", message))
    return notices + [Notice("reports-differ", message) for message in _differences(old, new)]


def _differences(old: Report, new: Report) -> list[str]:
    """What makes two reports less than comparable."""
    found = []
    if differences := setting_changes(old, new):
        found.append(
            f"The settings differ ({listing([each.key for each in differences], 4)}), and what they change counts"
            " as market risk."
        )
    before, after = (report.window.observations or 1 for report in (old, new))
    if not differences and old.window.first != new.window.first and abs(after / before - 1) > _NOTABLE_LENGTHENING:
        found.append(f"The history went from {before:,} scenarios to {after:,}; a window holds it steady.")
    if old.name != new.name:
        found.append(f"The reports have different names, {quoted(old.name)} and {quoted(new.name)}.")
    if old.as_of and new.as_of and old.as_of > new.as_of:
        found.append(f"The old report ({old.as_of}) is later than the new one ({new.as_of}).")
    was, now = (
        {(each.method, each.confidence) for each in report.results if each.var is not None} for report in (old, new)
    )
    if was != now:
        found.append(
            "Only one of the reports has"
            f" {listing([f'{method} {percent(level)}' for method, level in sorted(was ^ now)], 4)}."
        )
    return found
