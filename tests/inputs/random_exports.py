"""Seeded exports whose true holdings are known, with the clutter of brokers' and fund houses' files."""

import csv
import io
import random
from dataclasses import dataclass

from tests.inputs.true_holdings import ISINS, PER_EURO, PRICES, Truth

FOREIGN = {"SAP": "EUR", "ASML": "EUR", "SHEL": "GBP"}
DOMESTIC = ["AAPL", "KO", "MSFT", "JPM", "PFE", "GE"]
COLUMNS = [
    "symbol",
    "name",
    "quantity",
    "price",
    "value",
    "cost_price",
    "cost",
    "gain",
    "weight",
    "currency",
    "account",
    "bought",
]


@dataclass
class Locale:
    headings: str
    cash: str
    total: str
    separator: str
    thousands: str
    decimal: str

    def spell(self, cell):
        if isinstance(cell, str):
            return cell
        digits = f"{cell:,}" if isinstance(cell, int) else f"{cell:,.2f}"
        return digits.translate({ord(","): self.thousands, ord("."): self.decimal})


LOCALES = [
    Locale(
        "Symbol|Description|Quantity|Price|Market Value|Unit Cost|Cost Basis|Gain|Weight|Currency|Account|Acquired",
        *("Cash", "Total", ",", ",", "."),
    ),
    Locale(
        "Code|Holding|Units|Last|Worth|Paid|Amount Invested|P&L|Share|Ccy|Portfolio|Opened",
        *("Cash balance", "Subtotal", "\t", "", "."),
    ),
    Locale(
        "Kürzel|Bezeichnung|Stück|Kurs|Kurswert|Einstandskurs|Einstandswert|Gewinn|Anteil|Währung|Depot|Kaufdatum",
        *("Kontoguthaben", "Summe", ";", ".", ","),
    ),
    Locale(
        "Mnémo|Libellé|Quantité|Cours|Valorisation|PRU|Montant investi|Plus-value|Poids|Devise|Compte|Achat",
        *("Liquidités", "Total", ";", "\u202f", ","),
    ),
    Locale(
        "Walor|Nazwa|Ilość|Kurs|Wycena|Cena nabycia|Koszt|Zysk|Udział|Waluta|Rachunek|Data nabycia",
        *("Gotówka", "Razem", ";", " ", ","),
    ),
    Locale(
        "Tunnus|Nimi|Määrä|Kurssi|Markkina-arvo|Hankintahinta|Hankinta-arvo|Tuotto|Osuus|Valuutta|Salkku|Ostettu",
        *("Käteinen", "Yhteensä", ";", "'", "."),
    ),
]
CHANCES = {
    "nonsense": 0.3,
    "shuffled": 0.6,
    "isins": 0.25,
    "costs": 0.6,
    "weights": 0.4,
    "currencies": 0.35,
    "local_values": 0.5,
    "shorts": 0.3,
    "stale": 0.5,
    "lots": 0.25,
    "accounts": 0.35,
    "subtotals": 0.5,
    "sections": 0.3,
    "cash": 0.5,
    "total": 0.5,
    "title": 0.5,
    "unlisted": 0.15,
    "priceless": 0.2,
}


class Export:
    """One file in dollars: its `text`, its `truth`, its `traits`, and the `fates` of its lines with amounts.

    `at_latest_prices` gives the same holdings, valued at the data's prices though the export's were stale.
    """

    def __init__(self, seed, at_latest_prices=False):
        self.at_latest_prices = at_latest_prices
        self.random = random.Random(seed)
        self.traits = {trait for trait, chance in CHANCES.items() if self.random.random() < chance}
        self.locale = self.random.choice(LOCALES)
        self.truth = Truth({}, 0)
        self.fates = {}
        self.columns = self._columns()
        self.headings = dict(zip(COLUMNS, self.locale.headings.split("|"), strict=True))
        if "nonsense" in self.traits:
            self.headings = {key: "".join(self.random.sample("bdfgjkqvwxz", 5)).title() for key in COLUMNS}
        # Values in several currencies have no sum.
        self.summable = not {"currencies", "local_values"} <= self.traits
        self.prices = {ticker: self._price(ticker) for ticker in [*DOMESTIC, *FOREIGN]}
        accounts = ["A-1001", "B-2002"] if "accounts" in self.traits else ["A-1001"]
        self.text = self._written({account: self._holdings(account) for account in accounts})

    def _columns(self):
        wanted_by = {"cost_price": "costs", "cost": "costs", "gain": "costs", "weight": "weights"}
        wanted_by |= {"currency": "currencies", "account": "accounts", "bought": "lots"}
        columns = [key for key in COLUMNS if key not in wanted_by or wanted_by[key] in self.traits]
        # With currencies too, no cell could tell whether the values are converted.
        if "priceless" in self.traits and "currencies" not in self.traits:
            columns.remove("price")
        if "shuffled" in self.traits:
            self.random.shuffle(columns)
        return columns

    def _price(self, ticker):
        drift = self.random.uniform(-0.02, 0.02) if "stale" in self.traits else 0
        return round(PRICES[ticker] * (1.0 if self.at_latest_prices else 1.0 + drift), 2)

    def _holdings(self, account):
        tickers = self.random.sample(DOMESTIC, self.random.randint(3, 6))
        if "currencies" in self.traits:
            tickers += self.random.sample(list(FOREIGN), 2)
        rows = [self._position(ticker, short="shorts" in self.traits and at == 1) for at, ticker in enumerate(tickers)]
        if "unlisted" in self.traits:
            rows.append(self._amounts(40, 12.5, 10.0, 1) | {"name": "Unlisted Ventures", "currency": "USD"})
            self.truth.without_data += 500
            self.truth.value += 500
        if "cash" in self.traits:
            balance = round(self.random.uniform(100, 9000), 2)
            rows.append({"name": self.locale.cash, "value": balance, "dollars": balance, "currency": "USD"})
            self.truth.cash_or_left_out += balance
            self.truth.value += balance
        return [row | {"account": account} for row in rows]

    def _position(self, ticker, short):
        symbol = ISINS[ticker] if "isins" in self.traits else ticker
        currency = FOREIGN.get(ticker, "USD")
        rate = PER_EURO["USD"] / PER_EURO[currency]
        price = self.prices[ticker]
        cost_price = round(price * self.random.uniform(0.6, 1.3), 2)
        sign = -1 if short else 1
        lots = [sign * self.random.randint(3, 700) for _ in range(self.random.randint(2, 3))]
        row = self._amounts(sum(lots), price, cost_price, rate)
        row |= {"symbol": symbol, "name": f"{ticker.title()} Holdings Inc", "currency": currency}
        if "lots" in self.traits:
            row["lots"] = [
                self._amounts(quantity, price, cost_price, rate) | {"bought": f"2021-0{month}-15"}
                for month, quantity in enumerate(lots, start=1)
            ]
        self.truth.exposures[symbol] = self.truth.exposures.get(symbol, 0) + row["dollars"]
        if currency != "USD":
            self.truth.foreign[currency] = self.truth.foreign.get(currency, 0) + row["dollars"]
        self.truth.value += row["dollars"]
        return row

    def _amounts(self, quantity, price, cost_price, rate):
        shown_at = rate if self.summable else 1
        value = round(quantity * price * shown_at, 2)
        cost = round(quantity * cost_price * shown_at, 2)
        row = {"quantity": quantity, "price": price, "value": value, "dollars": quantity * price * rate}
        return row | {"cost_price": cost_price, "cost": cost, "gain": value - cost}

    def _total(self, rows):
        sums = {key: float(sum(row.get(key, 0) for row in rows)) for key in ("value", "cost", "gain", "dollars")}
        return sums | {self.random.choice(["symbol", "name"]): self.locale.total}

    def _cells(self, row):
        weighted = row | {"weight": 100 * row["dollars"] / self.truth.value}
        return [self.locale.spell(weighted.get(key, "")) for key in self.columns]

    def _written(self, accounts):
        headings = [self.headings[key] for key in self.columns]
        lines = [["Demo Bank"], ["2022-12-28", "17:10"], []] if "title" in self.traits else []
        lots_repeat_symbol = self.random.random() < 0.5

        def add(row, fate):
            lines.append(self._cells(row))
            self.fates[len(lines)] = fate

        for number, (account, rows) in enumerate(accounts.items()):
            if "sections" in self.traits:
                lines.extend([[], [account], headings])
            elif number == 0:
                lines.append(headings)
            for row in rows:
                add(row, "held")
                repeated = {key: row.get(key, "") for key in ("symbol", "currency", "account") if lots_repeat_symbol}
                for lot in row.get("lots", []):
                    add(lot | repeated, "lot")
            if self.summable and {"subtotals", "accounts"} <= self.traits:
                add(self._total(rows), "total")
        if self.summable and "total" in self.traits:
            add(self._total([row for rows in accounts.values() for row in rows]), "total")
        if "title" in self.traits:
            lines += [[], ["Prices are delayed by 15 minutes. This is no statement of account."]]
        text = io.StringIO()
        csv.writer(text, delimiter=self.locale.separator).writerows(lines)
        return text.getvalue()
