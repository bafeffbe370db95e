from varcli.cli import options


def check(
    portfolio: options.Portfolio,
    window: options.Window = None,
    as_of: options.AsOf = None,
    positions: options.Positions = None,
    kind: options.Kind = None,
    unit: options.Unit = None,
    format: options.Format = None,
    output: options.Outputs = None,
    top: options.Top = 10,
    quiet: options.Quiet = False,
) -> None:
    """Show how each file was understood, and the quality of its data.

    Exits with 2 if a report would be refused.

    \b
    Examples:
      varcli check portfolio.yaml
      varcli check download.csv
    """
    from varcli import api
    from varcli.cli.delivery import Delivery

    delivery = Delivery(format, output, top, quiet)
    delivery.protect([portfolio], positions=positions)
    delivery.finish(api.check(portfolio, **options.keywords(api.check, locals())))
