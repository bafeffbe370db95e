"""The notices that come from the data, on both sides of each threshold in docs/notices.md."""

import numpy as np
import pytest

import varcli
from tests.support import ROOT, STOCKS, walk, wide_csv
from varcli.api import open_study
from varcli.market.rows import Span

# 201 weekdays, so 200 scenarios, from Monday 2021-01-04 to Monday 2021-10-11.
DAYS = np.busday_offset("2021-01-04", np.arange(201))
A, B = walk(201, 1), walk(201, 2)
RATES = {"file": "fx.csv", "kind": "fx"}


def portfolio(**changes):
    positions = [{"asset": "A", "value": 500}, {"asset": "B", "value": 500}]
    return {"data": "d.csv", "positions": positions, "methods": "normal"} | changes


def notices(code, **changes):
    return [each for each in open_study(portfolio(**changes), {}).notices if each.code == code]


def notice(code, **changes):
    (found,) = notices(code, **changes)
    return found


def without(values, rows):
    return np.where(np.isin(np.arange(len(values)), rows), np.nan, values)


@pytest.fixture
def data(write):
    write("fx.csv", wide_csv(DAYS, EURUSD=walk(201, 3) / 100))

    def write_data(b=B, days=DAYS, a=A):
        write("d.csv", wide_csv(days, A=a[: len(days)], B=b[: len(days)]))

    write_data()
    return write_data


def test_an_unstated_currency_is_noted_once_rates_are_loaded(data):
    positions = [
        {"asset": "A", "value": -700},
        {"asset": "B", "value": 500, "currency": "USD"},
        {"type": "cash", "value": 100},
    ]
    found = notice("currency-assumed", currency="EUR", data=["d.csv", RATES], positions=positions)
    assert (found.material, found.positions, found.amount) == (True, ("A",), 700)
    assert "EUR is assumed" in found.message
    assert not notices("currency-assumed", currency="EUR")
    assert not notices("currency-assumed", currency="EUR", data=[{"file": "d.csv", "currency": "USD"}, RATES])


def test_a_proxy_does_not_lend_its_currency_unremarked(data):
    dollars = {"file": "d.csv", "currency": "USD"}
    new = {"asset": "NEW", "value": 100, "proxy": "A"}
    found = notice("currency-assumed", currency="EUR", data=[dollars, RATES], positions=[new])
    assert found.material
    assert "the proxy's, USD" in found.message
    assert not notice("currency-assumed", data=[dollars], positions=[new]).material
    assert not notices("currency-assumed", currency="EUR", data=[dollars, RATES], positions=[new | {"currency": "EUR"}])


@pytest.mark.parametrize(
    ("as_of", "words", "material"),
    [("2021-09-14", "10 of its 22", True), ("2021-09-15", "11 of its 22", False), ("2021-09-28", "20 of its", False)],
)
def test_an_unfinished_month_is_counted(data, as_of, words, material):
    found = notice("part-period", frequency="monthly", as_of=as_of)
    assert found.material == material
    assert words in found.message
    assert "as_of: 2021-08-31" in found.message


def test_whole_periods_get_no_notice(data):
    for frequency, as_of in [("monthly", "2021-09-29"), ("monthly", "2021-07-31"), ("weekly", "2021-10-08")]:
        assert not notices("part-period", frequency=frequency, as_of=as_of)


@pytest.mark.parametrize(("window", "material"), [(100, True), (101, False)])
def test_one_short_week_among_many_is_not_material(window, material):
    stocks = {"data": str(STOCKS), "positions": [{"asset": "KO", "value": 1}]}
    assert notice("part-period", frequency="weekly", as_of="2022-12-13", window=window, **stocks).material == material


def test_a_download_that_ends_inside_a_period(data):
    fridays = DAYS[4::5][:30]
    data(days=np.append(fridays, fridays[-1] + 4))
    assert "2 of its 5 weekdays, and counts" in notice("part-period").message
    data(days=np.append(fridays, fridays[-1] + 6))
    assert not notices("part-period")
    assert "after 2 weekdays, and is left out" in notice("part-period", as_of=str(fridays[-1] + 4)).message
    mondays = DAYS[::5][:30]
    data(days=np.append(mondays, mondays[-1] + 1))
    for entry in ({}, {"dated": "period-start"}):
        assert "2 of its 5 weekdays" in notice("part-period", data={"file": "d.csv"} | entry).message


def test_a_part_first_period(data, write):
    monthly = {"frequency": "monthly", "as_of": "2021-09-30"}
    data(days=DAYS[10:])
    assert "10 of its 21 weekdays; it is left out" in notice("part-period", **monthly).message
    write("d.csv", wide_csv(DAYS[1:], A=np.diff(A) / A[:-1], B=without(np.diff(B) / B[:-1], range(34))))
    left_out, found = notices("part-period", data={"file": "d.csv", "kind": "returns"}, **monthly)
    assert not left_out.material
    assert found.material
    assert "first month has 5 of its 20 weekdays, and counts" in found.message


@pytest.mark.parametrize(("count", "material"), [(20, False), (21, True)])
def test_missing_rows(data, count, material):
    data(without(B, 5 + 3 * np.arange(count)))
    found = notice("missing-rows")
    assert (found.material, found.positions) == (material, ("B",))


@pytest.mark.parametrize(("count", "material"), [(19, False), (20, True)])
def test_missing_returns_inside_a_week(write, count, material):
    returns = np.diff(A, prepend=A[0]) / A
    write("d.csv", wide_csv(DAYS, A=returns, B=without(returns, 7 + 5 * np.arange(count))))
    found = notice("missing-rows", data={"file": "d.csv", "kind": "returns"}, frequency="weekly")
    assert (found.material, found.positions) == (material, ("B",))
    assert f"B ({count})" in found.message


@pytest.mark.parametrize("frequency", ["daily", "monthly"])
@pytest.mark.parametrize(("behind", "material"), [(3, False), (4, True)])
def test_an_old_exchange_rate_touches_the_positions_that_it_converts(data, write, frequency, behind, material):
    write("fx.csv", wide_csv(DAYS[:-behind], EURUSD=B[:-behind] / 100))
    positions = [{"asset": "A", "value": 5, "currency": "USD"}, {"asset": "B", "value": 5, "currency": "EUR"}]
    found = notices("old-value", currency="EUR", data=["d.csv", RATES], positions=positions, frequency=frequency)
    assert [each.positions for each in found if each.material] == ([("A",)] if material else [])


@pytest.mark.parametrize(("as_of", "material"), [("2021-10-18", False), ("2021-10-19", True)])
def test_old_data(data, as_of, material):
    assert notice("old-data", as_of=as_of).material == material


@pytest.mark.parametrize(("rows", "material"), [(100, False), (101, True)])
def test_proxied_rows(data, rows, material):
    data(without(B, range(rows)))
    found = notice("proxied", proxies={"B": "A"})
    assert (found.material, found.positions) == (material, ("B",))


@pytest.mark.parametrize(
    ("new", "material"), [({"value": 19}, False), ({"value": -20}, True), ({"value": 1, "book": "Small"}, True)]
)
def test_only_sizeable_positions_are_material(data, new, material):
    positions = [{"asset": "A", "value": 980}, {"asset": "NEW"} | new]
    assert notice("proxied", positions=positions, default_proxy="A").material == material
    excluded = notice("excluded", positions=positions, without_data="exclude")
    assert (excluded.material, excluded.amount) == (material, abs(new["value"]))


def test_an_excluded_position_of_unknown_value_is_material(data):
    positions = [{"asset": "A", "value": 1e9}, {"asset": "NEW", "quantity": 1}]
    assert notice("excluded", positions=positions, without_data="exclude").material


def test_any_history_names_the_positions(data):
    data(without(B, range(120)))
    study = open_study(portfolio(proxies={"B": "A"}, window=50), {})
    replay = study.market.scenarios(study.portfolio.request, Span(first=DAYS[20].item(), last=DAYS[40].item()))
    assert not study.notices
    for history in (replay, study.whole_history):
        assert [(each.code, each.material, each.positions) for each in history.notices] == [("proxied", True, ("B",))]


@pytest.mark.parametrize(("ratio", "material"), [(1.5, False), (1 / 1.5, False), (2, True), (0.5, True)])
def test_jumps_like_splits(data, ratio, material):
    data(np.append(B[:100], B[100:] * ratio * B[99] / B[100]))
    assert notice("split-suspected").material == material


@pytest.mark.parametrize(("rows", "material"), [(20, False), (21, True)])
def test_a_still_run(data, rows, material):
    data(np.concatenate([B[:50], np.full(rows, B[49]), B[50:]]))
    assert notice("stale-prices").material == material


def test_prices_that_are_filled_forward(data):
    data(np.repeat(B, 5))
    assert "160 of 200 rows" in notice("stale-prices").message
    assert notice("stale-prices").material
    data(np.repeat(B, 2)[1:])
    assert not notices("stale-prices")


def test_returns_that_may_be_percentages(write):
    moves = np.append(np.resize([1, -1], 200), -5.5)
    for size, expected in [(0.059, []), (0.061, [True])]:
        write("d.csv", wide_csv(DAYS, A=size * moves, B=0.01 * moves))
        assert [each.material for each in notices("unit-doubt", data={"file": "d.csv", "kind": "returns"})] == expected


def test_a_history_that_is_far_short(data):
    assert [notice("short-history", window=window).material for window in (400, 401)] == [False, True]
    for rows, material in [(100, False), (101, True)]:
        data(without(B, range(rows)))
        assert notice("history-cut").material == material
    long_days = np.busday_offset(DAYS[0], np.arange(253))
    data(walk(253, 2), long_days, walk(253, 1))
    assert not notice("short-history", window=1000).material


@pytest.mark.parametrize(("gaps", "material"), [(7, False), (8, True)])
def test_calendar_gaps(data, gaps, material):
    dropped = [10 + 20 * gap + day for gap in range(gaps) for day in range(5)]
    data(days=np.delete(DAYS, dropped)[:151])
    assert notice("calendar-gap").material == material


def test_weekends(data, write):
    every_day = np.arange(DAYS[0], DAYS[-1] + 1)
    write("coin.csv", wide_csv(every_day, COIN=walk(len(every_day), 7)))
    coin = {"asset": "COIN", "value": 1}
    found = notice("weekends-folded", data=["d.csv", "coin.csv"], positions=[coin, {"asset": "A", "value": 1}])
    assert (found.material, found.positions) == (False, ("COIN",))
    assert not notices("weekends-folded", data="coin.csv", positions=[coin])
    filled = np.searchsorted(DAYS, every_day, "right") - 1
    data(B[filled], every_day, A[filled])
    assert notice("still-weekends").material


def test_files_that_are_dated_in_different_ways(write):
    write("a.csv", wide_csv(DAYS[:200:5], A=A[:40]))
    write("b.csv", wide_csv(DAYS[4::5], B=B[:40]))
    assert notice("dating-doubt", data=["a.csv", "b.csv"]).material


@pytest.mark.parametrize("name", ["portfolio", "two-currencies", "multi-asset"])
def test_the_examples_get_no_material_notice_from_their_data(name):
    study = open_study(ROOT / "configs" / f"{name}.yaml", {})
    assert [each for each in (*study.notices, *study.whole_history.notices) if each.material] == []


def test_a_real_jump_is_not_material():
    report = varcli.report({"data": str(STOCKS), "positions": [{"asset": "AMD", "value": 1}], "methods": "normal"})
    assert [each.material for each in report.notices if each.code == "split-suspected"] == [False]
