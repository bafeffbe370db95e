"""Invented rows in the layouts of brokers and fund houses, whose holdings are known."""

import pytest

import varcli
from tests.support import book
from varcli.inputs.holdings import read_positions
from varcli.inputs.load import load_portfolio
from varcli.inputs.opening import read_inputs
from varcli.settings.sources import PositionsFile

PLAIN = [("asset", "AAPL", "value", 1250), ("asset", "KO", "value", 1200)]
CASH = ("cash", None, "value", 50)


@pytest.fixture(scope="module")
def market():
    return read_inputs(load_portfolio(book(), {})).market


def read(text, market, currency="USD"):
    return read_positions(text.encode(), PositionsFile(file="h.csv"), market, currency)


def sizes(statement):
    keys = ("value", "local_value", "quantity", "weight")
    return [
        (each.type, each.asset, key, getattr(each, key))
        for each in statement.positions
        for key in keys
        if getattr(each, key) is not None
    ]


LAYOUTS = {
    "no heading is known": ("Papír,Darab,Ár,Érték\nAAPL,10,125,1250\nKO,20,60,1200\nÖsszesen,,,2450\n", PLAIN),
    "cost beside value": (
        "Instrument,Qty.,Avg. cost,LTP,Invested,Cur."
        " val,P&L\nAAPL,10,100,125,1000,1250,250\nKO,20,50,60,1000,1200,200\n",
        [("asset", "AAPL", "quantity", 10), ("asset", "KO", "quantity", 20)],
    ),
    "exchange suffix": ("Ticker,Value\nAAPL US,1250\nKO UN Equity,1200\n", PLAIN),
    "dated lots": (
        "Symbol,Quantity,Value $\nAAPL,10,1250\n 01/15/2020,6,750\n 01/16/2021,4,500\nKO,20,1200\n 02/15/2020,20,1200\n"
        "CASH,,50\nTOTAL,,2500\n",
        [*PLAIN, CASH],
    ),
    "summary above": (
        "Account Summary\nAccount,Net Account Value,Total Gain $,Cash Purchasing Power\nX-1,2500,12,50\n\n"
        "View Summary\nFilters applied:\nSymbol,Security type(s),Sort by,Sort order\n,All,Symbol,Asc\n\n"
        "Symbol,Last Price $,Quantity,Price Paid $,Value $\nAAPL,125,10,90,1250\nKO,60,20,50,1200\nCASH,,,,50\n",
        [*PLAIN, CASH],
    ),
    "cash in its own section": (
        "Symbol,Quantity,Value\nAAPL,10,1250\nKO,20,1200\n\nCurrency,Balance\nUSD,50\n",
        [*PLAIN, CASH],
    ),
    "sections of different widths": (
        "Stocks\nSymbol,Quantity,Price,Value\nAAPL,10,125,1250\n\nFunds\nName,Ticker,Units,NAV,Yield,Market Value\n"
        "Cola,KO,20,60,3%,1200\n",
        PLAIN,
    ),
    "activity statement": (
        "Statement,Header,Field Name,Field Value\nStatement,Data,Title,Activity\n"
        "Net Asset Value,Header,Asset Class,Prior Total,Current Long,Current Short,Current Total,Change\n"
        "Net Asset Value,Data,Cash,40,50,0,50,10\nNet Asset Value,Data,Stock,2000,2450,0,2450,450\n"
        "Mark-to-Market,Header,Asset Category,Symbol,Prior Quantity,Current Quantity,Prior Price,Current Price\n"
        "Mark-to-Market,Data,Stocks,AAPL,10,10,100,125\nMark-to-Market,Data,Stocks,GE,5,0,70,--\n"
        "Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Cost Price,Cost Basis,"
        "Close Price,Value,Unrealized P/L,Code\n"
        "Open Positions,Data,Summary,Stocks,USD,AAPL,10,1,100,1000,125,1250,250,\n"
        "Open Positions,Data,Summary,Stocks,USD,KO,20,1,50,1000,60,1200,200,\n"
        "Open Positions,Total,,Stocks,USD,,,,,2000,,2450,450,\n"
        "Forex Balances,Header,Asset Category,Currency,Description,Quantity,Cost Price,Close Price,Value in USD,Code\n"
        "Forex Balances,Data,Forex,USD,USD,50,1,1,50,\nForex Balances,Total,,,,,,,50,\n"
        "Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Date/Time,Quantity,T. Price,Proceeds\n"
        'Trades,Data,Order,Stocks,USD,GE,"2022-01-03, 10:00:00",-5,70,350\n',
        [*PLAIN, CASH],
    ),
    "several accounts": (
        "Account 1\nSymbol,Qty,Market Value\nAAPL,10,1250\nAccount Total,--,1250\n\n"
        "Account 2\nSymbol,Qty,Market Value\nKO,20,1200\nCash,--,50\nAccount Total,--,1250\n",
        [*PLAIN, CASH],
    ),
    "worthless": ("Symbol,Quantity,Price,Value\nAAPL,10,125,1250\nKO,20,60,1200\nBUST,70,0,0\n", PLAIN),
    "future worth nothing": (
        "Kürzel,Marktwert,Nominalwert\nAAPL,1250,1250\nKO,1200,1200\nIDXU4,0,8000\n",
        [*PLAIN, ("future", "IDXU4", "value", 8000)],
    ),
    "option symbol": (
        "Symbol,Quantity,Last Price,Current Value\nAAPL,10,125,1250\nKO,20,60,1200\n -KO240119P55,-2,1.5,-300\n",
        [*PLAIN, ("option", "KO", "quantity", -2)],
    ),
    "converted beside local": (
        "Produkt,Papier,Aantal,Slotkoers,Lokale waarde,,Waarde in USD\nA,AAPL,10,125,USD,1250,1250\n"
        "K,KO,20,60,EUR,1200,1320\nG,GE,5,70,EUR,350,385\n",
        [PLAIN[0], ("asset", "KO", "local_value", 1200), ("asset", "GE", "local_value", 350)],
    ),
    "local prices, converted values": (
        "Symbol,Quantity,Price,Ccy,FX Rate,Value\nAAPL,10,125,USD,1,1250\nKO,20,50,EUR,1.2,1200\n",
        PLAIN,
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_are_read_from_their_cells(name, market):
    text, expected = LAYOUTS[name]
    assert sizes(read(text, market)) == expected


def test_an_option_takes_its_terms_from_its_symbol_and_its_value(market):
    option = read(LAYOUTS["option symbol"][0], market).positions[-1]
    terms = {key: node.value for key, node in option.terms.items()}
    assert terms == {"right": "put", "strike": "55.0", "expiry": "2024-01-19", "multiplier": "100", "price": "1.5"}


def test_a_code_beside_an_amount_is_the_currency(market):
    text = "Symbol,Lokale waarde,Value in USD\nAAPL,USD 1250.00,1250\nKO,EUR 1000.00,1200\n"
    assert [(each.value, each.currency) for each in read(text, market).positions] == [(1250, "USD"), (1200, "EUR")]


def test_a_foreign_balance_keeps_its_currency(market):
    text = LAYOUTS["activity statement"][0].replace("Forex,USD,USD,50,1,1,50", "Forex,USD,EUR,40,1.1,1.25,50")
    cash = read(text, market).positions[-1]
    assert (cash.type, cash.value, cash.currency) == ("cash", 50, "EUR")


def test_two_readings_are_both_shown(cli, write):
    write("h.csv", "Papír,Darab,Ár A,Érték A,Ár B,Érték B\nAAPL,10,11,110,17,170\nKO,20,13,260,19,380\n")
    cli("report", book(positions="h.csv")).refuses('columns: {"value": "Érték A"}', 'columns: {"value": "Érték B"}')
    assert varcli.report(book(positions={"file": "h.csv", "columns": {"value": "Érték B"}})).value == 550


def test_check_accounts_for_every_row(cli, write):
    write("h.csv", LAYOUTS["dated lots"][0].replace("CASH,,50", "CASH,,20\n,3,30"))
    portfolio = book(positions="h.csv", without_data="exclude")
    entries = cli("check", portfolio, "-f", "json").json["files"][-1]["reconciliation"]
    assert [each["fate"] for each in entries] == "position lot lot position lot cash excluded total".split()  # noqa: SIM905
    assert [each["amount"] for each in entries] == [1250, 750, 500, 1200, 1200, 20, 30, 2500]
    assert "Lots of positions" in cli("check", portfolio).out


def test_rules_apply_in_order_and_an_idle_one_is_named(write):
    rules = [
        {"where": {"Kind": ["fund", "trust"]}, "set": {"asset": "KO", "book": "Funds"}},
        {"where": {"Name": "Beta"}, "set": {"asset": "AAPL"}},
        {"where": {"Kind": "Bond"}, "set": {"type": "bond"}},
    ]
    file = write("h.csv", "Name,Kind,Value\nAlpha,Fund,100\nBeta,Trust,200\n")
    report = varcli.report(book(positions={"file": file, "map": rules}))
    assert [(each.id, each.asset, each.value) for each in report.positions] == [
        ("Alpha", "KO", 100),
        ("Beta", "AAPL", 200),
    ]
    assert "Entry 3 of map matches no row" in " ".join(report.warnings)
