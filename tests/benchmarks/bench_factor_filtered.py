from tests.benchmarks.timing import measure, show, synthetic_book, varcli


def run(folder):
    portfolio, _ = synthetic_book(folder, 2000, 2500)
    report = "report", portfolio, "-f", "json"
    ours, default = measure(varcli(*report, "-m", "factor-filtered"), varcli(*report), repeats=5)
    show("factor-filtered, 2,000 x 2,500 / a default report", ours[0], default[0], 2)
