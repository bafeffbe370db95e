from typing import Annotated

from typer import Option

from varcli.cli import options


def diagnose(
    portfolio: options.Portfolio,
    method: options.Methods = None,
    confidence: options.Confidences = None,
    horizon: options.Horizon = None,
    window: options.Window = None,
    as_of: options.AsOf = None,
    positions: options.Positions = None,
    simulations: Annotated[int, Option("--simulations", metavar="N", min=39, help="Refits behind each p-value.")] = 199,
    seed: options.Seed = None,
    kind: options.Kind = None,
    unit: options.Unit = None,
    strict: options.Strict = None,
    format: options.Format = None,
    output: options.Outputs = None,
    quiet: options.Quiet = False,
) -> None:
    """Which model fits this book? Moments, density tests and the tail.

    Without --method it tries the usual candidates and the portfolio's own methods.

    \b
    Example:
      varcli diagnose portfolio.yaml -o diagnosis.html
    """
    from varcli import api
    from varcli.cli.delivery import Delivery

    delivery = Delivery(format, output, quiet=quiet)
    delivery.protect([portfolio], positions=positions)
    delivery.finish(api.diagnose(portfolio, **options.keywords(api.diagnose, locals())))
