"""Which columns are the value, the quantity, the price, the notional and the weight."""

import itertools
import re

import numpy as np

from varcli.errors import InputError
from varcli.inputs.holdings.columns.draft import NEAR_THE_DATA, NOT_TODAYS, WORDS, Draft
from varcli.inputs.holdings.evidence import Product
from varcli.inputs.holdings.headings import SIZE_ROLES, is_amount_in_doubt

_PRICE = re.compile(r"(?i)price|kurs|koers|cours|precio|prezzo|^(last|close|mark|ltp)$")
_CASH_BALANCE = re.compile(r"(?i)^(ending ?cash|cash( ?balance)?|balance)$")
_NOTIONAL = re.compile(r"(?i)notional|exposure")
_CLEARLY_FARTHER = 2.5


def drop_words(draft: Draft) -> None:
    """A "Holding" or a "Position" may be a name, and is then no quantity."""
    column = draft.roles.get("quantity")
    if column is not None and "quantity" not in draft.source.columns and column not in draft.sample.figures:
        cells = draft.sample.distinct(column)
        if len(cells) > 2 and all(WORDS.search(cell) and not cell[0].isdigit() for cell in cells):
            del draft.roles["quantity"]


def drop_zeros(draft: Draft) -> None:
    """A column of zeros sizes nothing."""
    weight = draft.roles.get("weight")
    is_zeros = weight in draft.sample.figures and not np.nansum(np.abs(draft.sample.whole_column(weight or 0)))
    if is_zeros and "weight" not in draft.source.columns and draft.source.size != "weight":
        del draft.roles["weight"]


def find_value(draft: Draft) -> None:
    """The value is a quantity times today's price. Weights, or else the data's prices, choose among several."""
    if not draft.is_open("value"):
        return
    quantity = draft.roles.get("quantity")
    products = [
        each
        for each in sorted(draft.products, key=lambda each: -each.share)
        if each.value in draft.free()
        and (quantity is None or quantity in each.factors)
        and not any(NOT_TODAYS.search(draft.headings[at]) for at in (each.value, *each.factors))
        and any(np.nanmin(draft.sample.figures[at]) >= 0 for at in each.factors if at != quantity)
    ]
    rivals: list[Product] = []
    for each in products:
        if not any(draft.sample.alike(each.value, rival.value) for rival in rivals):
            rivals.append(each)
    # The only product may be the cost, in a file that gives no price for today.
    if not _current(draft, rivals) and _find_value_without_price(draft):
        return
    if len(rivals) > 1:
        weights = [at for at in draft.sample.figures if draft.sample.holds_weights(at)]
        weighted = [each for each in rivals if any(draft.sample.in_proportion(each.value, at) for at in weights)]
        rivals = next((few for few in (weighted, _current(draft, rivals)) if len(few) == 1), rivals)
    if len(rivals) == 1:
        draft.infer("value", rivals[0].value)
    elif rivals and not _sizes_every_row(draft, rivals):
        draft.doubt("value", [each.value for each in rivals])
    elif not draft.roles.keys() & set(SIZE_ROLES) and (hinted := _shares_at_data_prices(draft, draft.free())):
        draft.doubt("value", list(dict.fromkeys(value for value, _ in hinted)))


def _current(draft: Draft, rivals: list[Product]) -> list[Product]:
    """The products whose price is near the data's, leaving out those that are clearly farther than the nearest."""
    distances = [min(map(draft.distance_from_data, each.factors)) for each in rivals]
    if min(distances, default=np.inf) >= NEAR_THE_DATA:
        return []
    reach = max(_CLEARLY_FARTHER * min(distances), NEAR_THE_DATA / 6)
    return [each for each, distance in zip(rivals, distances, strict=True) if distance < reach]


def _sizes_every_row(draft: Draft, rivals: list[Product]) -> bool:
    """Whether the headed sizes will do without a value. They will not for cash, a value with no cost beside it."""
    if not draft.roles.keys() & set(SIZE_ROLES):
        return False
    if draft.roles.get("quantity") not in draft.sample.figures:
        return True
    filled = np.array([draft.sample.has_figure(each.value) for each in rivals])
    is_balance = filled.any(axis=0) & ~filled.all(axis=0) & ~draft.sample.has_figure(draft.roles["quantity"])
    return not is_balance.any()


def _find_value_without_price(draft: Draft) -> bool:
    """A value needs no price beside it, if it is a quantity times the data's price, or follows the weights."""
    shares = _shares_at_data_prices(draft, draft.free())
    proved = [pair for pair, (count, share) in shares.items() if count > 1 and share > 0.5]
    if proved and all(draft.sample.alike(value, proved[0][0]) for value, _ in proved):
        value, quantity = proved[0]
        draft.infer("value", value)
        if draft.is_open("quantity"):
            draft.infer("quantity", quantity)
        return True
    weights = [at for at in draft.sample.figures if draft.sample.holds_weights(at)]
    free = [at for at in draft.free() if at in draft.sample.figures and at not in weights]
    weighted = [value for value in free if any(draft.sample.in_proportion(value, at) for at in weights)]
    if len(weighted) == 1 and draft.sample.has_figure(weighted[0]).sum() > 2:
        draft.infer("value", weighted[0])
        return True
    return False


def find_quantity_of_stated_value(draft: Draft) -> None:
    """With no price in the file, the quantity is what brings the value to the data's price."""
    if "value" in draft.source.columns and "value" in draft.roles and draft.is_open("quantity"):
        pairs = list(_shares_at_data_prices(draft, [draft.roles["value"]]))
        if len(pairs) == 1 and not draft.products:
            draft.infer("quantity", pairs[0][1])


def _shares_at_data_prices(draft: Draft, values: list[int]) -> dict[tuple[int, int], tuple[int, float]]:
    """For a value and a quantity, the number and share of rows whose ratio is near the data's price, if any is."""
    quantities = [draft.roles["quantity"]] if "quantity" in draft.roles else draft.free()
    shares = {}
    for value, quantity in itertools.product(values, quantities):
        if value == quantity or not {value, quantity} <= draft.sample.figures.keys():
            continue
        distances = draft.distances(draft.per_unit(value, quantity))
        count = int((distances < NEAR_THE_DATA).sum())
        if count and not NOT_TODAYS.search(draft.headings[value]):
            shares[value, quantity] = count, count / np.isfinite(distances).sum()
    return shares


def find_price(draft: Draft) -> int | None:
    """Of the two factors of the value, the price is the one so headed, or the one near the data's prices."""
    if "price" in draft.roles:
        return draft.roles["price"]
    headed = [
        at
        for at, name in enumerate(draft.headings)
        if at in draft.sample.figures and _PRICE.search(name) and not NOT_TODAYS.search(name) and at in draft.free()
    ]
    for product in sorted(draft.products, key=lambda each: -each.share):
        if product.value != draft.roles.get("value"):
            continue
        for price, quantity in (product.factors, product.factors[::-1]):
            if draft.roles.get("quantity") == quantity:
                return price
            is_price = price in headed or draft.distance_from_data(price) < min(0.3, draft.distance_from_data(quantity))
            if is_price and quantity not in headed and quantity in draft.free() and draft.is_open("quantity"):
                draft.infer("quantity", quantity)
                return price
    if is_amount_in_doubt(draft.headings, draft.roles, draft.source):
        message = "is Amount a number of units or of money? Write columns: {quantity: Amount} or {value: Amount}."
        draft.doubts.append(InputError(message, draft.source.file))
    return headed[0] if headed else None


def find_notional(draft: Draft) -> None:
    """A notional repeats the value, but for derivatives, which are worth nothing; or it stands in its place."""
    value = draft.roles.get("value", -1)
    if draft.is_open("notional") and value in draft.sample.figures:
        for at in draft.free():
            is_twin = at in draft.sample.figures and draft.sample.alike(value, at)
            if is_twin and not NOT_TODAYS.search(draft.headings[at]):
                worthless = draft.sample.whole_column(value) == 0
                if np.nansum(np.abs(draft.sample.whole_column(at)[worthless])):
                    return draft.infer("notional", at)
        for at in draft.free():
            if at in draft.sample.figures and _NOTIONAL.search(draft.headings[at]):
                has_no_value = np.isnan(draft.sample.whole_column(value))
                if np.nansum(np.abs(draft.sample.whole_column(at)[has_no_value])):
                    return draft.infer("notional", at)
    return None


def find_weight(draft: Draft) -> None:
    """Weights sum to 1 or 100. Beside values they follow them; alone, 100 could as well be a count of shares."""
    if not draft.is_open("weight") or ("quantity" in draft.roles and "value" not in draft.roles):
        return
    found = [at for at in draft.free() if at in draft.sample.figures and draft.sample.holds_weights(at)]
    if "value" in draft.roles:
        value = draft.roles["value"]
        found = [at for at in found if value in draft.sample.figures and draft.sample.in_proportion(value, at)][:1]
    else:
        found = [at for at in found if np.nansum(draft.sample.figures[at] % 1) or "%" in draft.headings[at]]
    if len(found) > 1:
        draft.doubt("weight", found)
    elif found:
        draft.infer("weight", found[0])


def find_cash_balance(draft: Draft) -> bool:
    """A section of cash has balances by currency, and no symbols."""
    balances = [at for at in draft.free() if _CASH_BALANCE.search(draft.headings[at]) and at in draft.sample.figures]
    if not balances or "currency" not in draft.roles or draft.roles.keys() & {"asset", *SIZE_ROLES}:
        return False
    draft.roles["value"] = balances[-1]
    return True
