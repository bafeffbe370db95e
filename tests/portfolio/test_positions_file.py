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
        ("TOTAL SE,1,x", ["TOTAL SE"]),
        ("Total Bond Market Fund,1,x", ["Total Bond Market Fund"]),
    ],
)
def test_no_row_is_dropped_silently(cli, write, rows, words):
    cli("report", book(positions=write("h.csv", f"Symbol,Value,Type\nKO,5,x\n{rows}\n"))).refuses(*words)


def test_a_total_that_does_not_add_up_is_pointed_out(write):
    report = varcli.report(book(positions=write("h.csv", "Symbol,Value\nKO,5\nTotal,9\n")))
    assert report.value == 5 and "not the sum" in report.warnings[0]
