"""The books of the study of forecasts, and their split into two halves.

Books of one kind stand next to each other, and go in turn to the half for design and the half for the test.
"""

from msgspec import Struct

SECTORS = "forecasts/sectors.csv"
BONDS = "forecasts/bond_funds.csv"
COMMODITIES = "forecasts/commodities.csv"
CURRENCIES = "forecasts/emerging_fx.csv"
STOCKS = "us_stocks.csv"
PARIS = "french_stocks_eur.csv"


class Book(Struct):
    """`positions` are names, each held for the same amount, and short after a minus. No file means OHLC files."""

    positions: str
    file: str | None = None
    as_of: str | None = None

    @property
    def sizes(self):
        return {name.lstrip("-"): -1e6 if name.startswith("-") else 1e6 for name in self.positions.split()}

    @property
    def files(self):
        return [self.file] if self.file else [f"forecasts/ohlc/{name}.csv" for name in self.sizes]

    @property
    def name(self):
        return f"{self.positions} ({self.as_of or ('closes' if self.file else 'ranges')})"


BOOKS = [
    *map(Book, ["SPY", "DAX", "GLD", "TLT", "XLE", "XLF", "HYG", "EEM"]),
    *map(Book, ["SPY TLT", "SPY TLT GLD", "EEM XLF GLD", "XLE XLF HYG", "EEM HYG TLT XLE", "SPY EEM GLD HYG"]),
    *map(Book, ["XLF -SPY", "XLE -SPY", "EEM -SPY", "HYG -TLT", "GLD XLE -TLT -EEM", "XLF GLD -EEM -HYG"]),
    Book("XLB XLE XLF XLI XLK", SECTORS),
    Book("XLP XLU XLV XLY", SECTORS),
    Book("TLT TIP LQD EMB", BONDS),
    Book("IEF HYG MUB LQD", BONDS),
    Book("GLD USO DBA", COMMODITIES),
    Book("SLV UNG DBC", COMMODITIES),
    Book("BRL ZAR KRW", CURRENCIES),
    Book("MXN INR PLN", CURRENCIES),
    Book("AAPL BAC CVX HD JNJ KO MRK WMT", STOCKS, "2022-12-28"),
    Book("AMD BBY GE JPM LLY MSFT PEP XOM", STOCKS, "2022-12-28"),
    Book("GE JPM MSFT PFE PG UNH", STOCKS, "2009-12-31"),
    Book("AAPL BAC CVX HD KO MRK", STOCKS, "2009-12-31"),
    Book("AI.PA DG.PA MC.PA TTE.PA", PARIS),
    Book("BN.PA HO.PA SAN.PA OR.PA", PARIS),
    Book("XLK XLY -XLP -XLU", SECTORS),
    Book("XLF XLI -XLV -XLB", SECTORS),
    Book("HYG EMB -IEF -TIP", BONDS),
    Book("LQD MUB -TLT", BONDS),
    Book("SLV DBC -GLD -DBA", COMMODITIES),
    Book("USO GLD -DBC -SLV", COMMODITIES),
    Book("MXN INR -PLN -KRW", CURRENCIES),
    Book("BRL PLN -ZAR -MXN", CURRENCIES),
    Book("AAPL JPM XOM PFE -MSFT -BAC -CVX -MRK", STOCKS, "2022-12-28"),
    Book("HD KO UNH RRC -WMT -PEP -JNJ -XOM", STOCKS, "2022-12-28"),
    Book("BBY LLY PG -HD -JNJ -KO", STOCKS, "2009-12-31"),
    Book("MSFT GE WMT -AMD -JPM -PFE", STOCKS, "2009-12-31"),
    Book("MC.PA SAN.PA -OR.PA -BN.PA", PARIS),
    Book("TTE.PA HO.PA -AI.PA -DG.PA", PARIS),
]
HALVES = {"design": BOOKS[::2], "test": BOOKS[1::2]}
