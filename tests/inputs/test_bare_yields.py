"""A bare file whose headings end in tenors."""

from tests.support import ROOT, walk, weekdays, wide_csv


def test_positive_yields_are_not_taken_for_prices(cli):
    cli("report", ROOT / "sample_data" / "synthetic_yields.csv").refuses("kind: yields")


def test_bond_indices_are_still_prices(cli, write):
    indices = write("i.csv", wide_csv(weekdays(300), UST_2Y=walk(300, 1), UST_10Y=walk(300, 2)))
    outcome = cli("report", indices)
    assert outcome.code == 0 and "looks like prices" in outcome.err
