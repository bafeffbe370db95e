from typing import TYPE_CHECKING, Annotated

from typer import Option

from varcli.cli import options
from varcli.errors import InputError

if TYPE_CHECKING:
    from varcli.risk.result import Result


def backtest(
    portfolio: options.Portfolios = None,
    days: Annotated[
        int | None, Option("--days", metavar="N", min=1, help="Test the last N days. Default: all.")
    ] = None,
    refit: Annotated[int, Option("--refit", metavar="N", min=1, help="Estimate again every N forecasts.")] = 1,
    forecasts: Annotated[
        str | None, Option("--forecasts", metavar="FILE", help="Test another system's figures: date, pnl, var[, es].")
    ] = None,
    series: Annotated[
        str | None, Option("--series", metavar="FILE", help="Also write the daily series as CSV.")
    ] = None,
    method: options.Methods = None,
    confidence: options.Confidences = None,
    horizon: options.Horizon = None,
    horizon_rule: options.HorizonRule = None,
    window: options.Window = None,
    as_of: options.AsOf = None,
    positions: options.Positions = None,
    seed: options.Seed = None,
    kind: options.Kind = None,
    unit: options.Unit = None,
    strict: options.Strict = None,
    format: options.Format = None,
    output: options.Outputs = None,
    top: options.Top = 10,
    quiet: options.Quiet = False,
    batch: options.Batch = False,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Roll each method through history, and say which one to trust.

    \b
    Examples:
      varcli backtest portfolio.yaml --days 1000 -m historical -m auto
      varcli backtest --forecasts desk.csv --confidence 99
    """
    from varcli import api
    from varcli.cli.delivery import Delivery
    from varcli.cli.running import run_portfolios

    delivery = Delivery(format, output, top, quiet)
    delivery.protect(portfolio, positions=positions, forecasts=forecasts)
    keywords = options.keywords(api.backtest, locals())
    if series is not None:
        delivery.attach(series, _daily_series)
    if bool(portfolio) == (forecasts is not None):
        raise InputError("give a portfolio, or --forecasts FILE with --confidence.")
    if portfolio:
        delivery.finish(run_portfolios("backtest", portfolio, keywords, batch, jobs, scheduler))
    for flag, given in {"--jobs": jobs > 1, "--scheduler": scheduler is not None, "--batch": batch}.items():
        if given:
            raise InputError("this has no meaning for forecasts from a file.", flag)
    delivery.finish(api.backtest(**keywords))


def _daily_series(result: "Result") -> str:
    from varcli.analysis.backtest.model import Backtest
    from varcli.analysis.batch import Batch
    from varcli.render.csv import rectangle
    from varcli.views.backtest import daily_records

    parts = [entry.result for entry in result.portfolios] if isinstance(result, Batch) else [result]
    return rectangle(daily_records([part for part in parts if isinstance(part, Backtest)]))
