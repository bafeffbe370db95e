"""CAViaR's contributions against finite differences of its recursion, written out here day by day."""

import numpy as np
import pytest

import varcli
from tests.support import SIZES, book, stock_returns

WINDOW = 800
TAIL = 0.05
UNIT_LOSSES = -stock_returns(window=WINDOW)
FITTED_LOSSES = UNIT_LOSSES @ SIZES


def forecast(model, fitted, sizes):
    """Tomorrow's VaR at other sizes. The slopes stay, and every amount of money moves with the standard deviation."""
    losses = UNIT_LOSSES @ sizes
    growth = losses.std() / FITTED_LOSSES.std()
    omega, gamma, beta = fitted["omega"], fitted["gamma"], fitted["beta"]
    var = growth * np.sort(FITTED_LOSSES[:300])[-15]
    for loss in losses:
        if model == "absolute":
            var = growth * omega + gamma * abs(loss) + beta * var
        elif model == "asymmetric":
            var = growth * omega + gamma * abs(loss) + fitted["gamma_loss"] * max(loss, 0) + beta * var
        elif model == "indirect-garch":
            var = np.sqrt(growth**2 * omega + gamma * loss**2 + beta * var**2)
        else:
            var = growth * (omega + gamma * ((loss > var) - TAIL)) + beta * var
    return var


@pytest.mark.parametrize("horizon", [1, 4])
@pytest.mark.parametrize("model", ["asymmetric", "absolute", "indirect-garch", "symmetric"])
def test_contributions_are_sizes_times_derivatives_at_fixed_slopes(model, horizon):
    portfolio = book(window=WINDOW, confidence=1 - TAIL, horizon=horizon, methods=[{"name": "caviar", "model": model}])
    (result,) = varcli.report(portfolio).results
    fitted = result.parameters
    assert fitted["gamma"] != 0, "without news the recursion would go untested"
    assert result.var == pytest.approx(horizon**0.5 * forecast(model, fitted, SIZES))

    step = 1e-7
    changes = [
        forecast(model, fitted, SIZES + bump) - forecast(model, fitted, SIZES - bump) for bump in np.diag(step * SIZES)
    ]
    expected = horizon**0.5 * np.array(changes) / (2 * step)
    assert [each.var_contribution for each in result.positions] == pytest.approx(expected, rel=1e-6)
    es_ratio = result.es / result.var
    assert [each.es_contribution for each in result.positions] == pytest.approx(es_ratio * expected, rel=1e-6)
