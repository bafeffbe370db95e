from tests.benchmarks.timing import measure, show, synthetic_book, varcli


def run(folder):
    portfolio, _ = synthetic_book(folder, 20, 2500)
    funds = [folder / f"fund-{number}.yaml" for number in range(200)]
    for number, fund in enumerate(funds):
        fund.write_text(
            portfolio.read_text().replace("S0, value: ", f"S0, value: {number + 1}").replace(f"{number + 1}-", "-")
        )
    ours, one = measure(varcli("report", *funds), varcli("report", portfolio), repeats=3)
    show("200 portfolios on one file / one report", ours[0], one[0], 10)
