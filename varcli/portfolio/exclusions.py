"""Positions for which there is no data: an error that lists them all, or their exclusion with a notice."""

from msgspec import Struct

from varcli.errors import InputError
from varcli.market.holders import Holder, is_sizeable
from varcli.market.markets import Market
from varcli.notices import Notice
from varcli.phrases import closest, counted, listing, quoted, suggestion
from varcli.portfolio.contracts import stated_value
from varcli.portfolio.market_data import SeriesRequirement
from varcli.portfolio.resolution import Resolved
from varcli.settings.keys import Position, Proxy, Settings

_MOST_HINTED = 12


class Excluded(Struct):
    """A position left out for want of data."""

    id: str
    value: float | None
    book: str | None


def split_by_data(
    resolved: list[Resolved], proxies: dict[str, Proxy], market: Market, settings: Settings
) -> tuple[list[Resolved], list[Excluded]]:
    """The positions that have data or a proxy, and the rest."""
    needed = {series.name for each in resolved for series in each.series}
    absent = {name for name in needed if name not in market and name not in proxies}
    if not absent:
        return resolved, []
    lacking = {each.id: (each, series) for each in resolved for series in each.series if series.name in absent}
    kept = [each for each in resolved if each.id not in lacking]
    if settings.without_data == "error" or not kept:
        raise _no_data_error([(each.position, series) for each, series in lacking.values()], market)
    return kept, [
        Excluded(each.id, stated_value(each.position, settings), each.position.book) for each, _ in lacking.values()
    ]


def _no_data_error(lacking: list[tuple[Position, SeriesRequirement]], market: Market) -> InputError:
    remedy = "give it a proxy:, or set default_proxy: or without_data: exclude."
    position, series = lacking[0]
    if len(lacking) == 1:
        hint = suggestion(series.name, market.names)
        return InputError(
            f"no series {quoted(series.name)} in {market.origin}. {hint} Or {remedy}", position.at(series.key)
        )
    if len(lacking) > _MOST_HINTED:
        names = ", ".join(dict.fromkeys(series.name for _, series in lacking))
    else:
        names = ", ".join(_with_hints(series.name, position, market) for position, series in lacking)
    return InputError(
        f"{len(lacking):,} positions have no series in {market.origin}: {names}. For each, add its data, {remedy}",
        position.origin.source,
    )


def _with_hints(name: str, position: Position, market: Market) -> str:
    hints = [f"line {position.origin.line}"] if position.origin.line else []
    if match := closest(name, market.names):
        hints.append(f"did you mean {quoted(match)}?")
    return f"{quoted(name)} ({'; '.join(hints)})" if hints else quoted(name)


def exclusion_notices(excluded: list[Excluded], holders: list[Holder]) -> list[Notice]:
    """Material if the value left out is unknown, or sizeable beside that of the `holders`, which are kept."""
    if not excluded:
        return []
    gross = sum(abs(each.value or 0) for each in excluded)
    unknown = sum(each.value is None for each in excluded)
    worth = [f"{gross:,.{0 if gross >= 1000 else 4}f} gross"] if unknown < len(excluded) else []
    if unknown:
        worth.append(f"{unknown:,} of unknown value")
    ids = tuple(each.id for each in excluded)
    message = f"Excluded for want of data: {counted(len(ids), 'position')}, {' and '.join(worth)} ({listing(ids, 4)})."
    left_out = [Holder(each.id, each.book, abs(each.value or 0), ()) for each in excluded]
    material = unknown > 0 or is_sizeable(left_out, [*holders, *left_out])
    return [Notice("excluded", message, material=material, positions=ids, amount=None if unknown else gross)]
