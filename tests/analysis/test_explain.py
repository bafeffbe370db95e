import io
import json
from pathlib import Path

import polars as pl
import pytest

from tests.support import BOOK, ROOT, STOCKS, book, prices, wide_csv


def saved(cli, file, **changes):
    assert cli("report", book(**changes), "-o", file).code == 0
    return file


def test_the_parts_add_up_with_opened_closed_and_moved_positions(cli):
    positions = [
        BOOK[0] | {"value": 2.5e6},
        BOOK[1],
        BOOK[2] | {"book": "Other"},
        {"asset": "XOM", "value": 5e5, "book": "New"},
    ]
    methods = ["ewma", "historical", {"name": "kernel", "formula": "scaillet"}]
    files = (
        saved(cli, "old.json", as_of="2020-02-14", methods=methods),
        saved(cli, "new.json", as_of="2020-03-16", methods=methods, positions=positions),
    )
    found, old, new = (
        cli("explain", *files, "-f", "json").json,
        *(json.loads(Path(file).read_text())["results"] for file in files),
    )
    assert not found["setting_changes"] and len(found["results"]) == 12
    for change, (before, after) in zip(
        found["results"], (pair for pair in zip(old, new, strict=True) for _ in "ve"), strict=True
    ):
        measure = change["measure"]
        assert change["exposure_effect"] + change["market_effect"] + change["residual_change"] == pytest.approx(
            after[measure] - before[measure], rel=1e-12
        )
        for each in change["books"]:
            start, end = (
                sum(b[f"{measure}_contribution"] for b in side["books"] if b["book"] == each["book"])
                for side in (before, after)
            )
            assert each["exposure_effect"] + each["market_effect"] == pytest.approx(end - start)
    assert [each["status"] for each in found["results"][0]["positions"]] == [
        "held",
        "held",
        "moved out",
        "moved in",
        "opened",
        "closed",
    ]
    assert max(map(len, cli("explain", *files).out.splitlines())) <= 80


def test_a_pure_change_of_one_kind_is_all_of_that_kind(cli):
    base = saved(cli, "base.json")
    traded = saved(cli, "traded.json", positions=[*BOOK[1:], {"asset": "XOM", "value": 3e6}])
    assert {each["market_effect"] for each in cli("explain", base, traded, "-f", "json").json["results"]} == {0}
    earlier = saved(cli, "earlier.json", as_of="2021-06-30")
    assert {each["exposure_effect"] for each in cli("explain", earlier, base, "-f", "json").json["results"]} == {0}


def test_it_says_if_the_settings_differ(cli):
    files = saved(cli, "a.json"), saved(cli, "b.json", window=600, methods=[{"name": "ewma", "decay": 0.97}])
    outcome = cli("explain", *files, "-f", "json")
    assert {each["key"]: each["after"] for each in outcome.json["setting_changes"]} == {
        "methods.ewma.decay": 0.97,
        "window": 600,
    }
    assert "settings differ" in outcome.err and "Only one of the reports" in outcome.err


def test_a_folder_gives_the_trend_and_the_report_the_change_since_yesterday(cli):
    flags = ("-m", "ewma", "-c", 99, "-o", "r/{name}-{as_of}.json", "-o", "-", "--previous", "r")
    pages = [cli("report", book(), "--as-of", f"2020-03-{day}", *flags).out for day in (11, 12, 13, 13)]
    assert "no earlier report" in pages[0] and all("Since 2020-03-12" in page for page in pages[2:])
    found = cli("explain", "r", "-f", "json").json
    levels, effects = ([point[key] for point in found["trend"]] for key in ("var", "market_effect"))
    assert effects[1:] == pytest.approx([levels[1] - levels[0], levels[2] - levels[1]])
    assert (
        json.loads(Path("r/p-2020-03-13.json").read_text())["previous"]["changes"][0]["change"]
        == found["results"][0]["change"]
    )
    assert pl.read_csv(io.StringIO(cli("explain", "r", "-f", "csv").out)).filter(scope="trend").height == 6
    saved(cli, "r/other.json", name="Other")
    cli("explain", "r").refuses("--name")
    assert "Trend" in cli("explain", "r", "--name", "p").out


def test_files_that_are_no_reports(cli, write):
    good = saved(cli, "a.json")
    cli("explain", good, write("b.json", "[1]")).refuses("not a report")
    cli("explain", good, write("b.json", Path(good).read_text().replace('"schema": 1', '"schema": 2'))).refuses(
        "later varcli"
    )
    cli("explain", good, saved(cli, "b.json", currency="EUR")).refuses("EUR")
    assert cli("report", book(), "--previous", "b.json").code == 4


@pytest.mark.parametrize(
    "path", sorted((ROOT / "tests" / "released").glob("*/report.json")), ids=lambda path: path.parent.name
)
def test_files_saved_by_a_release_still_open_whole(cli, path):
    import msgspec

    from varcli.analysis.explain.saved import open_report

    def holds(now, then):
        if isinstance(then, dict):
            return all(key in now and holds(now[key], value) for key, value in then.items())
        if isinstance(then, list):
            return len(now) == len(then) and all(map(holds, now, then))
        return now == (pytest.approx(then, rel=1e-5, abs=1e-6) if isinstance(then, float) else then)

    then = json.loads(path.read_text())
    assert holds(json.loads(msgspec.json.encode(open_report(str(path), Path())[0])), then)
    now = cli("report", path.with_name("portfolio.yaml"), "-f", "json").json
    assert holds(now, {key: value for key, value in then.items() if key not in ("version", "warnings", "inputs")})


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_days_trades_are_not_taken_for_market_risk(cli, horizon):
    """The truth comes from a third report: the new positions on the old date."""
    shared = {
        "methods": ["normal", "historical", "ewma", "garch"],
        "confidence": 0.99,
        "horizon": horizon,
        "horizon_rule": "sqrt",
    }
    traded = [*BOOK[:1], *BOOK[2:], {"asset": "RRC", "value": 2e6}]
    old = saved(cli, "old.json", as_of="2022-12-27", **shared)
    between, new = (
        saved(cli, f"{day}.json", as_of=day, positions=traded, **shared) for day in ("2022-12-27", "2022-12-28")
    )
    truths = cli("explain", between, new, "-f", "json").json["results"]
    for change, truth in zip(cli("explain", old, new, "-f", "json").json["results"], truths, strict=True):
        assert change["market_effect"] == pytest.approx(truth["change"], abs=1e-6 * change["after"])
        assert not change["approximate"] and change["exposure_effect"] > 0.1 * change["before"]


def test_a_split_that_cannot_be_checked_says_so(cli):
    old = saved(cli, "old.json", as_of="2015-01-05")
    outcome = cli("explain", old, saved(cli, "new.json", positions=BOOK[:2]), "-f", "json")
    assert all(each["approximate"] for each in outcome.json["results"]) and "diversification" in outcome.err


def test_an_id_on_another_asset_is_another_position(cli):
    files = [
        saved(cli, f"{asset}.json", as_of=day, positions=[{"id": "h", "asset": asset, "value": 1e6}])
        for asset, day in (("KO", "2022-12-27"), ("AMD", "2022-12-28"))
    ]
    assert [each["status"] for each in cli("explain", *files, "-f", "json").json["results"][0]["positions"]] == [
        "opened",
        "closed",
    ]


@pytest.mark.parametrize(
    "damage",
    [
        lambda report: report["settings"].pop("methods"),
        lambda report: report["settings"].update(methods=3),
        lambda report: report["results"][0].update(positions=[]),
        lambda report: report["results"][0].update(var_residual=None),
        lambda report: report["results"][0].update(var=1),
        lambda report: report["past_losses"].update(dates=[]),
    ],
)
def test_an_edited_report_is_named_and_costs_no_other(cli, write, damage):
    good = [saved(cli, f"r/{day}.json", as_of=f"2022-12-{day}", methods="normal") for day in (21, 22, 23)]
    report = json.loads(Path(good[0]).read_text())
    damage(report)
    cli("explain", write(good[0], json.dumps(report)), good[1]).refuses("damaged")
    trend = cli("explain", "r")
    assert trend.code == 0 and good[0] in trend.err
    assert cli("report", "p.yaml", "--previous", good[0], "-o", "today.json").code == 4 and Path("today.json").exists()


def test_previous_names_what_it_could_not_read(cli, write):
    saved(cli, "r/a.json", as_of="2022-12-01")
    assert "b.json" in cli("report", book(), "--previous", Path(write("r/b.json", "{")).parent).err
    assert cli("report", book(), "--previous", "absent.json", "-q").code == 4


def test_a_report_saved_in_a_batch_explains_as_one_saved_alone(cli, write):
    funds = [write("a.yaml", book(name="A")), write("b.yaml", book(name="B", positions=BOOK[:2])), "absent.yaml"]
    days = ("2020-02-14", "2020-03-16")
    for day in days:
        cli("report", *funds, "--as-of", day, "-o", "all/{as_of}.json", "-o", "each/{name}-{as_of}.json")
    alone = cli("explain", *(f"each/B-{day}.json" for day in days), "-f", "json").json["results"]
    pair = [f"all/{day}.json" for day in days]
    for source in (pair, ["all"]):
        assert cli("explain", *source, "--name", "B", "-f", "json").json["results"] == alone
        cli("explain", *source).refuses("--name", "A", "B")
        cli("explain", *source, "--name", "C").refuses('no report named "C"')
    cli("report", *funds, "--as-of", days[1], "-o", "all/{name}-{as_of}.json")
    assert cli("explain", "all", "--name", "B", "-f", "json").json["results"] == alone
    cli("report", funds[0], funds[2], "-o", "survivor.json")
    cli("explain", "survivor.json", pair[1], "--name", "B").refuses('no report named "B"')
    since = [cli("report", "b.yaml", "--previous", path, "-f", "json").json["previous"] for path in ("all", "each")]
    assert since[0] == since[1] and since[0]["as_of"] == days[1]
    cli("explain", *(f"each/B-{day}.json" for day in days), "--name", "A").refuses('no report named "A"')


def test_closing_a_young_position_lengthens_the_history_as_exposure(cli, write):
    recent = prices().tail(300)
    data = [str(STOCKS), write("new.csv", wide_csv(recent["date"], NEWCO=recent["PG"]))]
    common = {"data": data, "window": None, "methods": "normal", "confidence": 0.99}
    old = saved(cli, "old.json", as_of="2022-12-27", positions=[*BOOK, {"asset": "NEWCO", "value": 1e6}], **common)
    outcome = cli("explain", old, saved(cli, "new.json", **common), "-f", "json")
    between = cli("report", book(as_of="2022-12-27", **common), "-f", "json").json["results"][0]["var"]
    before = json.loads(Path(old).read_text())["results"][0]["var"]
    assert outcome.json["results"][0]["exposure_effect"] == pytest.approx(between - before)
    assert "The history went from" in outcome.err
