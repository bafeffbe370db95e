import json
from typing import Annotated

from typer import Argument


def schema(
    name: Annotated[
        str, Argument(metavar="NAME", help="portfolio, or a command such as report for its JSON.")
    ] = "portfolio",
) -> None:
    """Print a JSON Schema: of the portfolio file, for editors, or of a command's JSON.

    \b
    Examples:
      varcli schema portfolio > portfolio.schema.json
      varcli schema report
    """
    from varcli.analysis.schemas import schema_of
    from varcli.cli.delivery import print_text

    print_text(json.dumps(schema_of(name), indent=2) + "\n")
