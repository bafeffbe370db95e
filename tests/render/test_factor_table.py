"""The table of factors is shown only where it says more than the table of positions."""

import pytest

from tests.support import BOOK, book


@pytest.mark.parametrize(
    ("added", "shown"),
    [
        ({"asset": "XOM", "quantity": 100}, False),
        ({"type": "cash", "value": 1e6}, False),
        ({"type": "future", "asset": "SP500", "value": -1e6}, True),
        (
            {
                "type": "option",
                "asset": "KO",
                "quantity": 9,
                "right": "put",
                "strike": 60,
                "expiry": "90d",
                "volatility": 0.2,
            },
            True,
        ),
    ],
)
def test_derivatives_bring_the_factors(cli, added, shown):
    outcome = cli("report", book(positions=[*BOOK, added]), "-m", "normal", "--detail")
    assert outcome.code == 0, outcome.err
    assert ("\nRisk factors" in outcome.out) == shown
