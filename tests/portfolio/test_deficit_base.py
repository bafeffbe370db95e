"""A deficit is no base for a percentage, however the fund is financed or traded."""

import varcli

FACTORS = {"A": {"price": 100, "volatility": 0.02}, "Y": {"kind": "yield", "level": 0.0, "volatility": 0.0005}}
PENSIONS = {"id": "Pensions", "type": "cash-flows", "asset": "Y", "flows": {"10y": -500}}


def fund(*positions):
    return {
        "assumptions": {"factors": FACTORS, "correlation": 0},
        "positions": [*positions, PENSIONS],
        "limits": [{"max": "90%"}],
    }


def test_a_loan_larger_than_the_liabilities_leaves_a_deficit_no_base():
    report = varcli.report(fund({"asset": "A", "value": 1000}, {"type": "cash", "value": -600}))
    assert (report.value, report.limits[0].status) == (-100, "unchecked")


def test_an_optimum_without_assets_leaves_a_deficit_no_base():
    optimum = varcli.optimize(fund({"asset": "A", "value": 400}) | {"methods": ["normal"]})
    assert [limit.status for limit in optimum.limits] == ["unchecked"]
