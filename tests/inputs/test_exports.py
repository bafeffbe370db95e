import pytest

import varcli
from tests.support import ROOT, STOCKS, book, prices

AAPL = prices()["AAPL"][-1]
BROKER = """"Positions for account X as of 01/01/2023"

"Symbol","Description","Qty (Quantity)","Price","Mkt Val (Market Value)","% Of Account","Security Type",
"AAPL","APPLE INC","10","$100.00","$1,000.00","50%","Equity",
"KO","COCA COLA","-5","$60.00","($300.00)","--","Equity",
"GONE","SOLD LAST WEEK","0","$1.00","$0.00","0%","Equity",
"Cash & Cash Investments","--","--","--","$500.25","25%","Cash and Money Market",
"Account Total","--","--","--","$1,200.25","--","--",
"""
FUND = """\ufeffA fund
Holdings as of,"Apr 06, 2023"
\u00a0
Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Shares,Currency,Market Currency
"AAPL","APPLE INC","Technology","Equity","1,000.00","83.3","10.00","USD","USD"
"KO","COCA COLA","Staples","Equity","-300.00","-25","-5.00","USD","USD"
"XTSLA","TREASURY FUND","Cash and/or Derivatives","Money Market","500.25","41.7","500.00","USD","USD"
\u00a0
"Holdings are subject to change, and this is no advice.
A second line of small print, dated 2023."
"""


def values(file, **changes):
    return {each.id: each.value for each in varcli.report(book(positions=file, methods="normal", **changes)).positions}


@pytest.mark.parametrize(
    "text",
    [
        BROKER,
        FUND,
        "Holdings\n\nSymbol;Market Value;Book\nAAPL;1.000,00;A\nKO;-300,00;A\nTotal A;700,00;\nCash;500,25;B\n"
        ";1.200,25;\n",
        "Ticker\tSide\tValue\nAAPL\tLong\t1000\nKO\tShort\t300\nUSD Cash\tLong\t500.25\n",
        "Account,Symbol,Current Value,Type\nX1,AAPL,$1000,Cash\nX1,KO,-$300,Margin\nX1,CASH,$500.25,Cash\n",
        "Symbol,L/S,Market Value\nAAPL,L,1000\nKO,S,300\nUS DOLLAR,L,500.25\n",
        "Symbol,Position,Market Value ($000s)\nAAPL,Long,1\nKO,Short,0.3\nCash,Long,0.50025\n",
        "Symbol,Value\nLong positions\nAAPL,1000\nShort positions\nKO,300\nLong\nCash,500.25\n",
        "Level,Symbol,Value\nSummary,AAPL,1000\nLot,AAPL,400\nLot,AAPL,600\nSummary,KO,-300\nSummary,Cash,500.25\n",
        "Name,Symbol,Value,Weight\n#N/A,AAPL,1000,<0.01%\nKo:,KO,-300,\nHELD IN MONEY MARKET,SPAXX**,500.25,\n",
        "Symbol,Value\nAAPL,1000\nKO,-300\nCash,500.25\n\nTrade Date,Symbol,Shares,Amount\n2022-01-03,GE,1,5\n",
        "Symbol,Action,Value\nAAPL,Buy,1000\nKO,Sell Short,300\nCash,Buy,500.25\n",
        "Symbol,Term,Value\nAAPL,Short,1000\nKO,Long,-300\nCash,Long,500.25\n",
        "Symbol,Type,Value\nAAPL,Margin,1000\nKO,Short,300\nPending Activity,,500.25\n",
        "Symbol,Long Quantity,Short Quantity,Value\nAAPL,10,0,1000\nKO,0,5,300\nCash,,,500.25\n",
        "Symbol,Long Market Value,Short Market Value\nAAPL,1000,\nKO,,300\nCash,500.25,0\n",
        "Code,Stock,Value (x$1000)\nAAPL,Apple,1\nKO,Coca-Cola,-0.3\nCash,Cash,0.50025\n",
        "Symbol,Marktwert (TUSD)\nAAPL,1\nKO,-0.3\nCash,0.50025\n",
        "Symbol,Value (401(k))\nAAPL,1000\nShort\nStaples\nKO,300\nCash and equivalents\nCash,500.25\n",
        "Symbol,Operating Strategy,Long MV,Exposure\nAAPL,Long,1000,1000\nKO,Short,0,300\nCash,Long,0,500.25\n",
        "Symbol,Long MV,Short MV,Market Value\nAAPL,1000,0,1000\nKO,0,-300,-300\nCash,500.25,0,500.25\n",
        "Symbol,Type,Value,Delta\nAAPL,Short,1000,0.1\nKO,Intermediate,-300,\nCash,,500.25,\nTotal Cash,,500.25,\n",
        "Symbol,Position (L/S) at period end,Value (M-T-M)\nAAPL,L,1000\nKO,S,300\nCash,L,500.25\n",
        "Symbol,Asset Class,Value (Kč)\nAAPL,Commodity Futures,1000\nKO,Stocks & Options,-300\nCash,,500.25\n",
        "Symbol,Value\nAAPL,1000\nShort positions\nKO,300\nOther assets\nCash,500.25\n",
        "Net assets in millions: 1.2\n\nSymbol,Value\nAAPL,1000\nKO,-300\nCash,500.25\n",
        "asset,quantity,value\nAAPL,,1000\nKO,-5,300\ncash,500.25,\n",
    ],
)
def test_exports_with_titles_cash_and_totals(write, text):
    assert list(values(write("h.csv", text)).values()) == [1000, -300, 500.25]


def test_other_columns_are_tags(write):
    report = varcli.report(book(positions=write("h.csv", FUND), group_by="sector"))
    assert {group.group: group.value for group in report.results[0].groups}["Staples"] == -300


def test_weights(cli, write):
    for text in (
        "Weight\nAAPL,0.6\nKO,0.4",
        "Weight\nAAPL,60\nKO,40",
        "Weight\nAAPL,60%\nKO,40%",
        "Weight (%)\nAAPL,60\nKO,40",
    ):
        assert values(write("h.csv", "Ticker," + text), value=1000) == pytest.approx({"AAPL": 600, "KO": 400})
    write("h.csv", "Ticker,Weight\nAAPL,60\nKO,-40")
    cli("report", book(positions="h.csv")).refuses("weight_unit")
    assert values({"file": "h.csv", "weight_unit": "percent"}) == pytest.approx({"AAPL": 0.6, "KO": -0.4})


def test_overrides(cli, write):
    assert values({"file": write("h.csv", BROKER), "size": "quantity"})["AAPL"] == 10 * AAPL
    write("h.csv", "Papier,Bestand\nAAPL,3\n")
    cli("report", book(positions="h.csv")).refuses("columns:")
    assert values({"file": "h.csv", "columns": {"asset": "Papier", "quantity": "Bestand"}}) == {"AAPL": 3 * AAPL}


def test_the_flag_replaces_the_positions(cli, write):
    write("in/p.yaml", book())
    write("h.yaml", "- {asset: KO, value: 5}")
    assert cli("report", "in/p.yaml", "--positions", write("h.csv", BROKER), "-f", "json").json["value"] == 1200.25
    assert cli("report", "in/p.yaml", "--positions", "h.yaml", "-f", "json").json["value"] == 5


def test_the_currency_of_a_value_is_never_guessed(cli, write):
    data = [str(STOCKS), {"file": str(ROOT / "sample_data" / "ecb_rates.csv"), "kind": "fx", "base": "EUR"}]
    euros = {"data": data, "currency": "EUR"}
    write("h.csv", "Symbol,Value,Currency\nAAPL,1064,USD\n")
    cli("report", book(positions="h.csv", **euros)).refuses("values_in")
    assert values({"file": "h.csv", "values_in": "local"}, **euros)["AAPL"] == pytest.approx(1000)
    assert values({"file": "h.csv", "values_in": "reporting"}, **euros)["AAPL"] == 1064
    assert values(write("h.csv", "Symbol,Value (USD),Currency\nAAPL,1064,USD\n"), **euros)["AAPL"] == pytest.approx(
        1000
    )


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("AAPL,lots,x", ["h.csv:3", "not a number"]),
        ("AAPL,,x", ["h.csv:3", "no value"]),
        ("AAPL", ["h.csv:3", "no value"]),
        ("NOPE,,", ["h.csv:3", "no value"]),
        (",77,x", ["h.csv:3", "no symbol"]),
        ("AAPL,1,000,x", ["h.csv:3", "4 cells"]),
        ("XX,1,x\nYY,2,Cash", ["XX", "YY"]),
        (",5,x", ["no symbol"]),
        ("XYZ,N/A", ["no value"]),
        ("A very long name of a fund that goes on for more than sixty characters,9,x", ["A very long name"]),
        ("AAPL,9,Put", ["option"]),
        ("AAPL,9,FUT", ["multiplier"]),
        ("AAPL,JPY 9000,x", ["in JPY"]),
        ("Total Bond ETF,5,x", ["Total Bond ETF"]),
        ("TOTAL SE,1,x", ["TOTAL SE"]),
        ("Total Bond Market Fund,1,x", ["Total Bond Market Fund"]),
    ],
)
def test_no_row_is_dropped_silently(cli, write, rows, words):
    cli("report", book(positions=write("h.csv", f"Symbol,Value,Type\nKO,5,x\n{rows}\n"))).refuses(*words)


def test_a_total_that_does_not_add_up_is_pointed_out(write):
    report = varcli.report(book(positions=write("h.csv", "Symbol,Value\nKO,5\nTotal,9\n")))
    assert report.value == 5 and "not the sum" in report.warnings[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Date,Symbol,Quantity\n2022-01-03,KO,1\n2022-01-04,GE,1\n2022-01-05,KO,1\n", "several dates"),
        ("Symbol,Amount,Price\nKO,100,60\n", "units or of money"),
        ("Symbol,% of portfolio\nKO,0.6\nGE,0.4\n", "weight_unit"),
        ("Symbol,Weight\nKO,4.5\nGE,3.2\n", "weight_unit"),
        ("Symbol,Value (€)\nKO,100\n", "in EUR"),
        ("CurrencyPrimary,Symbol,PositionValue\nJPY,KO,100\n", "values_in"),
    ],
)
def test_doubtful_units_are_asked_about(cli, write, text, words):
    cli("report", book(positions=write("h.csv", text))).refuses(words)


def test_a_future_is_sized_by_its_contracts_not_its_margin(write):
    text = "Symbol,Asset Class,Quantity,Market Value,Multiplier\nAAPL,FUT,10,120,50\n"
    assert varcli.report(book(positions=write("h.csv", text))).exposure.gross == pytest.approx(500 * AAPL)


def test_a_book_limit_sees_all_of_its_book_or_says_that_it_does_not(write):
    text = "Book,Symbol,Value\nTech,AAPL,15\n,MSFT,15\nTech Total,,30\ntech,AMD,1\nTech,NOPE,5\n"
    portfolio = book(positions=write("h.csv", text), without_data="exclude")
    report = varcli.report(portfolio)
    assert report.results[0].books[0].value == 30
    assert "differ only in case" in " ".join(report.warnings)
    limited = portfolio | {"limits": [{"book": "Tech", "max": 9}]}
    with pytest.raises(varcli.InputError, match='"Tech" or "tech"'):
        varcli.report(limited)
    write("h.csv", text.replace("tech,AMD,1\n", ""))
    assert "leave out excluded" in " ".join(varcli.report(limited).warnings)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Symbol,Security Type,Quantity,Market Value\nAAPL,Equity Options,10,9000", "strike"),
        ("Symbol,Value,Put/Call\nAAPL,3000,Put", "strike"),
        ("Symbol,Quantity,Delta\nAAPL,200,-0.4", "type column"),
        ("Symbol,Quantity,Multiplier\nSP500,-2,50", "type column"),
    ],
)
def test_a_derivative_never_passes_for_shares(cli, write, text, cause):
    cli("report", book(positions=write("h.csv", text + "\n"))).refuses("h.csv:2", cause)


def test_a_strike_makes_an_option(write):
    put = {"asset": "AAPL", "quantity": 200, "right": "put", "strike": 120, "expiry": "6m", "volatility": "30%"}
    text = ",".join(put) + "\n" + ",".join(map(str, put.values())) + "\n"
    assert values(write("h.csv", text)) == values([put | {"type": "option"}])


def test_a_value_far_from_its_quantity_is_pointed_out(cli, write):
    assert (
        "far apart for AAPL"
        in cli("report", book(positions=write("h.csv", "Symbol,Shares,Value\nAAPL,1000,125\n"))).err
    )
    assert (
        "far apart" in cli("report", book(positions=write("h.csv", "Symbol,Type,Qty,Value\nAAPL,CFD,100,2500\n"))).err
    )
    assert "far apart" not in cli("report", book(positions=write("h.csv", BROKER))).err


@pytest.mark.parametrize(
    "head",
    [
        "Holdings (USD in thousands) as of 29 Dec 2023\n\nSymbol,Value",
        "Market cap in millions\n\nSymbol,Value",
        "Symbol,Value ($ Mil.)",
        "Symbol,Value\n,$'000",
    ],
)
def test_a_scale_that_may_or_may_not_apply_must_be_stated(cli, write, head):
    cli("report", book(positions=write("h.csv", head + "\nAAPL,2\n"))).refuses("value_scale")
    assert values({"file": "h.csv", "value_scale": 1000}) == {"AAPL": 2000}


def test_a_guessed_side_is_said_and_can_be_undone(cli, write):
    write("h.csv", "Symbol,Action,Value\nAAPL,Buy,10\nKO,Sell,3\n")
    assert "makes KO short" in cli("report", book(positions="h.csv")).err
    assert "short" not in cli("report", book(positions={"file": "h.csv", "columns": {"side": "Action"}})).err
    assert values({"file": "h.csv", "columns": {"side": "none"}}) == {"AAPL": 10, "KO": 3}
    write("h.csv", "Symbol,Value\nShort positions\nKO,3\nExchange Traded Funds\nAAPL,10\n")
    cli("report", book(positions="h.csv")).refuses("still among the shorts")


def test_an_option_is_not_matched_by_its_underlyings_column(cli, write):
    write("h.csv", "Symbol,Stock,Value\nKO,KO,5\nMSFT240119P00300000,MSFT,5000\n")
    cli("report", book(positions="h.csv")).refuses("MSFT240119P00300000")
