"""Tells whether a position of one saved report is the same contract as one of another."""

from collections.abc import Hashable
from datetime import date

from varcli.analysis.report.model import HeldPosition, Report

# These say what was agreed. Other terms, such as a price, a fixing or a duration, follow the market.
_AGREED_TERMS = ("fixed", "buy", "sell", "right", "strike")
_END_TERMS = ("maturity", "expiry")


def contracts(old: Report, new: Report) -> tuple[list[Hashable], list[Hashable]]:
    """A key for each position of each report. A swap that is turned round or rolled under its id gets a new key."""
    latest = max(old.as_of or date.min, new.as_of or date.min)
    return [_contract(held, latest) for held in old.positions], [_contract(held, latest) for held in new.positions]


def _contract(held: HeldPosition, latest: date) -> Hashable:
    agreed = tuple(held.terms.get(term) for term in _AGREED_TERMS)
    # A time from now may be counted down from one report to the next, so only dates are compared.
    ends = tuple(_day(held.terms.get(term)) for term in _END_TERMS)
    # Payments that have been made may be deleted from the file.
    payments = frozenset(
        (when, amount) for when, amount in held.terms.get("flows", {}).items() if (_day(when) or date.max) > latest
    )
    return held.id, held.type, held.asset, agreed, ends, payments


def _day(term: object) -> date | None:
    try:
        return date.fromisoformat(str(term))
    except ValueError:
        return None
