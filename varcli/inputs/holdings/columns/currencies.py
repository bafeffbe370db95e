"""Which column tells the currency of a holding, and whether its value is stated in that currency."""

import re

import numpy as np

from varcli.arrays import Mask
from varcli.inputs.holdings.columns.draft import NEAR_THE_DATA, NOT_TODAYS, Draft
from varcli.inputs.holdings.evidence import MOST_ROWS, agree, code_in, share_of
from varcli.tables.vocabulary import folded

_MARKED_AMOUNT = re.compile(r"\D{0,5}\d[\d.,'\s]*\D{0,4}")
_ANOTHER_CURRENCY = 0.1
_DEAREST_CURRENCY = 4


def find_currencies(draft: Draft) -> None:
    """Of two columns of codes, one that never changes is the values' currency, and the other the holdings'."""
    if not draft.is_open("market_currency") or "currency" in draft.source.columns:
        return
    coded = [at for at in draft.free() if draft.sample.holds_currencies(at)]
    coded = [at for at in coded if folded(draft.headings[at]) not in ("buy", "sell")]
    # The currency of what was paid is not that of today's value.
    coded = [at for at in coded if not NOT_TODAYS.search(draft.headings[at])] or coded
    varying = [at for at in coded if len(draft.sample.distinct(at)) > 1]
    if "currency" in draft.roles:
        if varying and len(draft.sample.distinct(draft.roles["currency"])) == 1:
            draft.infer("market_currency", varying[0])
    elif coded:
        best = varying or coded
        if any(draft.sample.distinct(at) != draft.sample.distinct(best[0]) for at in best):
            draft.doubt("currency", best)
        steady = [at for at in coded if at not in varying]
        if varying and steady:
            draft.infer("market_currency", varying[0])
        draft.infer("currency", (steady or varying)[0])


def find_currency_beside_amounts(draft: Draft) -> None:
    """A local value or a price such as "USD 120.50" tells the holding's currency, if no column of codes does."""
    if draft.is_open("currency") and draft.is_open("market_currency"):
        for at in draft.free():
            # Such amounts may have another decimal mark than the file's own numbers, so they go by their shape.
            amounts = [cell for cell in draft.sample.texts[at] if _MARKED_AMOUNT.fullmatch(cell)]
            codes = set(map(code_in, amounts))
            is_amounts = at in draft.sample.figures or len(amounts) == sum(map(bool, draft.sample.texts[at]))
            if is_amounts and len(codes) > 1 and all(codes):
                draft.infer("market_currency", at)
                return


def values_in(draft: Draft, reporting: str | None) -> str | None:
    """Whether the values of foreign rows are `local` or in the `reporting` currency, if the cells prove it."""
    column = draft.roles.get("market_currency", draft.roles.get("currency"))
    figures = draft.sample.figures
    value = draft.roles.get("value", -1)
    if column is None or value not in figures:
        return None
    codes = np.array([code_in(cell) for cell in draft.sample.texts[column]])
    home = codes == reporting
    foreign = ~home & (codes != "")
    weight = draft.roles.get("weight", -1)
    if weight in figures and len(set(codes) - {""}) > 1:
        by_currency = [rows for rows in (home, foreign) if rows.any()]
        if all(draft.sample.in_proportion(value, weight, rows) for rows in by_currency):
            # The values share one currency, but only home rows can tell that it is the reporting one.
            return "reporting" if home.any() else None
    if draft.roles.get("quantity") not in figures:
        return None
    if draft.price not in figures:
        return _values_in_by_data(draft, home, foreign)
    worth = np.abs(figures[draft.roles["quantity"]] * figures[draft.price])
    unconverted = agree(np.abs(figures[value]), worth)
    if share_of(unconverted, worth * foreign) < MOST_ROWS:
        # A price for 100, or a contract's multiplier, also parts a value from its quantity times its price.
        size = np.abs(figures[value])
        in_other_units = share_of(agree(size, worth / 100) | (size > _DEAREST_CURRENCY * worth), worth * foreign)
        return "reporting" if share_of(unconverted, worth * home) >= MOST_ROWS and not in_other_units else None
    has_conversion = any(
        share_of(agree(cells, figures[value]), cells * home) > 0.9
        and share_of(agree(cells, figures[value]), cells * foreign) < 0.1
        for at, cells in figures.items()
        if not re.search(r"(?i)lo[ck]al", draft.headings[at])
    )
    return "local" if has_conversion or draft.distance_from_data(draft.price, foreign) < NEAR_THE_DATA else None


def _values_in_by_data(draft: Draft, home: Mask, foreign: Mask) -> str | None:
    """With no price in the file, values are converted if only those of home rows match the data's prices."""
    distances = draft.distances(draft.per_unit(draft.roles["value"], draft.roles["quantity"]))
    known = np.isfinite(distances)
    if not (known & home).any() or not (known & foreign).any():
        return None
    is_current = np.median(distances[known & home]) < NEAR_THE_DATA
    is_converted = np.median(distances[known & foreign]) > _ANOTHER_CURRENCY
    return "reporting" if is_current and is_converted else None
