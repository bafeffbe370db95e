"""Options that mean the same in every command. Their values are checked by the code that checks the YAML."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

from typer import Argument, Option

Portfolio = Annotated[
    str, Argument(metavar="PORTFOLIO", help='A portfolio YAML, or a bare data file ("-" for standard input).')
]
Portfolios = Annotated[
    list[str] | None,
    Argument(metavar="PORTFOLIO", help='Portfolio YAMLs, or a bare data file ("-" for standard input).'),
]
Batch = Annotated[bool, Option("--batch", help="Give a batch's summary even for one portfolio.")]
Jobs = Annotated[int, Option("--jobs", "-j", metavar="N", min=1, help="Run a batch in N local processes.")]
Scheduler = Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help="Run a batch on this Dask scheduler.")]
Methods = Annotated[
    list[str] | None,
    Option("--method", "-m", metavar="NAME[:KEY=VALUE,...]", help="A method, such as ewma:decay=0.97. Repeatable."),
]
Confidences = Annotated[
    list[str] | None, Option("--confidence", "-c", metavar="LEVEL", help="0.99, 99 or 99%. Repeatable.")
]
Horizon = Annotated[str | None, Option("--horizon", metavar="DAYS", help="The holding period, in periods of the data.")]
HorizonRule = Annotated[
    str | None, Option("--horizon-rule", metavar="RULE", help="auto, sqrt, overlapping or simulation.")
]
Window = Annotated[str | None, Option("--window", metavar="N", help="Use the latest N scenarios.")]
AsOf = Annotated[str | None, Option("--as-of", metavar="DATE", help="Use no data after this date.")]
Positions = Annotated[
    str | None, Option("--positions", metavar="FILE", help="Hold the positions of this CSV or YAML file instead.")
]
Kind = Annotated[
    str | None,
    Option("--kind", metavar="KIND", help="What a bare file holds: returns, log-returns, prices, pnl or losses."),
]
Unit = Annotated[
    str | None, Option("--unit", metavar="UNIT", help="The unit of a bare file's returns: decimal or percent.")
]
Format = Annotated[
    str | None,
    Option(
        "--format", "-f", metavar="FORMAT", help="table, csv, json or html. Default: table, or by --output's extension."
    ),
]
Outputs = Annotated[
    list[str] | None,
    Option("--output", "-o", metavar="FILE", help="Write to a file; {as_of} and {name} are filled in. Repeatable."),
]
Seed = Annotated[str | None, Option("--seed", metavar="N", help="The seed of bootstraps and simulated p-values.")]
Top = Annotated[int, Option("--top", metavar="N", min=1, help="Rows in ranked lists. CSV and JSON hold all.")]
ReportTop = Annotated[
    int | None,
    Option("--top", metavar="N", min=1, help="Rows in ranked lists: 10, or 3 contributors on a short page."),
]
Detail = Annotated[bool, Option("--detail", help="Show every table and note, and unfold them in HTML.")]
Strict = Annotated[
    bool | None,
    Option("--strict/--no-strict", help="Exit with 4 on a material notice that is not accepted.", show_default=False),
]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Print only breaches and failures.")]


def keywords(analysis: Callable[..., object], arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a command's arguments that its function takes. They have the same names, but for --method."""
    named = {**arguments, "methods": arguments.get("method")}
    return {key: named[key] for key in analysis.__kwdefaults__ or () if key in named}
