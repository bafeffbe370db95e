"""The notices of the data behind a figure."""

from msgspec.structs import replace

from varcli.notices import Notice
from varcli.risk.engine import RiskEngine


def data_notices(engine: RiskEngine) -> list[Notice]:
    """The study's notices. A fault in a series is material by the size of its holders, which a trade may change."""
    study = engine.study
    portfolio = study.portfolio
    if engine.sizes is portfolio.sizes or not any(notice.positions for notice in study.scenarios.notices):
        return study.notices
    holders = [holding.holder(size) for holding, size in zip(portfolio.holdings, engine.sizes.tolist(), strict=True)]
    after_trades = study.market.scenarios(replace(portfolio.request, holders=holders)).notices
    return [*(notice for notice in study.notices if notice not in study.scenarios.notices), *after_trades]
