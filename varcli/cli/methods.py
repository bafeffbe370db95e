from typing import Annotated

from typer import Argument

from varcli.cli import options


def methods(
    name: Annotated[str | None, Argument(metavar="NAME", help="One method, in detail.")] = None,
    format: options.Format = None,
    output: options.Outputs = None,
) -> None:
    """List the installed methods and their options.

    \b
    Example:
      varcli methods kernel
    """
    from varcli.analysis.method_list import list_methods
    from varcli.cli.delivery import Delivery

    Delivery(format, output).finish(list_methods(name))
