"""One module a format, named after it, with a `render(result, options)` function."""

import pkgutil
from importlib import import_module
from types import ModuleType

from varcli.errors import InputError
from varcli.phrases import quoted, suggestion
from varcli.render._options import Options
from varcli.risk.result import Result

__all__ = ["Options", "format_for", "format_names", "load_format", "render"]

_OTHER_EXTENSIONS = {"txt": "table", "text": "table", "log": "table", "htm": "html"}


def format_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_"))


def format_for(extension: str) -> str | None:
    """The format that a file's extension asks for."""
    name = extension.lower().removeprefix(".")
    return _OTHER_EXTENSIONS.get(name, name if name in format_names() else None)


def load_format(name: str) -> ModuleType:
    """Raises InputError for an unknown format, or one whose extra is missing."""
    if name not in format_names():
        raise InputError(f"there is no format {quoted(name)}. {suggestion(name, format_names())}", "--format")
    return import_module(f"{__name__}.{name}")


def render(result: Result, name: str, options: Options) -> str:
    rendered: str = load_format(name).render(result, options)
    return rendered
