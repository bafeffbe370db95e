"""One module an instrument. The module's name is the position's `type`, and its `Terms` class the other keys."""

import pkgutil
from functools import cache
from importlib import import_module

from varcli.portfolio.pricing import Instrument


@cache
def instrument_names() -> list[str]:
    return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__))


@cache
def load_instrument(name: str) -> type[Instrument]:
    terms: type[Instrument] = import_module(f"{__name__}.{name.replace('-', '_')}").Terms
    return terms
