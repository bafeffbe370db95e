from typing import Annotated

from typer import Argument, Option

from varcli.cli import options
from varcli.errors import InputError


def backtest(
    portfolio: Annotated[
        str | None, Argument(metavar="[PORTFOLIO]", help="A portfolio YAML, or a bare data file.")
    ] = None,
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
) -> None:
    """Roll each method through history, and say which one to trust.

    \b
    Examples:
      varcli backtest portfolio.yaml --days 1000 -m historical -m auto
      varcli backtest --forecasts desk.csv --confidence 99
    """
    from varcli import api
    from varcli.analysis.backtest.build import backtest as backtest_study
    from varcli.analysis.backtest.outside import backtest_file
    from varcli.cli.delivery import Delivery

    overrides, delivery = options.overrides(locals()), Delivery(format, output, top, quiet)
    if (portfolio is None) == (forecasts is None):
        raise InputError("give a portfolio, or --forecasts FILE with --confidence.")
    if forecasts is not None:
        result = backtest_file(forecasts, days, overrides | {"refit": refit if refit > 1 else None})
    else:
        result = backtest_study(api.open_study(str(portfolio), overrides), days, refit)
    if series is not None:
        from varcli.render.csv import rectangle
        from varcli.views.backtest import daily_records

        delivery.attach(series, rectangle(daily_records(result)))
    delivery.finish(result)
