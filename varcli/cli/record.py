from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from varcli.cli import options


def record(
    folder: Annotated[str, Argument(metavar="FOLDER", help="A folder of saved daily JSON reports.")],
    name: Annotated[
        str | None, Option("--name", metavar="NAME", help="Which portfolio, if the folder holds several.")
    ] = None,
    from_: Annotated[str | None, Option("--from", metavar="DATE", help="The first day of the period.")] = None,
    to: Annotated[str | None, Option("--to", metavar="DATE", help="The last day of the period.")] = None,
    pnl: Annotated[str | None, Option("--pnl", metavar="FILE", help="The fund's actual daily P&L: date, pnl.")] = None,
    strict: options.Strict = None,
    format: options.Format = None,
    output: options.Outputs = None,
    top: options.Top = 10,
    quiet: options.Quiet = False,
) -> None:
    """What a fund's filings ask for: use of limits, overshootings and breaches over time.

    \b
    Examples:
      varcli record reports/
      varcli record reports/ --from 2022-01-01 --to 2022-12-31 --pnl pnl.csv -o 2022.html
    """
    from varcli import api
    from varcli.analysis.explain.saved import reports_in
    from varcli.cli.delivery import Delivery

    delivery = Delivery(format, output, top, quiet)
    delivery.protect(None, pnl=pnl)
    result = api.record(folder, name=name, from_=from_, to=to, pnl=pnl, strict=strict)
    # The result lists only the reports that it used. The others, and damaged ones, are evidence too.
    reports, unreadable = reports_in(folder, Path())
    delivery.protect_reports([*(file for _, file in reports), *unreadable])
    delivery.finish(result)
