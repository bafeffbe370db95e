"""Which instrument a row of an export holds."""

import re
from functools import cache

from varcli.currencies import CODES, named_currency
from varcli.errors import InputError
from varcli.inputs.convert import fields_of
from varcli.inputs.holdings.rows import MARKET_PRICE, Row, Sheet
from varcli.inputs.holdings.symbols import option_terms
from varcli.phrases import quoted, suggestion
from varcli.portfolio.instruments import instrument_names, load_instrument
from varcli.tables.vocabulary import folded

_CASH = re.compile(
    r"(?i)(?<![a-z])(cash|money market|kasse|liquidit\w+|espèces|efectivo)(?![a-z])"
    r"|^(u\.?s\.? dollars?|pending activity|[\W_]*(cash|currency)_?(?-i:[A-Z]{3})\d*)$"
)
_TYPE_WORDS = {
    "fut": "future",
    "opt": "option",
    "fop": "option",
    "call": "option",
    "put": "option",
    "sensitivity": "sensitivities",
}
_DERIVATIVE = re.compile(
    r"(?i)(?:(?:equity|stock|index|etf|listed|otc|fx|currency|bond|interest|rate|call|put) )+(options?|futures?)"
)
_CONTRACT = re.compile(r"(?i)([\w-]+ )*(forwards?|fwd|swaps?)|warrants?|war|fx")
_RIGHT_HEADINGS = ("right", "putcall", "callput", "optiontype")


def is_cash(row: Row, sheet: Sheet) -> bool:
    """A row with a series of its own is never cash, and brokers also call an account type "Cash"."""
    if "type" in row.stated:
        return row.stated["type"] == "cash"
    if "asset" in row.stated or sheet.symbols.series(row.texts.get("asset", "")):
        return False
    if sheet.columns.is_cash or _is_balance(row) or _is_deposit(row, sheet):
        return True
    classed = _CASH.search(row.texts.get("class", "")) and "derivativ" not in row.texts["class"].lower()
    typed = row.texts.get("type", "").lower() == "cash" and (
        "asset" not in row.texts or named_currency(row.label) == row.label
    )
    described = re.search(r"(?i)money market|^u\.?s\.? dollars?$", row.texts.get("description", ""))
    return bool(classed or typed or described or _CASH.search(row.label))


def _is_deposit(row: Row, sheet: Sheet) -> bool:
    """A deposit or a sweep has no symbol and a price of 1. So may a loan at par, but that has a class or terms."""
    if "asset" not in sheet.roles or "asset" in row.texts or row.numbers.get(MARKET_PRICE) != 1:
        return False
    return "class" not in row.texts and not {"maturity", "duration", "coupon"} & set(map(folded, row.others))


def _is_balance(row: Row) -> bool:
    """A currency's code names a balance in it, though NOK and PEN are also shares, which have prices."""
    if row.label not in CODES or is_unpriced_contract(row):
        return False
    is_own_currency = row.label in (row.texts.get("currency"), row.texts.get("market_currency"))
    has_no_price = row.numbers.get(MARKET_PRICE, 1) in (1, 100)
    return row.texts.get("class", "").lower() == "forex" or (is_own_currency and has_no_price)


def is_unpriced_contract(row: Row) -> bool:
    """Whether a row is classed as a forward, a swap or a warrant, which its symbol and value do not describe."""
    return any(_CONTRACT.fullmatch(row.texts.get(role, "")) for role in ("type", "class"))


def stated_rights(row: Row) -> list[str]:
    return [text for name, text in row.others.items() if folded(name) in _RIGHT_HEADINGS]


def type_of(row: Row, sheet: Sheet, bare_options: list[str]) -> str:
    """An option with no terms and no series is added to `bare_options`, and is then an asset without data."""
    if is_cash(row, sheet):
        return "cash"
    if "type" in row.stated:
        if row.stated["type"] not in instrument_names():
            hint = suggestion(row.stated["type"], instrument_names())
            raise InputError(f"there is no type {quoted(row.stated['type'])}. {hint}", sheet.source.at("map"))
        return row.stated["type"]
    if row.numbers.get("quantity") and row.label not in sheet.market and option_terms(row.label):
        return "option"
    is_worth_nothing = row.numbers.get("value", 0 if "notional" in sheet.columns.inferred else None) == 0
    if row.numbers.get("notional") and is_worth_nothing and not is_unpriced_contract(row):
        return "future"
    known = _types_by_word(tuple(instrument_names()))
    stated = [row.texts.get(role, "") for role in ("type", "class")]
    stated += stated_rights(row)
    # "Equity Options" are options, but "Managed Futures" are funds.
    stated += [last[1] for text in stated if (last := _DERIVATIVE.fullmatch(text))]
    kind = next((known[word] for text in stated if (word := folded(text).removesuffix("s")) in known), "asset")
    if kind == "asset":
        kind = _type_by_terms(row, sheet)
    if load_instrument(kind).side_terms:
        # An export's "Swap" without a side is no more than a description.
        return kind if {"fixed", "buy"} & set(map(folded, row.others)) else "asset"
    own = keys_by_heading(kind).keys() - {"price", "multiplier"}
    if (
        kind in ("future", "sensitivities")
        or any(folded(name) in own for name in row.others)
        or (kind == "option" and row.label in sheet.market)
    ):
        return kind
    if kind == "option":
        bare_options.append(row.label)
    # "Bond" without a duration or a maturity describes a fund, which has a price of its own.
    return "asset"


@cache
def keys_by_heading(kind: str) -> dict[str, str]:
    """The keys of an instrument, by their folded names."""
    return {folded(key): key for key in fields_of(load_instrument(kind))}


@cache
def _types_by_word(names: tuple[str, ...]) -> dict[str, str]:
    return {folded(name).removesuffix("s"): name for name in names if name != "cash"} | _TYPE_WORDS


def _type_by_terms(row: Row, sheet: Sheet) -> str:
    """A derivative read as shares would have the wrong size, and perhaps the wrong sign."""
    terms = {folded(name): name for name in row.others}
    strike, delta, multiplier = (row.numbers.get(terms.get(key, ""), 0) for key in ("strike", "delta", "multiplier"))
    if strike:
        return "option"
    untyped = not row.texts.keys() & {"type", "class"}
    # Beside a value or a weight, a "Delta" is more likely a change.
    if untyped and ((0 < abs(delta) < 1 and not row.numbers.keys() & {"value", "weight"}) or multiplier not in (0, 1)):
        raise InputError(
            f"{quoted(row.label)} has a {'multiplier' if multiplier not in (0, 1) else 'delta'}. Add a type column"
            " that says option, future or asset.",
            sheet.place(row),
        )
    return "asset"
