"""Trades as people write them, and the positions that they fall on."""

import pytest

from tests.support import BOOK, ROOT, STOCKS, book, prices, wide_csv

PRICE = prices()["AAPL"][-1]
RATES = {"file": str(ROOT / "sample_data" / "ecb_rates.csv"), "kind": "fx", "base": "EUR"}


def what_if(cli, *flags, **changes):
    return cli("whatif", book(methods="normal", confidence=0.99) | changes, *flags, "-f", "json")


@pytest.mark.parametrize(
    ("content", "trade"),
    [
        ("Symbol,Action,Quantity\nAAPL,SELL,1000", -1000 * PRICE),
        ("Ticker,Type,Qty\nAAPL,Sell short,1000", -1000 * PRICE),
        ("Symbol,Way,Shares\nAAPL,S,1000", -1000 * PRICE),
        ("Symbol,Side,Action,Shares\nAAPL,Long,YOU SOLD,1000", -1000 * PRICE),
        ("Symbol,Side,Quantity\nAAPL,Buy to cover,1000", 1000 * PRICE),
        ("Symbol;Art;Wert\nAAPL;Verkauf;250.000,00", -250_000),
        ("Symbol,Side,Quantity,Amount\nAAPL,Buy,1000,-125000", 125_000),
        ("Symbol,Quantity,Value (EUR)\nAAPL,-1000,-118000", -1000 * PRICE),
        ("Symbol,Side,Value,Comment\nAAPL,B,5000,sell at 120", 5000),
        ("Symbol,Side,Value,Rating\nAAPL,S,5000,Buy", -5000),
        ("Symbol,Side,Value,Name,Exchange\nAAPL,B,5000,Sold Out Inc,STO", 5000),
        ("Symbol,Value,Comment\nAAPL,-5000,buy back later", -5000),
        ("Trade,Symbol,Side,Value\n1,AAPL,Buy,5000", 5000),
        ("Symbol,Trade,Quantity\nAAPL,Sell,100", -100 * PRICE),
        ("Symbol,Position,Action,Order Qty\nAAPL,10000,Sell,100", -100 * PRICE),
        ("ID,Symbol,Side,Trade Value\n1,AAPL,Sell,5000", -5000),
        ("Symbol,Value,Recommended Action\nAAPL,5000,Sell", -5000),
        ("Symbol,Value,Instruction\nAAPL,-5000,VWAP", -5000),
        ("Symbol,Market Value,Target,Trade\nAAPL,9000,14000,5000", 5000),
        ("Symbol,Notional,Sector\nAAPL,-5000,Technology", -5000),
    ],
)
def test_the_direction_of_a_trade(cli, write, content, trade):
    (found,) = what_if(cli, "--trades", write("t.csv", content + "\n")).json["trades"]
    assert found["trade"] == pytest.approx(trade)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Symbol,Quantity,Amount\nAAPL,-1000,125000", "opposite signs"),
        ("Symbol,Side,Quantity\nAAPL,Buy,-1000", "negative"),
        ("Symbol,Quantity,Trade\nAAPL,6000,1000", "Keep one"),
        ("Symbol,Action,Quantity\nAAPL,Buy,10\nKO,Dividend,5", "Dividend"),
        ("Symbol,Value (EUR)\nAAPL,1000", "EUR"),
        ("Symbol,Local Value,Local Currency\nAAPL,1000,JPY", "JPY"),
        ("Symbol,Action,Quantity\nAAPL,S,100\nKO,SH,100", '"SH"'),
        ("Symbol,Value,Comment\nAAPL,5000,sell at 120", "Add a Side column"),
        ("Symbol,Value,Recommendation\nKO,-1,\nAAPL,5000,Sell", "Add a Side column"),
        ("Trade,Symbol,Value\n48213,AAPL,5000", "could each be the size"),
        ("Symbol,Position\nAAPL,100", "Value or Quantity"),
        ("Symbol,Quantity,Type,Strike\nAAPL,100,Put,120", "derivative"),
        ("Symbol,Quantity,Multiplier\nSP500,-10,50", "derivative"),
        ("Symbol;Value\nAAPL;250.000", "without thousands marks"),
        ("What,How much\nAAPL,1", "Symbol, and Value or Quantity"),
    ],
)
def test_a_trade_that_could_go_either_way_is_refused(cli, write, content, cause):
    what_if(cli, "--trades", write("t.csv", content + "\n")).refuses(cause)


def test_the_optimisers_csv_is_a_trade_list(cli):
    cli("optimize", book(methods="normal", confidence=0.99), "-o", "best.csv", "-o", "-", "-f", "csv")
    best = cli("optimize", "p.yaml", "-f", "json").json
    assert what_if(cli, "--trades", "best.csv").json["results"][0]["es_after"] == pytest.approx(best["es"])


def test_a_parent_book_does_not_get_round_a_positions_limit(cli):
    limits = [{"position": "AAPL", "max": 120_000}]
    assert what_if(cli, limits=limits).code == 0
    assert what_if(cli, "--trade", "AAPL=1e6", "--book", "Equities", limits=limits).code == 3
    assert "outside the limit" in what_if(cli, "--trade", "AAPL=1e6", "--book", "Other", limits=limits).err


@pytest.mark.parametrize("window", [None, 500])
def test_a_new_listing_does_not_shorten_everyones_history(cli, write, window):
    recent = prices().tail(100)
    changes = {"data": [str(STOCKS), write("new.csv", wide_csv(recent["date"], NEWCO=recent["PG"]))], "window": window}
    what_if(cli, "--trade", "NEWCO=1", **changes).refuses("NEWCO", "prox")
    outcome = what_if(cli, "--screen", write("s.csv", "Symbol,Value\nPFE,1000\nNEWCO,1000\nKO,5\n"), **changes)
    (result,) = outcome.json["results"]
    assert outcome.code == 4 and '"NEWCO" is not screened' in outcome.err
    assert [each["id"] for each in result["candidates"]] == ["PFE", "KO"]
    assert result["var_before"] == pytest.approx(what_if(cli, **changes).json["results"][0]["var_before"])


def test_a_currency_that_is_not_held_can_be_traded(cli):
    data, cash = [str(STOCKS), RATES], {"type": "cash", "currency": "CHF", "value": -9e5}
    traded = what_if(cli, "--trade", "CHF=-9e5", data=data).json["results"][0]
    held = what_if(cli, "--trade", "CHF=close", data=data, positions=[*BOOK, cash]).json["results"][0]
    assert (traded["var_before"], traded["var_after"]) == pytest.approx((held["var_after"], held["var_before"]))


def test_in_breach_there_is_room_only_in_the_direction_that_helps(cli):
    found = what_if(cli, limits=[{"max": 50_000}]).json
    apple = next(each for each in found["positions"] if each["id"] == "AAPL")
    assert apple["room_to_buy"] == 0 and apple["room_to_sell"] > 2e6
    after = what_if(cli, "--trade", f"AAPL={-apple['room_to_sell']}").json["results"][0]
    assert after["var_after"] == pytest.approx(after["var_before"])


def test_a_listed_derivative_is_traded_by_its_id(cli, write):
    future = {"id": "ES", "type": "future", "asset": "SP500", "multiplier": 50, "quantity": 0}
    orders = write("t.csv", "id,Symbol,Type,Quantity\nES,SP500,future,-10\n")
    (found,) = what_if(cli, "--trades", orders, positions=[*BOOK, future]).json["trades"]
    assert found["trade"] == pytest.approx(-500 * prices()["SP500"][-1])


def test_closing_one_of_two_holdings_says_so(cli):
    assert "held more than once" in what_if(cli, "--trade", "KO=close", positions=[*BOOK, BOOK[3] | {"book": "B"}]).err
