"""What the headings of a positions file hint at. A list of trades has only these to go by."""

import re
from collections.abc import Mapping

import numpy as np

from varcli.errors import InputError
from varcli.inputs import vocabulary
from varcli.inputs.convert import fields_of
from varcli.phrases import quoted, suggestion
from varcli.portfolio.instruments import instrument_names, load_instrument
from varcli.settings.sources import PositionsFile
from varcli.tables.grid import Grid
from varcli.tables.numbers import FIGURE
from varcli.tables.vocabulary import folded, words

Headings = Mapping[str, tuple[str, ...]]

SIZE_ROLES = ("value", "quantity", "weight")
NUMERIC_ROLES = (*SIZE_ROLES, "notional", "short_value", "short_quantity")
NO_COLUMN = "none"
OWN_HEADINGS = ("id", "asset", "type", "book", "currency", "reporting value", "quantity")

# Within a role the better heading comes first.
HEADINGS = {
    "asset": words("""asset symbol ticker tickersymbol stocksymbol stockticker securitysymbol issuerticker holdingticker
        ric instrument financialinstrument security stock code securityid identifier isin cusip sedol wkn símbolo
        symbolisin epic"""),
    "id": words("id positionid"),
    "value": words("""reportingvalue basemarketvalue marketvaluebase value marketvalue mktvalue mktval mv currentvalue
        positionvalue totalvalue fairvalue valuation localvalue localmarketvalue marketvaluelocal marktwert kurswert
        wert valeur valor amount exposure longvalue longmarketvalue longmv"""),
    "quantity": words("""quantity qty shares units sharesheld numberofshares noofshares contracts nominal anzahl stück
        stückzahl quantité cantidad unitsheld position holding longquantity longqty longshares"""),
    "weight": words("""weight weighting weights portfolioweight allocation ofaccount ofacct ofportfolio ofnetassets
        ofassets percentofaccount weightpct gewicht gewichtung poids peso"""),
    "notional": words("notionalvalue notional"),
    "short_value": words("shortvalue shortmarketvalue shortmv"),
    "short_quantity": words("shortquantity shortqty shortshares"),
    "book": words("book"),
    "market_currency": words("marketcurrency localcurrency tradingcurrency tradecurrency"),
    "currency": (*vocabulary.CURRENCY, "currencyprimary"),
    "type": words("type"),
    "class": words("assetclass securitytype assettype instrumenttype assetcategory"),
    "side": words("side longshort ls buysell bs direction"),
    "proxy": words("proxy"),
    "description": words("description name securityname securitydescription investmentname product"),
}
SIDES = dict.fromkeys(words("long l buy b bought buytoopen buylong kauf"), 1) | dict.fromkeys(
    words("short s sell sold selltoopen sellshort shortsell shortsale soldshort verkauf"), -1
)
_KNOWN = {word for known in HEADINGS.values() for word in known} | {"price", "tradedate"}
_SEARCHED_ROWS = 200


def find_headings(
    grid: Grid, source: PositionsFile, ahead: Headings | None = None, behind: Headings | None = None
) -> tuple[int, list[str], dict[str, int]]:
    """The heading row's index, its cells, and the column of each role. More headings can rank ahead or behind."""
    ranked = {
        role: (*(ahead or {}).get(role, ()), *known, *(behind or {}).get(role, ())) for role, known in HEADINGS.items()
    }
    for row in range(min(len(grid), _SEARCHED_ROWS)):
        cells = grid.row(row)
        roles = _roles(cells, source, ranked)
        if (
            {"asset", "id", "description"} & set(roles)
            and (set(SIZE_ROLES) & set(roles) or "buyamount" in map(folded, cells))
            and all(role in roles or name == NO_COLUMN for role, name in source.columns.items())
        ):
            if source.size and source.size not in roles:
                raise InputError(f"{source.file} has no {source.size} column.", source.at("size"))
            if is_amount_in_doubt(cells, roles, source):
                message = (
                    "is Amount a number of units or of money? Write columns: {quantity: Amount} or {value: Amount}."
                )
                raise InputError(message, source.file)
            return row, cells, roles
    if indexed := _symbols_in_index(grid, source, ranked):
        return indexed
    raise no_headings_error(source)


def check_roles(source: PositionsFile) -> None:
    known = [*HEADINGS, "local_value", *term_keys()]
    for role in source.columns:
        if role not in known:
            raise InputError(f"a column cannot be {quoted(role)}. {suggestion(role, known, 20)}", source.at("columns"))


def term_keys() -> tuple[str, ...]:
    """The keys of all instruments."""
    return tuple(dict.fromkeys(key for name in instrument_names() for key in fields_of(load_instrument(name))))


def no_headings_error(source: PositionsFile) -> InputError:
    wanted = ", ".join(quoted(name) for name in source.columns.values())
    return InputError(
        f"no row has the headings {wanted}, with a symbol and a size."
        if wanted
        else "no row has headings for a symbol (Symbol, Ticker, Asset) and a size (Quantity, Market Value, Weight)."
        f" Name yours: positions: {{file: {source.file}, columns: {{asset: ..., value: ...}}}}.",
        source.file,
    )


def _symbols_in_index(
    grid: Grid, source: PositionsFile, ranked: Headings
) -> tuple[int, list[str], dict[str, int]] | None:
    """pandas leaves an unnamed index without a heading. If it holds words, they are the symbols."""
    cells = grid.row(0)
    if not cells or cells[0] or len(grid) < 2 or grid.take(np.arange(1, len(grid)), [0]).str.contains(FIGURE).all():
        return None
    roles = _roles(cells, source, ranked) | {"asset": 0}
    stated = [role for role, name in source.columns.items() if name != NO_COLUMN]
    sizes = [source.size] if source.size else SIZE_ROLES
    if "asset" in source.columns or not set(sizes) & set(roles) or not set(stated) <= set(roles):
        return None
    return None if is_amount_in_doubt(cells, roles, source) else (0, cells, roles)


def is_amount_in_doubt(cells: list[str], roles: dict[str, int], source: PositionsFile) -> bool:
    """Beside a price and no quantity, "Amount" could be a number of units."""
    priced = any(folded(cell) in vocabulary.CLOSE for cell in cells) and "quantity" not in roles
    return priced and "value" in roles and "value" not in source.columns and folded(cells[roles["value"]]) == "amount"


def count_hints(cells: list[str]) -> int:
    return sum(folded(cell) in _KNOWN for cell in cells)


def hinted_roles(cells: list[str], source: PositionsFile) -> dict[str, int]:
    """The columns that `source` names, and those whose headings are usual for a role."""
    return _roles(cells, source, HEADINGS)


def _roles(cells: list[str], source: PositionsFile, ranked: Headings) -> dict[str, int]:
    whole = [folded(cell) for cell in cells]
    # "Market Value (USD)", "Qty (Quantity)" and "Value EUR" carry a unit.
    bare = [folded(re.sub(r"\s*[(\[].*[)\]]$|[ _](in )?[A-Z]{3}$", "", cell)) for cell in cells]
    roles = {role: whole.index(folded(name)) for role, name in source.columns.items() if folded(name) in whole}
    for role, known in ranked.items():
        found = (keys.index(word) for word in known for keys in (whole, bare) if word in keys)
        column = next((column for column in found if column not in roles.values()), None)
        if role not in source.columns and column is not None:
            roles[role] = column
    for role in ("value", "quantity"):
        # Beside a net column, a short one is a part of it, or the market's short interest.
        if role not in roles or not whole[roles[role]].startswith("long"):
            roles.pop(f"short_{role}", None)
    return roles
