"""One module a format, named after it, with a `render(result, options)` function and its `EXTENSIONS`."""

import pkgutil
from importlib import import_module

from varcli.analysis.result import Result
from varcli.errors import InputError
from varcli.phrases import quoted, suggestion
from varcli.render._options import Options

__all__ = ["Options", "format_for", "format_names", "render"]


def format_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_"))


def format_for(extension: str) -> str | None:
    """The format that a file's extension asks for."""
    name = extension.lower().removeprefix(".")
    if name in format_names():
        return name
    return next((each for each in format_names() if name in import_module(f"{__name__}.{each}").EXTENSIONS), None)


def render(result: Result, name: str, options: Options) -> str:
    if name not in format_names():
        raise InputError(f"there is no format {quoted(name)}. {suggestion(name, format_names())}", "--format")
    rendered: str = import_module(f"{__name__}.{name}").render(result, options)
    return rendered
