"""Checks the limits and gathers the notices together, so that a limit carries what its figure leaves out."""

from collections.abc import Iterable, Sequence

from msgspec import Struct
from msgspec.structs import replace

from varcli.notices import Notice, distinct
from varcli.phrases import listing
from varcli.portfolio.parts import Scope, book_paths
from varcli.portfolio.percent_base import PercentBase
from varcli.risk.data_notices import data_notices
from varcli.risk.engine import RiskEngine
from varcli.risk.limits.checking import check_limit
from varcli.risk.limits.model import LimitResult
from varcli.risk.limits.prepared import PreparedLimit
from varcli.risk.losses import MeasureKey, RiskMeasure
from varcli.risk.omissions.inspector import Inspector
from varcli.risk.rules.rule import Rule
from varcli.risk.stress import StressTest


class Review(Struct, frozen=True):
    """The limits as checked, and the notices of the study, the figures, the stress tests and the limits."""

    limits: list[LimitResult]
    notices: list[Notice]


def review(
    engine: RiskEngine,
    measures: Sequence[RiskMeasure],
    limits_and_rules: Sequence[PreparedLimit | Rule] = (),
    tests: Iterable[StressTest] = (),
    whole: PercentBase | None = None,
) -> Review:
    """At the engine's sizes, for a result that shows these `measures` and `tests`. `whole` is as for `check_limit`."""
    limits = [each for each in limits_and_rules if isinstance(each, PreparedLimit)]
    rules = [each for each in limits_and_rules if isinstance(each, Rule)]
    inspector = Inspector(engine)
    of_data = data_notices(engine)
    of_figures = inspector.of_portfolio(measures)
    of_tests = [notice for test in tests for notice in (*test.notices, *inspector.of_stress(test, None))]
    of_limited_tests = [notice for each in limits if each.test for notice in each.test.notices]
    of_benchmark = [notice for each in limits if each.benchmark for notice in each.benchmark.notices]
    shown = distinct([*of_data, *of_benchmark, *of_figures, *_incomplete(limits, engine), *of_tests, *of_limited_tests])
    ledger = _NoticeLedger(shown, of_figures)
    _measure_parts(limits, engine)
    results = []
    for prepared in limits:
        touching = [each for each in _notices_of(prepared, inspector, of_data) if each.material]
        for notice in touching:
            ledger.mark(notice, prepared)
        codes = list(dict.fromkeys(notice.code for notice in touching))
        results.append(replace(check_limit(prepared, engine, whole), notices=codes))
    for rule in rules:
        touching = rule.notices(engine)
        for notice in touching:
            ledger.mark_rule(notice, rule)
        results.append(rule.check(engine, touching, whole))
    return Review(results, ledger.notices())


def _measure_parts(limits: Sequence[PreparedLimit], engine: RiskEngine) -> None:
    """The stand-alone figures of many parts take one pass over the scenarios if they are asked for together."""
    by_measure: dict[MeasureKey, tuple[RiskMeasure, list[Scope]]] = {}
    for each in limits:
        if each.scope is not None and each.test is None and not each.on_contribution:
            by_measure.setdefault(each.measure.key(), (each.measure, []))[1].append(each.scope)
    for measure, scopes in by_measure.values():
        engine.measure_alone([measure], scopes)


def _notices_of(prepared: PreparedLimit, inspector: Inspector, of_study: list[Notice]) -> list[Notice]:
    """All that bears on one limit's figure. A contribution rests on the whole portfolio's."""
    engine = inspector.engine
    scope = None if prepared.on_contribution else prepared.scope
    of_data = of_study + (prepared.test.notices if prepared.test else [])
    found = [notice for notice in of_data if notice.material and _touches(notice, prepared, scope, engine)]
    if prepared.test is not None:
        return found + inspector.of_limited_stress(prepared.test, scope)
    if prepared.benchmark is not None:
        found += prepared.benchmark.notices
        if prepared.percent_of != "benchmark":
            # Active risk is small beside the whole, so what is left out weighs more in it.
            inspector = Inspector(prepared.benchmark.active(engine.sizes))
    if scope is None:
        return found + inspector.of_portfolio([prepared.measure])
    return found + inspector.of_part(prepared.measure, scope)


def _touches(notice: Notice, prepared: PreparedLimit, scope: Scope | None, engine: RiskEngine) -> bool:
    if scope is None or not notice.positions:
        return True
    if notice.code == "excluded":
        return _leaves_out_excluded(prepared, engine)
    ids = engine.study.portfolio.ids
    return not {ids[member] for member in scope.members}.isdisjoint(notice.positions)


def _leaves_out_excluded(prepared: PreparedLimit, engine: RiskEngine) -> bool:
    limit = prepared.limit
    lost = {path.casefold() for each in engine.study.portfolio.excluded for path in book_paths(each.book)}
    return bool(lost) and limit.position is None and (limit.book is None or limit.book.casefold() in lost)


def _incomplete(limits: Sequence[PreparedLimit], engine: RiskEngine) -> list[Notice]:
    """Limits that pass more easily because some of their positions were excluded."""
    names = [
        each.limit.name or each.limit.book or "the portfolio" for each in limits if _leaves_out_excluded(each, engine)
    ]
    message = f"The limits on {listing(list(dict.fromkeys(names)), 4)} leave out excluded positions."
    return [Notice("excluded", message)] if names else []


class _NoticeLedger:
    """A result's notices, and the limits that each touches.

    A limit's notice joins one that already says the same of the portfolio's figures. Otherwise it is added, once for
    each code, so that a hundred limits do not bring a hundred notices.
    """

    def __init__(self, shown: list[Notice], of_figures: list[Notice]) -> None:
        self._limits: dict[Notice, dict[str, None]] = {notice: {} for notice in shown}
        self._of_figures = of_figures
        self._added: dict[tuple[str, str | None], Notice] = {}

    def mark(self, notice: Notice, prepared: PreparedLimit) -> None:
        self._limits.setdefault(self._speaking_for(notice, prepared), {})[prepared.name] = None

    def mark_rule(self, notice: Notice, rule: Rule) -> None:
        if notice not in self._limits:
            own = replace(notice, message=f"For the rule {rule.name}: {notice.message}")
            notice = self._general(notice) or self._added.setdefault((notice.code, None), own)
        self._limits.setdefault(notice, {})[rule.name] = None

    def notices(self) -> list[Notice]:
        return [replace(notice, limits=tuple(names)) if names else notice for notice, names in self._limits.items()]

    def _speaking_for(self, notice: Notice, prepared: PreparedLimit) -> Notice:
        if notice in self._limits:
            return notice
        # A part's notice has a size of its own.
        is_of_whole = prepared.scope is None or prepared.on_contribution or notice.amount is None
        if is_of_whole and prepared.test is None and (general := self._general(notice)):
            return general
        own = replace(notice, message=f"For the limit on {prepared.name}: {notice.message}")
        return self._added.setdefault((notice.code, prepared.limit.stress), own)

    def _general(self, notice: Notice) -> Notice | None:
        """The notice of the portfolio's figures that says the same."""
        for general in self._of_figures:
            if general.material and general.code == notice.code and set(notice.positions) <= set(general.positions):
                return general
        return None
