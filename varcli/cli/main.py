"""The `varcli` command: the list of commands, and what happens when one fails."""

from typing import Annotated

import typer

from varcli.cli import (
    backtest,
    check,
    diagnose,
    explain,
    init,
    methods,
    optimize,
    record,
    report,
    schema,
    sensitivity,
    whatif,
)
from varcli.cli.messages import say_error, shows_tracebacks
from varcli.errors import Exit
from varcli.version import __version__

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    report.report,
    check.check,
    backtest.backtest,
    diagnose.diagnose,
    whatif.whatif,
    sensitivity.sensitivity,
    optimize.optimize,
    explain.explain,
    record.record,
    init.init,
    methods.methods,
    schema.schema,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"varcli {__version__}")
        raise typer.Exit


@app.callback()
def varcli(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
    debug: Annotated[bool, typer.Option("--debug", help="Show tracebacks. Works before or after the command.")] = False,
) -> None:
    """Market risk: how much can we lose, where does it come from, and are we inside our limits?

    \b
    Example:
      varcli init && varcli report portfolio.yaml

    \b
    Exit codes: 0 done, 1 a bug in varcli, 2 bad input, 3 a limit is breached,
    4 something could not be computed.
    """


def run(arguments: list[str]) -> int:
    shows_tracebacks.set("--debug" in arguments)
    try:
        app([argument for argument in arguments if argument != "--debug"], prog_name="varcli")
    except SystemExit as stop:
        return int(stop.code or 0)
    except Exception as error:
        return say_error(error)
    return Exit.DONE
