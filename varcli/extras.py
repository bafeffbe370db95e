"""Optional dependencies, imported only when used."""

from importlib import import_module
from types import ModuleType

from varcli.errors import InputError


def require(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f'{purpose} needs the extra "{extra}". In your clone of varcli: pip install ".[{extra}]"'
        ) from None
