import pytest

from tests.support import STOCKS, book, walk, weekdays, wide_csv
from varcli.settings import scalars

HEAD = f"data: {STOCKS}\npositions:\n  - {{asset: AAPL, value: 1, book: A}}\n"


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        ("horizn: 10", ["p.yaml:4", "horizn", 'Did you mean "horizon"']),
        ("window: 5\nwindow: 6", ["p.yaml:5", "repeated", "line 4"]),
        ("  - {asset: APPL, value: 1}", ["p.yaml:4", "APPL", 'Did you mean "AAPL"']),
        ("  - {asset: KO, valu: 1}", ["p.yaml:4", 'Did you mean "value"']),
        ("  - {asset: KO, value: 1, sector: Food}", ["p.yaml:4", "tags: {sector"]),
        ("  - {asset: KO}", ["p.yaml:4", "no size"]),
        ("  - {asset: KO, value: 1, weight: 1}", ["p.yaml:4", "value and weight"]),
        ("  - {asset: KO, value: 1,000,000}", ["p.yaml:4", "quote"]),
        ("  - {asset: KO, value: '1,5'}", ["p.yaml:4", "1,5"]),
        ("  - {asset: KO, value: 10%}", ["p.yaml:4", "10%"]),
        ("  - {asset: KO, value: .nan}", ["p.yaml:4", "number"]),
        ("  - {asset: KO, value: 1, id: x}\n  - {asset: GE, value: 1, id: x}", ["p.yaml:5", "also used"]),
        ("limits: [{book: B, max: 1}]", ["p.yaml:4", 'no book "B"']),
        ("limits: [{method: nromal, max: 1}]", ['"normal"']),
        ("limits: [{measure: var-contribution, max: 1}]", ["needs a book"]),
        ("limits: [{max: -5}]", ["positive"]),
        ("limits: [{max: 5000, warn: 0.8}]", ['"80%"']),
        ("limits: [{max: 100000, warn: 90}]", ['"90%"']),
        ("limits: [{max: 8%, warn: 6%}]", ['"75%"']),
        ("confidence: 1", ["p.yaml:4", "below 100%"]),
        ("confidence: 0.01", ["p.yaml:4", "0.99"]),
        ("confidence: []", ["empty"]),
        ("  - {type: bond, asset: KO, value: 1, duration: 6m}", ["6m", "a number"]),
        ("window: 6m", ["whole number"]),
        ("horizon: 0", ["at least 1"]),
        ("horizon: 1.5", ["whole number"]),
        ("as_of: 1999-01-01", ["p.yaml:4", "starts on 2005-01-03"]),
        ("as_of: 01/02/2020", ["2022-12-28"]),
        ("methods: [{name: ewma, decay: 2}]", ["below 1"]),
        ("methods: [{name: ewma, lambda: 0.9}]", ["lambda", "decay"]),
        ("methods: [{name: gpd, tail: 0.1, threshold: 1}]", ["not both"]),
        ("methods: [{name: gpd, label: a}, {name: ewma, label: a}]", ["two methods"]),
        ("group_by: sector", ['tag "sector"']),
        ("\tname: x", ["p.yaml:4", "tabs"]),
        ("name: [a", ["not valid YAML"]),
        ("---\nname: x", ["second YAML document"]),
        ("name: " + "[" * 40 + "]" * 40, ["nest more than 32"]),
        ("name: " + "[" * 50_000, ["nest"]),
        ("a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)), ["aliases"]),
        ("name: &loop [*loop]", ["no anchor"]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_mistake_gets_one_message_with_place_and_fix(cli, write, rest, words):
    cli("report", write("p.yaml", HEAD + rest)).refuses(*words)


def test_missing_files(cli, write):
    write("prices.csv", "")
    cli("report", "nowhere.yaml").refuses("nowhere.yaml")
    cli("report", book(data="price.csv")).refuses("p.yaml:1", 'Did you mean "prices.csv"')
    cli("report", book(data="prices.csv")).refuses("empty")
    cli("report", write("e.yaml", "# nothing\n")).refuses("empty")


def test_a_traceback_needs_debug(cli):
    assert "Traceback" in cli("report", "nowhere.yaml", "--debug").err


def test_tickers_stay_text_and_numbers_are_read_as_typed(cli, write):
    write("w.csv", wide_csv(weekdays(50), **{name: walk(50) for name in ("ON", "NO", "0700", "7203")}))
    text = """
data: w.csv
confidence: 99%
methods: normal
positions:
  - &first {asset: ON, value: 1e6}
  - {<<: *first, asset: NO}
  - {asset: 0700, value: "1,000,000"}
  - {asset: 7203, value: 1_000_000}
"""
    report = cli("report", write("p.yaml", text.encode("utf-16")), "-f", "json").json
    assert {each["id"]: each["value"] for each in report["positions"]} == dict.fromkeys(
        ["ON", "NO", "0700", "7203"], 1e6
    )
    assert report["results"][0]["confidence"] == 0.99


@pytest.mark.parametrize("text", ["0.999", "99.9", "99.9%", "99.9 %"])
def test_a_confidence_is_exact_however_it_is_written(text):
    assert scalars.read_confidence(text) == 0.999


def test_flags_override_the_file(cli):
    flags = [
        "-m",
        "ewma",
        "-m",
        "ewma:decay=0.97",
        "-c",
        "97.5",
        "--horizon",
        "5",
        "--window",
        "99",
        "--as-of",
        "2020-03-16",
    ]
    report = cli("report", book(methods=["gpd"], horizon=2), *flags, "-f", "json").json
    found = [(each["method"], each["confidence"], each["horizon"], each["observations"]) for each in report["results"]]
    assert found == [("ewma", 0.975, 5, 99), ("ewma:decay=0.97", 0.975, 5, 99)]
    assert report["as_of"] == "2020-03-16"
    cli("report", book(), "-m", "ewma:decay").refuses("--method", "needs a value")
    cli("report", book(), "--kind", "returns").refuses("--kind", "bare")


def test_an_oversized_portfolio_is_refused_unread(cli, write, tmp_path):
    with (tmp_path / "big.yaml").open("wb") as stream:
        stream.truncate(33 * 2**20)
    cli("report", "big.yaml").refuses("limit of 32 MB")


def test_amounts_take_thousands_millions_and_billions(cli):
    sizes = {"AAPL": "250k", "KO": "-1.1m", "JPM": "2.5 MM", "XOM": "0.07bn"}
    portfolio = book(
        positions=[{"asset": asset, "value": size} for asset, size in sizes.items()], limits=[{"max": "9M"}]
    )
    found = cli("report", portfolio, "-m", "normal", "-f", "json").json
    assert [each["value"] for each in found["positions"]] == [250_000, -1_100_000, 2_500_000, 70_000_000]
    assert found["limits"][0]["max"] == 9_000_000
    short, long = (cli("whatif", portfolio, "--trade", f"KO={size}", "-f", "json") for size in ("+500k", "500000"))
    assert short.json["results"] == long.json["results"]


def test_a_file_and_a_flag_take_the_same_spellings(cli):
    by_file = cli("report", book(methods="ewma:decay=0.97", confidence=[90, 99]), "-f", "json").json
    assert (
        by_file["results"]
        == cli("report", book(), "-m", "ewma:decay=0.97", "-c", "90,99", "-f", "json").json["results"]
    )
    cli("report", book(), "-c", "99,95").refuses("--confidence", "99,95")


def test_weights_beside_amounts_need_a_total(cli):
    positions = [{"asset": "AAPL", "value": 1e6}, {"asset": "KO", "weight": "10%"}]
    assert "Weights are of 1" in cli("report", book(positions=positions)).err
    assert "Weights" not in cli("report", book(positions=positions, value=1e6)).err
