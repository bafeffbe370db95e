"""A shock to an index that leaves the shares standing still, so that its limit passes on nothing, or on the hedge."""

from msgspec.structs import replace

from varcli.arrays import Vector
from varcli.market.scenarios import Scenarios
from varcli.phrases import figure, listing
from varcli.risk.omissions.finding import Finding, is_material
from varcli.risk.stress import StressTest
from varcli.risk.stress.shocks import shock_of
from varcli.risk.stress.targets import Breadth, Targets


def unshocked_assets(test: StressTest, sizes: Vector) -> Finding | None:
    """Against the same shocks, spread. Raises EstimationError.

    A shock that moves any asset held outright is taken to be about that asset alone, and is not questioned.
    """
    stress = test.stress
    study = test.study
    if not stress.shocks or stress.spread or test.scenarios is None or test.revaluation is None:
        return None
    portfolio = study.portfolio
    moved = {factor.id for factor, move in zip(portfolio.factors, test.scenarios.moves[0], strict=True) if move}
    prices_of_assets = {
        at: prices
        for at, holding in enumerate(portfolio.holdings)
        if not portfolio.derivatives[at] and (prices := {each.id for each in holding.factors if each.kind == "price"})
    }
    ids = tuple(portfolio.ids[at] for at in prices_of_assets if sizes[at])
    if not ids or any(prices & moved for prices in prices_of_assets.values()):
        return None
    names = Targets(study)
    targets = [names.resolve(name, stress) for name in stress.shocks]
    named = [each.name for each in targets if each.breadth == Breadth.FACTOR and each.factors[0].kind == "price"]
    if not named:
        return None
    spread = shock_of(replace(stress, spread=True), names)
    scenario = Scenarios(factors=portfolio.factors, moves=spread.moves[None])
    spread_loss = float(study.revalue(scenario, shifts=spread.shifts, in_full=True).portfolio_losses(sizes)[0])
    stated_loss = float(test.revaluation.portfolio_losses(sizes)[0])
    omitted = spread_loss - stated_loss
    return Finding(
        code="shock-idle",
        material=is_material(omitted, stated_loss),
        cause=f"The shock to {listing(named, 3)} leaves {listing(ids, 3)} standing still",
        size=f"moving with it as in history adds about {figure(omitted)} to the loss",
        remedy="Add spread: true, or shock their class.",
        positions=ids,
        amount=omitted,
    )
