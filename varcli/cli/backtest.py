from typing import Annotated

from typer import Option

from varcli.cli import options
from varcli.errors import InputError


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
    from varcli.analysis.backtest.model import Backtest
    from varcli.analysis.backtest.outside import backtest_file
    from varcli.analysis.batch import Batch
    from varcli.cli.delivery import Delivery
    from varcli.cli.running import run_portfolios
    from varcli.render.csv import rectangle
    from varcli.risk.result import Result
    from varcli.views.backtest import daily_records

    overrides, delivery = options.overrides(locals()), Delivery(format, output, top, quiet)

    def daily(result: Result) -> str:
        parts = [entry.result for entry in result.portfolios] if isinstance(result, Batch) else [result]
        return rectangle(daily_records([part for part in parts if isinstance(part, Backtest)]))

    if series is not None:
        delivery.attach(series, daily)
    if bool(portfolio) == (forecasts is not None):
        raise InputError("give a portfolio, or --forecasts FILE with --confidence.")
    if forecasts is not None:
        unused = {"refit": refit if refit > 1 else None, "jobs": jobs if jobs > 1 else None, "scheduler": scheduler}
        result: Result = backtest_file(forecasts, days, overrides | unused | {"batch": batch or None})
    else:
        result = run_portfolios(
            "backtest", portfolio, overrides, {"days": days, "refit": refit}, batch, jobs, scheduler
        )
    delivery.finish_any(result)
