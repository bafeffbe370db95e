"""A name means one thing wherever it is written, or is an error that names both."""

import math

import pytest

from tests.support import STOCKS, book, walk, weekdays, wide_csv

DATES = weekdays(60)
ZERO = {"type": "cash-flows", "flows": {"10y": 1e6}}
# The zero's loss for +100 bp from a flat, continuous 3%.
RATE_LOSS = 1e6 * (math.exp(-0.3) - math.exp(-0.4))


@pytest.fixture
def market(write):
    def with_series(*names, curve="usd", **changes):
        prices = {name: walk(60, seed) for seed, name in enumerate(names)}
        yields = walk(60, 9, 0.03)
        return {
            "currency": "USD",
            "methods": "normal",
            "data": [
                {"file": write("p.csv", wide_csv(DATES, **prices)), "currency": "USD"},
                {"file": write("y.csv", wide_csv(DATES, Y10=yields - yields[-1] + 0.03)), "kind": "yields"},
                {"file": write("f.csv", wide_csv(DATES, NOKUSD=walk(60, 8, 0.1))), "kind": "fx"},
            ],
            "curves": {curve: {"tenors": {"y10": "10y"}, "compounding": "continuous"}},
        } | changes

    return with_series


def shocked(cli, portfolio, **shocks):
    return cli("report", portfolio | {"stress": [{"name": "s", "shocks": shocks}]}, "-f", "json")


def loss(cli, portfolio, **shocks):
    return shocked(cli, portfolio, **shocks).json["stress"][0]["loss"]


@pytest.mark.parametrize("name", ["AAPL", "aapl", "Aapl", "asset=aapl"])
def test_every_spelling_of_a_ticker_is_one_factor(cli, name):
    portfolio = book(positions=[{"asset": "aapl", "value": 4e6}, {"asset": "AAPL", "value": 1e6}])
    report = shocked(cli, portfolio, **{name: "-20%"}).json
    assert report["stress"][0]["loss"] == pytest.approx(1e6)
    assert [each["factor"] for each in report["results"][0]["factors"]] == ["AAPL"]


def test_a_ticker_in_one_spelling_keeps_it(cli):
    report = shocked(cli, book(positions=[{"asset": "aapl", "value": 1e6}]), AAPL="-20%").json
    assert report["stress"][0]["moves"] == {"aapl": -0.2}


def test_a_proxy_and_its_follower_may_be_spelt_in_any_case(cli):
    positions = [{"asset": "NewCo", "value": 1e6}, {"asset": "NEWCO", "value": 1e6}, {"asset": "SP500", "value": 1e6}]
    portfolio = book(positions=positions, proxies={"newco": {"asset": "sp500", "beta": 2}})
    assert loss(cli, portfolio, SP500="-10%") == pytest.approx(5e5)


def test_series_that_differ_in_case_must_be_named_exactly(cli, market):
    portfolio = market("Abc", "ABC", without_data="exclude")
    both = [{"asset": "Abc", "value": 100}, {"asset": "ABC", "value": 900}]
    assert loss(cli, portfolio | {"positions": both}, Abc="-10%") == pytest.approx(10)
    cli("report", portfolio | {"positions": [*both, {"asset": "abc", "value": 1}]}).refuses('"Abc"', '"ABC"')


@pytest.mark.parametrize(
    ("curve", "name"), [("USDOIS", "USDOIS"), ("usd", "usd"), ("USD", "USD"), ("EURUSD", "eurusd")]
)
def test_a_curve_is_no_currency(cli, market, curve, name):
    portfolio = market("A", curve=curve, positions=[ZERO | {"curve": curve.lower()}])
    assert loss(cli, portfolio, **{name: "+100bp"}) == pytest.approx(RATE_LOSS)


def test_a_curve_and_a_held_currency_are_told_apart_by_case_or_by_kind(cli, market):
    positions = [ZERO | {"curve": "nok"}, {"type": "cash", "currency": "NOK", "value": 1000}]
    portfolio = market("A", curve="nok", positions=positions)
    assert loss(cli, portfolio, nok="+100bp") == pytest.approx(RATE_LOSS)
    assert loss(cli, portfolio, NOK="-10%") == pytest.approx(100)
    portfolio = market("A", curve="NOK", positions=positions)
    shocked(cli, portfolio, NOK="+100bp").refuses("curve=NOK", "fx=NOK")
    assert loss(cli, portfolio, **{"curve=NOK": "+100bp"}) == pytest.approx(RATE_LOSS)


def test_a_ticker_that_is_also_a_currency(cli, market):
    share = {"asset": "NOK", "value": 500}
    cash = {"type": "cash", "currency": "NOK", "value": 1000}
    assert loss(cli, market("NOK", positions=[share]), NOK="-10%") == pytest.approx(50)
    assert loss(cli, market("NOK", positions=[cash]), NOK="-10%") == pytest.approx(100)
    both = market("NOK", positions=[share, cash])
    shocked(cli, both, NOK="-10%").refuses("series=NOK", "fx=NOK")
    assert loss(cli, both, **{"series=NOK": "-10%", "fx=NOK": "-20%"}) == pytest.approx(250)
    neither = market("NOK", "A", positions=[{"asset": "A", "value": 1}])
    cli("whatif", neither, "--trade", "NOK=100").refuses("series", "currency")


def test_a_series_that_is_named_like_a_class(cli, market):
    portfolio = market("Equity", "B", positions=[{"asset": "Equity", "value": 100}, {"asset": "B", "value": 900}])
    shocked(cli, portfolio, equity="-10%").refuses("series=Equity", "class=equity")
    assert loss(cli, portfolio, **{"class=equity": "-10%"}) == pytest.approx(100)


def test_a_class_is_one_in_any_case(cli):
    portfolio = book(data={"file": str(STOCKS), "factor_class": "Equity"}, positions=[{"asset": "KO", "value": 100}])
    assert loss(cli, portfolio, equity="-10%") == pytest.approx(10)


def test_a_mistyped_pair_is_no_silent_zero(cli):
    shocked(cli, book(), USDOIS="+200bp").refuses("USDOIS", "no factor")


@pytest.mark.parametrize(
    ("first", "second", "limit"),
    [
        ({"book": "Tech"}, {"book": "tech"}, {"book": "Tech"}),
        ({"tags": {"sector": "Tech"}}, {"tags": {"sector": "tech"}}, {"tags": {"sector": "Tech"}}),
        ({"id": "Tech"}, {"id": "tech"}, {"position": "Tech"}),
    ],
)
def test_a_limit_does_not_take_one_of_two_spellings(cli, first, second, limit):
    positions = [{"asset": "AAPL", "value": 1e6} | first, {"asset": "MSFT", "value": 1e6} | second]
    cli("report", book(positions=positions, limits=[limit | {"max": 1e9}])).refuses('"Tech"', '"tech"')


def test_a_tag_s_name_is_one_in_any_case(cli):
    positions = [
        {"asset": "AAPL", "value": 100, "tags": {"Sector": "Tech"}},
        {"asset": "MSFT", "value": 900, "tags": {"sector": "Tech"}},
    ]
    assert loss(cli, book(positions=positions), **{"sector=tech": "-10%"}) == pytest.approx(100)


def test_a_new_asset_joins_the_book_in_its_own_spelling(cli):
    portfolio = book(limits=[{"book": "Other", "max": 1e5}])
    assert cli("whatif", portfolio, "--trade", "pg=1e7", "--book", "other", "--most", 0).code == 3


def test_a_name_of_both_a_position_and_a_book(cli):
    positions = [{"asset": "KO", "value": 1}, {"asset": "PG", "value": 1, "book": "KO"}, {"asset": "GE", "value": 1}]
    cli("sensitivity", book(positions=positions), "--between", "KO", "--between", "GE").refuses("position", "book")
