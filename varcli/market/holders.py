"""Who holds each factor: turns a notice about some series into one about the positions that use them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from varcli.market.factors import FactorId
from varcli.notices import Notice

SIZEABLE_SHARE = 0.02
_SIZEABLE_SHARE_OF_A_BOOK = 0.5


class FactorNotice(Notice, frozen=True):
    """A notice about some `factors`. The fault is past its threshold in the `serious` ones."""

    factors: frozenset[FactorId] = frozenset()
    serious: frozenset[FactorId] = frozenset()


class Holder(NamedTuple):
    """A position. `gross` is the larger of its value and its exposure, unsigned, in the reporting currency."""

    id: str
    book: str | None
    gross: float
    factors: tuple[FactorId, ...]


def is_sizeable(some: Sequence[Holder], everyone: Sequence[Holder]) -> bool:
    """Whether these positions are a notable share of the portfolio, or most of a book, which may have a limit."""
    part = _gross_by_book(some)
    whole = _gross_by_book(everyone)
    if sum(part.values()) >= SIZEABLE_SHARE * sum(whole.values()) > 0:
        return True
    return any(gross > _SIZEABLE_SHARE_OF_A_BOOK * whole[book] for book, gross in part.items() if book)


def attributed(notices: Iterable[Notice], holders: Sequence[Holder]) -> list[Notice]:
    """The notices, with positions in place of factors. One is material if a serious fault touches sizeable ones."""
    return [_attributed(each, holders) if isinstance(each, FactorNotice) else each for each in notices]


def _attributed(notice: FactorNotice, holders: Sequence[Holder]) -> Notice:
    touched = [each for each in holders if not notice.factors.isdisjoint(each.factors)]
    hurt = [each for each in touched if not notice.serious.isdisjoint(each.factors)]
    material = bool(hurt) and is_sizeable(hurt, holders)
    ids = tuple(each.id for each in (hurt if material else touched))
    return Notice(notice.code, notice.message, material=material, positions=ids)


def _gross_by_book(holders: Sequence[Holder]) -> dict[str | None, float]:
    gross: dict[str | None, float] = defaultdict(float)
    for each in holders:
        gross[each.book] += each.gross
    return gross
