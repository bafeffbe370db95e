"""Exports whose holdings are known: invented rows in brokers' and fund houses' layouts, and random ones."""

import re
from pathlib import Path

import pytest
import yaml

import varcli
from tests.inputs.random_exports import Export
from tests.inputs.true_holdings import Truth, differences, portfolio
from varcli.errors import InputError

LAYOUTS = Path(__file__).with_name("exports")
TRUTHS = {name: Truth(**keys) for name, keys in yaml.safe_load((LAYOUTS / "true_holdings.yaml").read_bytes()).items()}
NOT_AT_ONCE = {"avanza", "yahoo_portfolio"}
SEEDS = range(100)


def layout(write, name):
    return portfolio(write, TRUTHS[name], {"file": write("h.csv", (LAYOUTS / f"{name}.csv").read_bytes())})


def offered_entries(refusal):
    """The `positions:` entries that a refusal prints, ready to paste."""
    return [yaml.safe_load(entry) for entry in re.findall(r"positions: (\{(?:[^{}]|\{[^{}]*\})*\})", str(refusal))]


def random_differences(settings, seed):
    """Stale values are as true as quantities at the data's prices, but one report may not mix the two."""
    return differences(settings, Export(seed).truth) and differences(
        settings, Export(seed, at_latest_prices=True).truth
    )


@pytest.mark.parametrize("name", sorted(TRUTHS.keys() - NOT_AT_ONCE))
def test_a_layout_is_read_right_at_once(write, name):
    assert differences(layout(write, name), TRUTHS[name]) == []


def test_one_row_does_not_prove_the_value_and_the_refusal_settles_it(write):
    settings = layout(write, "avanza")
    with pytest.raises(InputError, match="too few rows prove the value") as refusal:
        differences(settings, TRUTHS["avanza"])
    [entry] = offered_entries(refusal.value)
    assert differences(settings | {"positions": entry}, TRUTHS["avanza"]) == []


def test_two_rows_prove_the_value_without_a_price(write):
    text = "Bolag;Volym;Snitt;Belopp\nAAPL;10;120,50;1500,00\nKO;30;55,25;1800,00\n"
    truth = Truth({"AAPL": 1500, "KO": 1800}, 3300)
    assert differences(portfolio(write, truth, write("h.csv", text)), truth) == []


def test_a_rule_may_stand_under_unknown_headings(write):
    text = "Bolag,Volym,Belopp\n---,---,---\nAAPL,10,1500\nKO,30,1800\n"
    truth = Truth({"AAPL": 1500, "KO": 1800}, 3300)
    assert differences(portfolio(write, truth, write("h.csv", text)), truth) == []


def test_a_watched_symbol_is_not_told_from_a_lost_quantity(write):
    settings = layout(write, "yahoo_portfolio")
    with pytest.raises(InputError, match='"JPM" has no value, quantity or weight'):
        differences(settings, TRUTHS["yahoo_portfolio"])
    write("h.csv", re.sub(r"JPM.*\n", "", Path("h.csv").read_text()))
    assert differences(settings, TRUTHS["yahoo_portfolio"]) == []


def test_random_exports_are_never_misread_and_seldom_refused(write):
    refused = []
    for seed in SEEDS:
        export = Export(seed)
        settings = portfolio(write, export.truth, {"file": write("h.csv", export.text)})
        try:
            faults = random_differences(settings, seed)
        except InputError as refusal:
            refused.append(seed)
            pasted = [random_differences(settings | {"positions": entry}, seed) for entry in offered_entries(refusal)]
            faults = [] if [] in pasted else [f"nothing that is offered reads it right: {refusal}"]
        assert faults == [], f"seed {seed}\n{export.text}"
    assert len(refused) <= len(SEEDS) / 10, refused


def test_prices_far_from_the_data_leave_cost_and_value_to_the_user(write):
    rows = [("AAPL", 10, 90, 200), ("KO", 30, 80, 40), ("MSFT", 7, 300, 170)]
    lines = [f"{name},{units},{paid},{units * paid},{price},{units * price}" for name, units, paid, price in rows]
    exposures = {name: units * price for name, units, _, price in rows}
    truth = Truth(exposures, sum(exposures.values()))
    settings = portfolio(write, truth, write("h.csv", "\n".join(["Qa,Qb,Qc,Qd,Qe,Qf", *lines])))
    with pytest.raises(InputError, match="more than one column could be the value") as refusal:
        differences(settings, truth)
    verdicts = [not differences(settings | {"positions": entry}, truth) for entry in offered_entries(refusal.value)]
    assert sorted(verdicts) == [False, True]


@pytest.mark.parametrize("seed", [seed for seed in range(30) if Export(seed).summable])
def test_the_reconciliation_adds_up(cli, write, seed):
    export = Export(seed)
    checked = cli("check", portfolio(write, export.truth, write("h.csv", export.text)), "-f", "json").json
    [entries] = [file["reconciliation"] for file in checked["files"] if file["kind"] == "positions"]
    fates = {entry["line"]: entry["fate"] for entry in entries}
    assert len(fates) == len(entries)
    assert {line: fate if fate in ("lot", "total") else "held" for line, fate in fates.items()} == export.fates
    held = sum(entry["amount"] for entry in entries if export.fates[entry["line"]] == "held")
    assert held == pytest.approx(export.truth.value, abs=0.1)


def test_a_row_with_figures_but_no_size_is_named(write):
    text = "Symbol,Name,Lots,Reach,Value\nAAPL,Apple,3,,1500\nKO,Coca-Cola,4,,1800\n,Index swap,55,600000,\n"
    report = varcli.report(portfolio(write, Truth({"AAPL": 1500, "KO": 1800}, 3300), write("h.csv", text)))
    [notice] = [each for each in report.notices if each.code == "rows-left-out"]
    assert notice.material
    assert "Index swap" in notice.message


def test_a_loan_at_par_is_no_deposit(write):
    text = "Symbol,Name,Quantity,Price,Value,Maturity\nAAPL,Apple,10,150,1500,\n,Term loan,900,1,900,2027-06-30\n"
    truth = Truth({"AAPL": 1500}, 2400, without_data=900)
    assert differences(portfolio(write, truth, write("h.csv", text)), truth) == []
