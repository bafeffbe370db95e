"""The cells of a row that are terms of its instrument. All others are tags."""

from varcli.errors import InputError
from varcli.inputs.holdings.row_types import keys_by_heading, stated_rights
from varcli.inputs.holdings.rows import MARKET_PRICE, Row, Sheet
from varcli.inputs.holdings.symbols import option_terms
from varcli.phrases import quoted
from varcli.tables.vocabulary import folded

_RIGHTS = {"c": "call", "call": "call", "p": "put", "put": "put"}
_CASH_FLOW_TERMS = ("coupon", "maturity", "frequency", "price")
_DURATION_TERMS = ("duration", "convexity", "spread_duration")
_USUAL_MULTIPLIERS = (1, 5, 10, 20, 25, 50, 100, 250, 500, 1000)
_US_MULTIPLIER = "100"
_FARTHEST_STRIKE = 200


def terms_and_tags(row: Row, sheet: Sheet, kind: str) -> tuple[dict[str, str], dict[str, str]]:
    """The terms have `asset` if the row's symbol is a derivative's own, and its underlying is known."""
    keys = keys_by_heading(kind)
    if kind == "bond":
        unused = _describing_terms(row, sheet)
        keys = {heading: key for heading, key in keys.items() if key not in unused}
    tags = {
        sheet.heading(role): row.texts[role] for role in ("description", "class", "type", "side") if role in row.texts
    }
    terms: dict[str, str] = {}
    for name, text in row.others.items():
        key = keys.get(folded(name))
        if key is None or key in row.stated:
            tags[name] = text
        else:
            terms[key] = sheet.term(row, name)
    if kind == "option":
        terms = _completed_option(row, sheet, terms)
    underlying = sheet.columns.underlying
    if (
        kind in ("option", "future")
        and underlying is not None
        and row.cells[underlying]
        and row.label not in sheet.market
    ):
        terms["asset"] = row.cells[underlying]
    tags.pop("type", None)
    return terms, tags


def _describing_terms(row: Row, sheet: Sheet) -> set[str]:
    """A bond goes by its coupons or by its duration. The columns of the other way only describe it."""
    keys = keys_by_heading("bond")
    given = {keys.get(folded(name)) for name in row.others} | row.stated.keys()
    if {"coupon", "maturity"} <= given and "duration" not in row.stated:
        asks_for_duration = "duration" in given or "duration" in sheet.named_terms
        if "curve" in given or not asks_for_duration:
            return set(_DURATION_TERMS)
    if "duration" in sheet.named_terms or "duration" in row.stated:
        return set(_CASH_FLOW_TERMS) - sheet.named_terms.keys()
    return set()


def _completed_option(row: Row, sheet: Sheet, terms: dict[str, str]) -> dict[str, str]:
    """An option's columns, with what its symbol, its market price and its value add."""
    in_symbol = {} if row.label in sheet.market else option_terms(row.label)
    if in_symbol and float(in_symbol["strike"]) > _FARTHEST_STRIKE * sheet.symbols.latest_price(in_symbol["asset"]):
        # Some brokers keep the OCC's thousandths, and drop the zeros in front that mark them.
        in_symbol["strike"] = repr(float(in_symbol["strike"]) / 1000)
    terms = terms | in_symbol
    rights = [_RIGHTS.get(text.lower()) for text in (*stated_rights(row), row.texts.get("type", ""))]
    if right := next(filter(None, rights), None):
        terms["right"] = right
    known = terms | row.stated
    if known.keys() & {"volatility", "volatility_series", "delta"}:
        if "volatility" in known and "price" not in sheet.named_terms:
            terms.pop("price", None)
        if in_symbol and "multiplier" not in known:
            terms["multiplier"] = _US_MULTIPLIER
        return terms
    price = row.numbers.get(MARKET_PRICE)
    quantity = row.numbers.get("quantity")
    value = row.numbers.get("value", 0) and row.numbers["value"] * sheet.scale("value")
    if "multiplier" not in known and price and quantity and value:
        terms["multiplier"] = _multiplier(abs(value / (quantity * price)), row, sheet)
    elif "multiplier" not in known and in_symbol:
        terms["multiplier"] = _US_MULTIPLIER
    if price:
        terms["price"] = repr(price)
    elif quantity and value and in_symbol:
        terms["price"] = repr(abs(value / quantity) / float((terms | row.stated)["multiplier"]))
    return terms


def _multiplier(implied: float, row: Row, sheet: Sheet) -> str:
    for usual in _USUAL_MULTIPLIERS:
        if abs(implied / usual - 1) < 0.05:
            return str(usual)
    raise InputError(
        f"the value of {quoted(row.label)} is {implied:,.4g} times its quantity times its price. State its multiplier,"
        " in a column or under map.",
        sheet.place(row),
    )
