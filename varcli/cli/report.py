from typing import Annotated

from typer import Option

from varcli.cli import options


def report(
    portfolio: options.Portfolios = None,
    method: options.Methods = None,
    confidence: options.Confidences = None,
    horizon: options.Horizon = None,
    horizon_rule: options.HorizonRule = None,
    window: options.Window = None,
    as_of: options.AsOf = None,
    positions: options.Positions = None,
    group_by: Annotated[
        list[str] | None, Option("--group-by", metavar="TAG", help="Split risk by a tag. Repeatable.")
    ] = None,
    intervals: Annotated[
        bool | None,
        Option("--intervals/--no-intervals", help="Add confidence intervals for VaR and ES.", show_default=False),
    ] = None,
    track_record: Annotated[
        bool | None,
        Option(
            "--track-record/--no-track-record",
            help="Count each method's exceptions in the last 250 days.",
            show_default=False,
        ),
    ] = None,
    seed: options.Seed = None,
    previous: Annotated[
        str | None,
        Option(
            "--previous", metavar="PATH", help="Show the change since a saved JSON report, or the latest in a folder."
        ),
    ] = None,
    kind: options.Kind = None,
    unit: options.Unit = None,
    strict: options.Strict = None,
    format: options.Format = None,
    output: options.Outputs = None,
    top: options.ReportTop = None,
    detail: options.Detail = False,
    quiet: options.Quiet = False,
    batch: options.Batch = False,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """VaR, ES, contributions and limits on one page.

    \b
    Examples:
      varcli report portfolio.yaml
      varcli report portfolio.yaml -m historical -c 97.5 --horizon 10 -o risk.json
      varcli report returns.csv
      varcli report funds/*.yaml --jobs 4 -o "reports/{name}-{as_of}.html"
    """
    from varcli import api
    from varcli.cli.delivery import Delivery
    from varcli.cli.running import run_portfolios

    delivery = Delivery(format, output, top, quiet, detail)
    delivery.protect(portfolio, positions=positions)
    keywords = options.keywords(api.report, locals())
    delivery.finish(run_portfolios("report", portfolio, keywords, batch, jobs, scheduler))
