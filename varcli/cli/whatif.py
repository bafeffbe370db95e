from typing import Annotated

from typer import Option

from varcli.cli import options


def whatif(
    portfolio: options.Portfolio,
    trade: Annotated[
        list[str] | None,
        Option("--trade", metavar="ID=AMOUNT", help="AAPL=+250000, AAPL=-50% or AAPL=close. Repeatable."),
    ] = None,
    trades: Annotated[str | None, Option("--trades", metavar="FILE", help="A CSV of trades, made together.")] = None,
    screen: Annotated[
        str | None, Option("--screen", metavar="FILE", help="A CSV of candidate trades, each tried alone.")
    ] = None,
    book: Annotated[str | None, Option("--book", metavar="BOOK", help="The book that the trades go to.")] = None,
    most: Annotated[
        int, Option("--most", metavar="N", min=0, help="How many positions to work through one by one.")
    ] = 25,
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
) -> None:
    """What a trade would do to VaR, ES and the limits.

    Exits with 3 if a limit is breached afterwards. With no trade it shows what each position could do.

    \b
    Examples:
      varcli whatif portfolio.yaml --trade AAPL=+250000 --trade KO=close
      varcli whatif portfolio.yaml --screen candidates.csv
    """
    from varcli import api
    from varcli.cli.delivery import Delivery

    delivery = Delivery(format, output, top, quiet)
    delivery.protect([portfolio], positions=positions, trades=trades, screen=screen)
    delivery.finish(api.whatif(portfolio, **options.keywords(api.whatif, locals())))
