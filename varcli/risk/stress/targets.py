"""What the name of a shock refers to: a factor, a currency, a curve, a book, a tag or a class."""

import re

import numpy as np
from msgspec import Struct

from varcli.currencies import CODES
from varcli.errors import InputError
from varcli.market.scenarios import DEFAULT_CLASSES, Scenarios, fx_factor_name
from varcli.phrases import quoted, suggestion
from varcli.portfolio.holdings import Scope
from varcli.risk.study import Study
from varcli.settings.keys import Stress

_CLASS_WORDS = {"equities": "equity", "stocks": "equity", "yields": "rates", "curve": "rates", "vol": "volatility"}


class Target(Struct):
    """`rank` is 0 for a class, 1 for a curve, book or tag, and 2 for one factor."""

    name: str
    rank: int
    columns: list[int]
    size: float


def is_volatility(name: str) -> bool:
    return _CLASS_WORDS.get(name.lower(), name.lower()) == "volatility"


def scope_named(name: str, study: Study, stress: Stress) -> Scope | None:
    """The positions of a target such as book=Growth or sector=Energy."""
    (tag, equals, value), place = (part.strip() for part in name.partition("=")), stress.at("shocks")
    if not equals or name in study.market or name.endswith("=X") or name in study.portfolio.request.series:
        return None
    if tag.casefold() == "currency":
        raise InputError(
            f"{quoted(name)} could mean the exchange rate or the local prices. Write {value}: for the rate; for the"
            " prices, name a book, a tag of your own, or their file's factor_class.",
            place,
        )
    return study.portfolio.book(value, place) if tag == "book" else study.portfolio.group(tag, value, place)


def resolve(name: str, size: float, scenarios: Scenarios, study: Study, stress: Stress) -> tuple[int, list[int], float]:
    """An exchange rate may be named either way up. A rise of the reporting currency is a fall of all the others."""
    reporting, inverted = study.portfolio.currency, 1 / (1 + size) - 1 if size > -1 else np.inf
    pair = None if name in study.market else re.fullmatch(r"([A-Z]{3})/?([A-Z]{3})(=X)?", name.upper())
    if pair and reporting in (pair[1], pair[2]):
        wanted = fx_factor_name(pair[2 if pair[1] == reporting else 1], reporting)
        columns = [at for at, factor in enumerate(scenarios.factors) if factor.name == wanted]
        return 2, columns, inverted if pair[1] == reporting else size
    if pair and {pair[1], pair[2]} <= CODES:
        raise InputError(
            f"{quoted(name)} leaves open how each moves against {reporting}. Shock {pair[1]} or {pair[2]} by itself.",
            stress.at("shocks"),
        )
    if name.upper() == reporting and name not in study.market:
        return 1, [at for at, factor in enumerate(scenarios.factors) if factor.kind == "fx"], inverted
    return *_members(name, scenarios, study, stress), size


def _members(name: str, scenarios: Scenarios, study: Study, stress: Stress) -> tuple[int, list[int]]:
    """A known target that is not held today has no factors."""
    factors, place = scenarios.factors, stress.at("shocks")
    spellings = {
        name.casefold(),
        fx_factor_name(name, study.portfolio.currency).casefold(),
        f"{name[:3]}/{name[3:]}".casefold(),
    }
    named = [at for at, factor in enumerate(factors) if factor.name == name]
    named = named or [at for at, factor in enumerate(factors) if factor.name.casefold() in spellings]
    if named or name in study.market or (name in CODES and name not in study.settings.curves):
        return 2, named
    if name in study.settings.curves:
        return 1, [at for at, factor in enumerate(factors) if factor.name in study.settings.curves[name].tenors]
    if scope := scope_named(name, study, stress):
        holdings = [study.portfolio.holdings[member] for member in scope.members]
        columns = sorted({at for holding in holdings for at in holding.columns if factors[at].kind != "volatility"})
        written = stress.origin.value["shocks"].value[name].value  # type: ignore[attr-defined]
        if columns and all(factors[at].kind == "yield" for at in columns) and not written.endswith(("bp", "bps")):
            raise InputError(f"{quoted(name)} moves yields, not values. Write the move like +100bp.", place)
        return 1, columns
    classes = {*DEFAULT_CLASSES.values(), *(factor.factor_class for factor in factors)}
    classes |= {source.factor_class for source in study.settings.data if source.factor_class}
    wanted = name if name in classes else _CLASS_WORDS.get(name.lower(), name.lower())
    if wanted not in classes:
        known = [*sorted(classes), *study.settings.curves, *(factor.name for factor in factors)]
        raise InputError(f"{quoted(name)} is no factor, class or curve. {suggestion(name, known)}", place)
    return 0, [at for at, factor in enumerate(factors) if factor.factor_class == wanted]
