"""The hedges that a rule declares, looked up among the day's positions."""

from msgspec import Struct

from varcli.errors import InputError
from varcli.notices import Notice
from varcli.phrases import listing, quoted
from varcli.risk.rules.conversions import Conversions
from varcli.risk.study import Study
from varcli.settings.rules import Hedge


class DeclaredHedge(Struct, frozen=True):
    """Some derivatives, and the holdings that they hedge, by index."""

    name: str
    derivatives: list[int]
    hedged: list[int]
    place: str


class _Side(Struct, frozen=True):
    """The `members` of one side of a hedge, and the names that give it none today.

    It `has_book` if a name is a book, whose members change from day to day.
    """

    members: list[int]
    absent: list[str]
    has_book: bool


def declared_hedges(
    stated: list[Hedge], study: Study, conversions: Conversions
) -> tuple[list[DeclaredHedge], list[Notice]]:
    """The hedges that stand today, and a notice of the names that are not held. Raises InputError.

    Holdings change from day to day, so such a name is no error. A hedge that is left with one side is set aside, and
    its derivatives count as if it had not been declared.
    """
    hedges = []
    absent: list[str] = []
    taken: set[int] = set()
    for number, hedge in enumerate(stated, 1):
        hedging = _side(hedge.positions, study, hedge.at("positions"), of_derivatives=True)
        hedged = _side(hedge.of, study, hedge.at("of"), of_derivatives=False)
        if not hedging.members and not hedging.absent:
            message = "a hedge's positions are derivatives, and these are not. What they hedge goes under of."
            raise InputError(message, hedge.at("positions"))
        has_other_side = bool(hedged.members) if hedge.of else len(hedging.members) > 1
        is_lack_explained = bool(hedged.absent) if hedge.of else bool(hedging.absent) or hedging.has_book
        if not has_other_side and not is_lack_explained:
            message = (
                "name the holdings that are hedged under of, or derivatives that offset each other under positions."
            )
            raise InputError(message, hedge.at("of"))
        if twice := taken.intersection(hedging.members):
            message = f"{quoted(study.portfolio.ids[min(twice)])} is in two hedges. Join them."
            raise InputError(message, hedge.at("positions"))
        taken.update(hedging.members)
        absent += [*hedging.absent, *hedged.absent]
        if hedging.members and has_other_side:
            convertible = [at for at in hedging.members if at in conversions.known]
            hedges.append(DeclaredHedge(f"hedge {number}", convertible, hedged.members, hedge.at()))
    if not absent:
        return hedges, []
    names = listing([quoted(name) for name in dict.fromkeys(absent)], 4)
    message = f"Under hedges, nothing is held as {names} today, so that part counts as no hedge. Check the spelling."
    return hedges, [Notice("hedge-idle", message)]


def _side(names: list[str], study: Study, place: str, of_derivatives: bool) -> _Side:
    """The derivatives among some ids and books, or else the other holdings."""
    parts = study.parts
    members: set[int] = set()
    absent = []
    has_book = False
    for name in names:
        if parts.find_index(name, place) is None and parts.find_book(name, place) is None:
            absent.append(name)
            continue
        scope, is_book = parts.position_or_book(name, place)
        fitting = [at for at in scope.members if study.portfolio.derivatives[at] == of_derivatives]
        if is_book and not fitting:
            absent.append(name)
        has_book |= is_book
        members.update(fitting)
    return _Side(sorted(members), absent, has_book)
