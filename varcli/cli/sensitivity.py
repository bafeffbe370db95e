from typing import Annotated

from typer import Option

from varcli.cli import options


def sensitivity(
    portfolio: options.Portfolio,
    between: Annotated[
        list[str] | None,
        Option("--between", metavar="NAME", help="A position or book to mix; give two. Default: the largest."),
    ] = None,
    hessian: Annotated[bool, Option("--hessian", help="Give the whole matrix of second derivatives.")] = False,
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
    """The gradient, the Hessian and the convexity of VaR.

    Without --method it uses the normal, kernel and historical methods.

    \b
    Example:
      varcli sensitivity portfolio.yaml --between AAPL --between KO -o figures.html
    """
    from varcli import api
    from varcli.cli.delivery import Delivery

    delivery = Delivery(format, output, top, quiet)
    delivery.protect([portfolio], positions=positions)
    delivery.finish(api.sensitivity(portfolio, **options.keywords(api.sensitivity, locals())))
