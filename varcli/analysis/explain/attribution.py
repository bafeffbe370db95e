"""Splits the change in a figure into exposure and market risk.

A contribution is size times marginal, so its change is the change in size at the mean marginal, plus the change
in marginal at the mean size. That leaves no cross term. But a marginal also moves when other positions are traded,
so the total comes, where it can, from measuring the new portfolio on the old market.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from msgspec.structs import replace

from varcli.analysis.explain.contracts import contracts
from varcli.analysis.explain.model import BookChange, ExplainedChange, PositionChange, SettingChange
from varcli.analysis.explain.restated import on_old_market
from varcli.analysis.report.model import MethodRisk, Report
from varcli.errors import InputError
from varcli.portfolio.parts import NO_BOOK, book_paths

# These do not enter VaR or ES, or are expected to differ.
_IMMATERIAL = (
    *("as_of", "name", "positions", "limits", "stress", "optimize", "group_by", "track_record", "intervals"),
    *("interval_level", "replicates", "max_data_age", "percent_of", "value", "confidence", "assumptions"),
    *("strict", "accept", "benchmark", "drivers", "rules", "extra_positions"),
)


def changes(old: Report, new: Report) -> list[ExplainedChange]:
    """For each method, confidence and measure that both reports have."""
    if old.currency != new.currency:
        raise InputError(
            f"one report is in {old.currency} and the other in {new.currency}, so they cannot be compared."
        )
    earlier = {(result.method, result.confidence): result for result in old.results}
    same_settings = not setting_changes(old, new)
    same_market = same_settings and _market(old) == _market(new)
    both_moved = not same_market and _holdings(old) != _holdings(new)
    found = []
    for after in new.results:
        before = earlier.get((after.method, after.confidence))
        between = on_old_market(old, new, after) if before and both_moved and same_settings else None
        for measure in ("var", "es"):
            if before is None or None in (getattr(before, measure), getattr(after, measure)):
                continue
            positions = list(_positions(old, new, before, after, measure, same_market))
            halfway = between[measure] if between else None
            corrected = None if halfway is None else _with_market_total(positions, getattr(after, measure) - halfway)
            found.append(_change(before, after, measure, corrected or positions, both_moved and not corrected))
    return found


def _holdings(report: Report) -> list[tuple[object, ...]]:
    return sorted((each.id, each.asset or "", each.size, str(each.terms)) for each in report.positions)


def _with_market_total(positions: list[PositionChange], total: float) -> list[PositionChange] | None:
    """The difference moves to exposure, in proportion to the market effects that it is hidden in."""
    excess = math.fsum(each.market_effect for each in positions) - total
    gross = math.fsum(abs(each.market_effect) for each in positions)
    if not gross:
        return None if total else positions
    shifts = (excess * abs(each.market_effect) / gross for each in positions)
    return [
        replace(each, exposure_effect=each.exposure_effect + shift, market_effect=each.market_effect - shift)
        for each, shift in zip(positions, shifts, strict=True)
    ]


def setting_changes(old: Report, new: Report) -> list[SettingChange]:
    before, after = (
        dict(_flattened({k: v for k, v in each.settings.items() if k not in _IMMATERIAL}, "")) for each in (old, new)
    )
    shared = {method["label"] for method in old.settings["methods"]} & {
        method["label"] for method in new.settings["methods"]
    }
    compared = (
        key
        for key in dict.fromkeys([*before, *after])
        if not key.startswith("methods.") or any(key.startswith(f"methods.{label}.") for label in shared)
    )
    return [
        SettingChange(key, before.get(key), after.get(key)) for key in compared if before.get(key) != after.get(key)
    ]


def _flattened(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = {str(each.get("label", at)): each for at, each in enumerate(value, 1)}
    if not isinstance(value, dict):
        yield key, value
        return
    for name, inner in value.items():
        # A daily download may well be named after its day.
        if not (name == "file" and key.startswith("data")):
            yield from _flattened(inner, f"{key}.{name}" if key else name)


def _market(report: Report) -> tuple[object, ...]:
    data = [each.sha256 for each in report.inputs if each.role == "data"]
    return report.as_of, report.window, data, report.settings.get("assumptions")


def _change(
    before: MethodRisk, after: MethodRisk, measure: str, positions: list[PositionChange], approximate: bool
) -> ExplainedChange:
    start = getattr(before, measure)
    end = getattr(after, measure)
    return ExplainedChange(
        method=after.method,
        confidence=after.confidence,
        measure=measure,
        before=start,
        after=end,
        change=end - start,
        exposure_effect=math.fsum(each.exposure_effect for each in positions),
        market_effect=math.fsum(each.market_effect for each in positions),
        residual_change=getattr(after, f"{measure}_residual") - getattr(before, f"{measure}_residual"),
        approximate=approximate,
        books=_books(positions),
        positions=positions,
    )


def _positions(
    old: Report, new: Report, before: MethodRisk, after: MethodRisk, measure: str, same_market: bool
) -> Iterator[PositionChange]:
    """On unchanged data a marginal moves only because the portfolio did, so all of the change is exposure."""
    was, now = (
        {
            key: (held, getattr(risk, f"{measure}_marginal"))
            for key, held, risk in zip(keys, report.positions, result.positions, strict=True)
        }
        for keys, report, result in zip(contracts(old, new), (old, new), (before, after), strict=True)
    )
    for key in dict.fromkeys([*now, *was]):
        start, end = (side[key][0].size * side[key][1] if key in side else 0.0 for side in (was, now))
        latest = (now.get(key) or was[key])[0]
        name = latest.id
        book = latest.book
        if key not in was or key not in now:
            yield PositionChange(
                name,
                book,
                "opened" if key in now else "closed",
                before=start,
                after=end,
                exposure_effect=end - start,
                market_effect=0.0,
            )
            continue
        (first, first_marginal) = was[key]
        (last, last_marginal) = now[key]
        market = 0.0 if same_market else (first.size + last.size) / 2 * (last_marginal - first_marginal)
        exposure = end - start if same_market else (last.size - first.size) * (first_marginal + last_marginal) / 2
        if first.book == book:
            yield PositionChange(
                name, book, "held", before=start, after=end, exposure_effect=exposure, market_effect=market
            )
        else:
            yield PositionChange(
                name, first.book, "moved out", before=start, after=0.0, exposure_effect=-start, market_effect=0.0
            )
            yield PositionChange(
                name, book, "moved in", before=0.0, after=end, exposure_effect=exposure + start, market_effect=market
            )


def _books(positions: list[PositionChange]) -> list[BookChange]:
    members: dict[str, list[PositionChange]] = defaultdict(list)
    for position in positions:
        for path in book_paths(position.book):
            members[path].append(position)
    fields = ("before", "after", "exposure_effect", "market_effect")
    return [
        BookChange(book, **{field: math.fsum(getattr(each, field) for each in members[book]) for field in fields})
        for book in sorted(members, key=lambda book: book.split("/"))
        if list(members) != [NO_BOOK]
    ]
