"""Decides what each column of a section is. The cells are the evidence, and headings are hints that break ties."""

from varcli.inputs.holdings.columns.amounts import (
    drop_words,
    drop_zeros,
    find_cash_balance,
    find_notional,
    find_price,
    find_quantity_of_stated_value,
    find_value,
    find_weight,
)
from varcli.inputs.holdings.columns.bonds import find_bond_figures, find_par
from varcli.inputs.holdings.columns.currencies import find_currencies, find_currency_beside_amounts
from varcli.inputs.holdings.columns.draft import Draft
from varcli.inputs.holdings.columns.naming import find_description, find_symbols
from varcli.inputs.holdings.headings import NO_COLUMN, SIZE_ROLES
from varcli.inputs.holdings.sections import Section
from varcli.inputs.holdings.symbols import Symbols
from varcli.settings.sources import PositionsFile
from varcli.tables.grid import Grid
from varcli.tables.vocabulary import folded


class Columns(Draft):
    """The decided columns. `sizes` are the roles that may size a row, the best first."""

    def __init__(self, grid: Grid, section: Section, source: PositionsFile, symbols: Symbols) -> None:
        super().__init__(grid, section, source, symbols)
        self.known_symbols = find_symbols(self)
        find_currencies(self)
        drop_zeros(self)
        drop_words(self)
        self.products = self.sample.products()
        find_value(self)
        find_quantity_of_stated_value(self)
        self.price = find_price(self)
        find_notional(self)
        find_weight(self)
        find_par(self)
        self.bond_figures = find_bond_figures(self)
        find_currency_beside_amounts(self)
        self.is_cash = find_cash_balance(self)
        find_description(self)
        # A size that a heading names outranks one that is inferred, unless only the latter can be in money.
        self.sizes = sorted(SIZE_ROLES, key=lambda role: role in self.inferred and role != "value")
        if "value" in self.inferred and any(role in self.roles and role not in self.inferred for role in SIZE_ROLES):
            self.sizes = [*self.sizes[1:], "value"]
            if self.sizes[0] == "quantity":
                # A weight is no amount of money, so it cannot stand in for a missing quantity.
                self.sizes = ["quantity", "value", "weight"]

    @property
    def lists_holdings(self) -> bool:
        stated = all(role in self.roles or name == NO_COLUMN for role, name in self.source.columns.items())
        named = self.is_cash or self.roles.keys() & {"asset", "id", "description"}
        sized = self.roles.keys() & set(SIZE_ROLES) or "buyamount" in map(folded, self.headings)
        return bool(stated and named and (self.doubts or sized))
