import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from varcli.cli import options


def explain(
    old: Annotated[str, Argument(metavar="OLD.json", help="A saved JSON report, or a folder of them.")],
    new: Annotated[str | None, Argument(metavar="NEW.json", help="A later one.")] = None,
    name: Annotated[
        str | None, Option("--name", metavar="NAME", help="Which portfolio of a folder or a batch.")
    ] = None,
    strict: options.Strict = None,
    format: options.Format = None,
    output: options.Outputs = None,
    top: options.Top = 10,
    quiet: options.Quiet = False,
) -> None:
    """Why VaR moved: changed exposure or changed market risk.

    \b
    Examples:
      varcli explain monday.json tuesday.json
      varcli explain reports/
    """
    from varcli import api
    from varcli.analysis.explain.saved import reports_in
    from varcli.cli.delivery import Delivery

    delivery = Delivery(format, output, top, quiet)
    explanation = api.explain(old, new, name=name, strict=strict)
    if os.path.isdir(old):
        # The result lists only the chosen portfolio's reports among its inputs.
        reports, _ = reports_in(old, Path())
        delivery.protect_reports([file for _, file in reports])
    delivery.finish(explanation)
