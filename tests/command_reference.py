"""Writes docs/commands.md from the commands themselves: `make docs`."""

import inspect

from typer.main import get_command

from tests.support import ROOT
from varcli.cli.main import app

PAGE = ROOT / "docs" / "commands.md"
INTRO = """# Commands

<!-- Written by `make docs`. Edit the help texts in varcli/cli. -->

Flags override the portfolio file, but a limit keeps the file's method, confidence and horizon.
`--debug` shows a traceback, and `varcli --version` the version.
"""


def commands():
    return get_command(app).commands


def reference():
    users = {}
    for name, command in commands().items():
        for row in map(_row, _parameters(command, "option")):
            users.setdefault(row, []).append(name)
    shared = {row: names for row, names in users.items() if len(names) > 1}
    parts = [INTRO, *(_section(name, command, shared) for name, command in commands().items())]
    rows = "".join(f"{row} {', '.join(names)} |\n" for row, names in shared.items())
    return "\n".join([*parts, f"## Shared options\n\n| Option | Meaning | Commands |\n|---|---|---|\n{rows}"])


def _parameters(command, kind):
    return [each for each in command.params if each.param_type_name == kind]


def _section(name, command, shared):
    about, _, examples = inspect.cleandoc(command.help).partition("\b\n")
    own = [f"| `{each.metavar}` | {each.help} |" for each in _parameters(command, "argument")]
    own += [row for row in map(_row, _parameters(command, "option")) if row not in shared]
    lines = "".join(f"{line.strip()}\n" for line in examples.splitlines()[1:])
    return f"## {name}\n\n{about}```sh\n{lines}```\n\n| Argument | Meaning |\n|---|---|\n" + "\n".join(own) + "\n"


def _row(option):
    flags = ", ".join([*sorted(option.opts, key=len), *option.secondary_opts])
    default = "" if option.default is None or option.is_flag else f" Default: {option.default}."
    return f"| `{flags}{' ' + option.metavar if option.metavar else ''}` | {option.help}{default} |"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
