"""The instruments, a module each. The module's name is the position's `type`, and it defines one `Instrument`."""

import pkgutil
from functools import cache
from importlib import import_module

from varcli.portfolio.instrument import Instrument


@cache
def instrument_names() -> list[str]:
    return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__))


@cache
def load_instrument(name: str) -> type[Instrument]:
    module = import_module(f"{__name__}.{name.replace('-', '_')}")
    classes = [each for each in vars(module).values() if isinstance(each, type) and each.__module__ == module.__name__]
    (instrument,) = [each for each in classes if issubclass(each, Instrument)]
    return instrument
