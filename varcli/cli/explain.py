import os
from typing import Annotated

from typer import Argument, Option

from varcli.cli import options
from varcli.errors import InputError


def explain(
    old: Annotated[str, Argument(metavar="OLD.json", help="A saved JSON report, or a folder of them.")],
    new: Annotated[str | None, Argument(metavar="NEW.json", help="A later one.")] = None,
    name: Annotated[
        str | None, Option("--name", metavar="NAME", help="Which portfolio of a folder or a batch.")
    ] = None,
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
    from varcli.analysis.explain.build import explain_folder, explain_pair
    from varcli.cli.delivery import Delivery

    delivery = Delivery(format, output, top, quiet)
    if (new is None) != os.path.isdir(old):
        raise InputError("give two saved reports, or one folder of them.")
    delivery.finish(explain_folder(old, name) if new is None else explain_pair(old, new, name))
