from tests.benchmarks.timing import measure, python, show, synthetic_book, varcli

DRAW = "import numpy; random = numpy.random.default_rng(0)\nfor _ in range(250): random.standard_normal((4000, 500))"


def run(folder):
    portfolio, _ = synthetic_book(folder, 500, 1000)
    ours, draws = measure(
        varcli("report", portfolio, "-m", "monte-carlo:paths=1e6", "-f", "json"), python(DRAW), repeats=3
    )
    show("monte-carlo, 1,000,000 x 500 / drawing the numbers", ours[0], draws[0], 2.5)
    show("monte-carlo, peak memory / 2 GB", ours[1], 2000, 1, "MB")
