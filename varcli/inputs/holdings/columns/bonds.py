"""Which columns give a bond's par, its clean and dirty prices, its accrued interest, and its conversion."""

import re

from varcli.inputs.holdings.columns.draft import NOT_TODAYS, Draft
from varcli.tables.vocabulary import folded

CLEAN_PRICE = "clean market price"
DIRTY_PRICE = "dirty market price"
ACCRUED = "interest accrued"
LOCAL_VALUE = "value in own currency"
EXCHANGE_RATE = "rate of exchange"

SAYS_DIRTY = re.compile(r"(?i)dirty|full|gross|invoice|all.?in|(\bincl?|including|with|plus|\+)\W*(accr|ai\b|int)")
SAYS_CLEAN = re.compile(r"(?i)clean|flat|(\bex|\bexcl|excluding|without)\W*(accr|ai\b|int)")
_BOND_TERM = re.compile(r"(?i)coupon|maturity|duration")
_PAR = re.compile(r"(current|total)?(par|face|nominal|principal)(value|amount|amt|held)?([a-z]{3})?|nennwert")
_PRICE = re.compile(
    r"(?i)price|(?<![a-z])px(?![a-z])|kurs|koers|cours|precio|prezzo|^(last|close|mark|mid|bid|quote|clean|dirty)$"
)
_OTHER_PRICE = re.compile(
    r"(?i)call|\bput|strike|issue|redemption|conver|date|source|factor|yield|underlying|book|amorti|acqui|trade|orig"
    r"|target|begin|start|high|\blow|return|fx|exchange|devisen|wechsel"
)
_ACCRUED = re.compile(r"(?i)accrued|accr\b|stückzins")
_NO_AMOUNT = re.compile(r"(?i)days|date|price|value|%")
_RATE = re.compile(r"(?i)^fx$|(fx|exch\w*\.?|currency|conversion)[ _]?rate|devisenkurs|wechselkurs")
_CONVERTED = re.compile(r"(?i)base|reporting")


def find_par(draft: Draft) -> None:
    """In a file of bonds, a par or face amount is the quantity. Weights that size the rows go on doing so."""
    is_sized_by_weight = "weight" in draft.roles and "value" not in draft.roles
    if draft.is_open("quantity") and _may_hold_bonds(draft) and not is_sized_by_weight:
        headed = [
            at for at in draft.free() if at in draft.sample.figures and _PAR.fullmatch(folded(draft.headings[at]))
        ]
        if headed:
            draft.infer("quantity", headed[0])


def find_bond_figures(draft: Draft) -> dict[str, int]:
    """The columns by the names above. They also stay tags."""
    if not _may_hold_bonds(draft):
        return {}
    headings = {at: draft.headings[at] for at in draft.free() if at in draft.sample.figures}
    prices = _prices(draft, headings)
    found = {
        CLEAN_PRICE: [at for at in prices if not SAYS_DIRTY.search(draft.headings[at])],
        DIRTY_PRICE: [at for at in prices if SAYS_DIRTY.search(draft.headings[at])],
        ACCRUED: [at for at, name in headings.items() if _ACCRUED.search(name) and not _NO_AMOUNT.search(name)],
        LOCAL_VALUE: [at for at, name in headings.items() if _is_local_value(name)],
        EXCHANGE_RATE: [at for at, name in headings.items() if _RATE.search(name)],
    }
    return {figure: columns[0] for figure, columns in found.items() if columns}


def _may_hold_bonds(draft: Draft) -> bool:
    is_mapped = any(rule.set.get("type") == "bond" or "curve" in rule.set for rule in draft.source.map)
    return is_mapped or any(_BOND_TERM.search(name) for name in (*draft.headings, *draft.source.columns))


def _prices(draft: Draft, headings: dict[int, str]) -> list[int]:
    """Today's prices, the best first. A price in the reporting currency is no percentage of a foreign par."""
    if "price" in draft.source.columns:
        return [draft.roles["price"]] if "price" in draft.roles else []
    found = [
        at
        for at, name in headings.items()
        if (_PRICE.search(name) or at == draft.price)
        and not _OTHER_PRICE.search(name)
        and not NOT_TODAYS.search(re.sub(r"(?i)accrued", "", name))
    ]

    def rank(at: int) -> tuple[bool, ...]:
        name = headings[at]
        is_converted = bool(_CONVERTED.search(name))
        return (
            is_converted,
            not SAYS_CLEAN.search(name),
            "local" not in name.lower(),
            folded(name) != "price",
            at != draft.price,
        )

    return sorted(found, key=rank)


def _is_local_value(heading: str) -> bool:
    is_value = re.search(r"(?i)value|\bmv\b", heading) and not re.search(r"(?i)\bpar\b|face|nominal|notional", heading)
    return bool(is_value and "local" in heading.lower() and not NOT_TODAYS.search(heading))
