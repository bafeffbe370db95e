"""Each command at a usual size and at ten times that, in one direction at a time. Cost may grow only with the work."""

import json
import subprocess
from datetime import date, timedelta

import yaml

from tests.benchmarks.timing import measure, show, synthetic_book, varcli

# Ten times the work may take this many times as long. The rest is for noise, and for sorting.
MOST_GROWTH = 12


def portfolio(folder, name, assets=200, days=1000, positions=None, **keys):
    """`positions` gives each position's further keys from its number."""
    (folder / str(days)).mkdir(exist_ok=True)
    data = folder / str(days) / f"prices-{assets}.csv"
    if not data.exists():
        synthetic_book(data.parent, assets, days)
    more = positions or (lambda number: {"book": f"B{number % 5}"})
    held = [{"asset": f"S{number}", "value": 1e5 + 37 * number} | more(number) for number in range(assets)]
    path = folder / f"{name}-{assets}-{days}.yaml"
    path.write_text(yaml.dump({"data": str(data), "positions": held} | keys, Dumper=yaml.CSafeDumper))
    return path


def stress_tests(count):
    return [{"name": f"T{number}", "shocks": {f"S{number}": "-20%"}} for number in range(count)]


def position_limits(count):
    return [{"position": f"S{number}", "max": 1e6} for number in range(count)]


def trades(folder, count, assets):
    path = folder / f"trades-{count}.csv"
    path.write_text("asset,value\n" + "".join(f"S{number % assets},{1000 + number}\n" for number in range(count)))
    return path


def saved_reports(folder, count):
    """One report under so many dates."""
    saved = folder / f"reports-{count}"
    saved.mkdir()
    report = json.loads(subprocess.check_output(varcli("report", portfolio(folder, "plain", 20), "-q", "-f", "json")))
    for day in (date(2004, 1, 1) + timedelta(number) for number in range(count)):
        (saved / f"{day}.json").write_text(json.dumps(report | {"as_of": str(day)}))
    return saved


def jobs(folder):
    """Each is a function from the scale, 1 or 10, to a command's arguments."""

    def by_positions(*arguments):
        return lambda scale: [*arguments, portfolio(folder, "plain", 200 * scale)]

    def by_days(*arguments):
        return lambda scale: [*arguments, portfolio(folder, "plain", 20, 1000 * scale)]

    def by_books(command, *arguments, **keys):
        def arguments_at(scale):
            books = portfolio(folder, f"books{scale}", 2000, 500, lambda at: {"book": f"B{at % (100 * scale)}"}, **keys)
            return [command, books, *arguments]

        return arguments_at

    def by_tags(scale):
        tags = [f"T{number}" for number in range(3 * scale)]

        def tagged(at):
            return {"tags": {tag: f"V{at % (10 + number)}" for number, tag in enumerate(tags)}}

        return ["report", portfolio(folder, f"tags{scale}", positions=tagged, group_by=tags)]

    def limited(scale):
        return portfolio(folder, "limits", 200 * scale, limits=position_limits(200 * scale))

    commands = {
        "report": [],
        "check": [],
        "backtest": ["-m", "historical", "-m", "normal"],
        "diagnose": ["-m", "normal", "-m", "garch", "--simulations", 39],
        "whatif": [],
        "sensitivity": [],
        "optimize": ["-m", "historical"],
    }
    for command, flags in commands.items():
        yield f"{command}, positions", by_positions(command, *flags)
        yield f"{command}, days", by_days(command, *flags)
    yield "report, books", by_books("report")
    yield (
        "report, books under stress",
        by_books("report", stress=[*stress_tests(20), {"name": "W", "worst_window": 250}]),
    )
    yield "sensitivity, books", by_books("sensitivity")
    yield "report, tags", by_tags
    yield "report with a table, limits", lambda scale: ["report", limited(scale)]
    yield "whatif, limits", lambda scale: ["whatif", limited(scale), "--trade", "S1=1000"]
    yield (
        "whatif, trades",
        lambda scale: ["whatif", portfolio(folder, "plain"), "--trades", trades(folder, 2000 * scale, 200)],
    )
    yield "explain, saved reports", lambda scale: ["explain", saved_reports(folder, 50 * scale)]


def run(folder):
    plain = varcli("report", portfolio(folder, "plain", 2000))
    for label, keys in (
        ("a stress test", {"stress": stress_tests(2000)}),
        ("a limit", {"limits": position_limits(2000)}),
    ):
        ours, report = measure(varcli("report", portfolio(folder, "each", 2000, **keys)), plain, repeats=3)
        show(f"{label} for each of 2,000 positions / report", ours[0], report[0], 2)
    for label, arguments in jobs(folder):
        large, usual = measure(varcli(*arguments(10)), varcli(*arguments(1)), repeats=1)
        show(f"ten times: {label}", large[0], usual[0], MOST_GROWTH)
