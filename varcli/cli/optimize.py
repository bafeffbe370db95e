from typing import Annotated

from typer import Option

from varcli.cli import options

_POINTS_OF_A_CHART = 12


def optimize(
    portfolio: options.Portfolio,
    objective: Annotated[
        str | None, Option("--objective", metavar="AIM", help="min-risk, max-return or risk-parity.")
    ] = None,
    measure: Annotated[
        str | None, Option("--measure", metavar="MEASURE", help="var, es, active-var or active-es.")
    ] = None,
    limit: Annotated[
        str | None, Option("--limit", metavar="AMOUNT", help="Seek the most return within this risk: 250000 or 2%.")
    ] = None,
    frontier: Annotated[
        int | None,
        Option(
            "--frontier",
            metavar="N",
            min=0,
            max=1000,
            help="Trace the frontier at N points. Default: 12 for HTML, else 0.",
        ),
    ] = None,
    save_positions: Annotated[
        str | None, Option("--save-positions", metavar="FILE", help="Write the new positions, as .csv or .yaml.")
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
) -> None:
    """Find the least risk, the most return under a limit, or risk parity.

    It follows the optimize section of the portfolio, by the first method and confidence.

    \b
    Examples:
      varcli optimize portfolio.yaml -m kernel -c 99 --measure var --limit 4%
      varcli optimize portfolio.yaml -m historical --save-positions new.csv
      varcli report portfolio.yaml -m historical --positions new.csv
    """
    from varcli import api
    from varcli.cli.delivery import Delivery
    from varcli.render._positions import positions_text

    delivery = Delivery(format, output, top, quiet)
    delivery.protect([portfolio], positions=positions)
    if frontier is None:
        frontier = _POINTS_OF_A_CHART if delivery.draws_charts else 0
    source = api.CommandPortfolio(portfolio)
    optimum = api.optimize(source, **options.keywords(api.optimize, locals()))
    if save_positions is not None:
        study = source.study
        assert study is not None
        delivery.attach(save_positions, lambda _: positions_text(study, optimum, save_positions))
    delivery.finish(optimum)
