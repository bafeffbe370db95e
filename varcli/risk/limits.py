"""Checks a portfolio against its limits."""

from typing import Literal

from msgspec import Struct

from varcli.errors import EstimationError, InputError
from varcli.phrases import figure, listing, percent, quoted, suggestion
from varcli.portfolio.holdings import PercentBase, Scope
from varcli.risk.engine import Engine, Question
from varcli.risk.stress import StressTest
from varcli.risk.study import Study
from varcli.settings.keys import Limit
from varcli.settings.scalars import read_number
from varcli.settings.values import amount_of

MEASURE_NAMES = {"var": "VaR", "es": "ES", "var-contribution": "VaR contribution", "es-contribution": "ES contribution"}


class LimitResult(Struct, frozen=True, kw_only=True):
    """`used` and `max` are amounts. A limit that could not be checked has a `failure`, and `breached` is None."""

    name: str
    book: str | None
    position: str | None
    tags: dict[str, str]
    measure: str
    stress: str | None
    method: str | None
    confidence: float | None
    horizon: int | None
    used: float | None
    max: float | None
    max_fraction: float | None
    max_fraction_of: str | None
    percent_base: PercentBase | None
    utilisation: float | None
    breached: bool | None
    status: Literal["ok", "warning", "breached", "unchecked"]
    failure: str | None

    @property
    def terms(self) -> str:
        if self.stress is not None:
            return self.stress if self.measure == "loss" else f"{MEASURE_NAMES[self.measure]} in {self.stress}"
        level = f" {percent(self.confidence)}" if self.confidence else ""
        return f"{MEASURE_NAMES.get(self.measure, self.measure)}{level} {self.method or ''}".strip()

    def breach(self) -> str:
        assert self.used is not None and self.max is not None
        over = f", horizon {self.horizon}" if self.horizon not in (None, 1) else ""
        return f"{self.name}, {self.terms}{over}: {figure(self.used)} against a limit of {figure(self.max)}."


class Rule(Struct):
    """A limit with its names looked up. `scope` is None for the whole portfolio."""

    limit: Limit
    question: Question
    scope: Scope | None
    test: StressTest | None = None

    @property
    def stated_measure(self) -> str:
        of_test = self.test and (self.test.stress.measure or ("var" if self.test.question else "loss"))
        return self.limit.measure or of_test or "var"

    @property
    def measure(self) -> str:
        return self.stated_measure.removesuffix("-contribution")

    @property
    def on_contribution(self) -> bool:
        return self.stated_measure.endswith("-contribution")

    @property
    def percent_of(self) -> str:
        return self.limit.of or ("risk" if self.on_contribution else "own" if self.scope else "portfolio")


def limit_rules(study: Study, tests: dict[str, StressTest]) -> list[Rule]:
    """A limit falls back on the file's first method, highest confidence and horizon. Flags do not change it."""
    own = study.inputs.file.own
    return [
        Rule(
            limit,
            Question(
                study.method(limit.method, limit.at("method")),
                limit.confidence or max(own.confidence),
                limit.horizon or own.horizon,
            ),
            _scope(limit, study),
            _test(limit, tests),
        )
        for limit in study.settings.limits
    ]


def _test(limit: Limit, tests: dict[str, StressTest]) -> StressTest | None:
    if limit.stress is None:
        return None
    if limit.stress not in tests:
        raise InputError(
            f"there is no stress test {quoted(limit.stress)}. {suggestion(limit.stress, tests)}", limit.at("stress")
        )
    test = tests[limit.stress]
    measures = ("var", "es") if test.question else ("loss",)
    if limit.measure not in (None, *measures):
        raise InputError(f"the measure of {quoted(limit.stress)} is {' or '.join(measures)}.", limit.at("measure"))
    return test


def _scope(limit: Limit, study: Study) -> Scope | None:
    scope = study.portfolio.scope(limit)
    if scope is None and str(limit.measure).endswith("-contribution"):
        raise InputError("a limit on a contribution needs a book, a position or tags.", limit.at("measure"))
    return scope


def check_limit(rule: Rule, engine: Engine, whole: PercentBase | None = None) -> LimitResult:
    """`whole` replaces today's portfolio as the base of percentages."""
    limit, question = rule.limit, rule.test.question if rule.test else rule.question
    fraction = read_number(limit.max) if isinstance(limit.max, str) else None
    base = None if fraction is None or rule.percent_of == "risk" else _base(rule, engine, whole)
    used = maximum = failure = None
    status: Literal["ok", "warning", "breached", "unchecked"] = "unchecked"
    try:
        maximum = limit_amount(rule, engine, whole)
        used = limit_use(rule, engine)
        breached = used > maximum + 1e-12 * abs(maximum)
        if rule.test and not breached:
            rule.test.check_complete()
        status = "breached" if breached else "warning" if used > 0 and used >= amount_of(limit.warn, maximum) else "ok"
    except EstimationError as error:
        failure = str(error)
    return LimitResult(
        name=limit.name or (rule.scope.name if rule.scope else "Portfolio"),
        book=limit.book,
        position=limit.position,
        tags=limit.tags,
        measure=rule.stated_measure,
        stress=limit.stress,
        method=question.method.label if question else None,
        confidence=question.confidence if question else None,
        horizon=question.horizon if question else None,
        used=used,
        max=maximum,
        max_fraction=fraction,
        max_fraction_of=None if fraction is None else rule.percent_of,
        percent_base=base,
        utilisation=used / maximum if used is not None and maximum and maximum > 0 else None,
        breached=None if failure else status == "breached",
        status=status,
        failure=failure,
    )


def limit_use(rule: Rule, engine: Engine) -> float:
    if rule.test is not None:
        return rule.test.figure(engine.sizes, rule.scope, rule.measure)
    if rule.scope is None:
        return _whole(rule, engine)
    if rule.on_contribution:
        _whole(rule, engine)
        members = list(rule.scope.members)
        return float(engine.attribution(rule.question).marginals[rule.measure][members] @ engine.sizes[members])
    figures = engine.alone(rule.question, rule.scope)
    used = figures.var if rule.measure == "var" else figures.es
    if used is None:
        raise EstimationError(figures.failure)
    return used


def limit_amount(rule: Rule, engine: Engine, whole: PercentBase | None = None) -> float:
    if not isinstance(rule.limit.max, str):
        return rule.limit.max
    if rule.percent_of == "risk":
        return read_number(rule.limit.max) * _whole(rule, engine)
    base = _base(rule, engine, whole)
    if base is None:
        raise EstimationError(f"there is no value to take {rule.limit.max} of; state max as an amount")
    return read_number(rule.limit.max) * base.amount


def _base(rule: Rule, engine: Engine, whole: PercentBase | None) -> PercentBase | None:
    """A trade is paid for out of the portfolio, so it leaves the whole's value as it is, but not a part's."""
    portfolio, settings = engine.study.portfolio, engine.study.settings
    if rule.percent_of != "own" or rule.scope is None:
        return whole or portfolio.percent_base(settings)
    today, after = (portfolio.percent_base(settings, rule.scope, sizes) for sizes in (None, engine.sizes))
    if today and after and (today.kind, after.kind) == ("net value", "gross exposure"):
        # Levering a part up until it counts as market-neutral must not widen its limit.
        net = portfolio.percent_base(settings.changed(percent_of="value"), rule.scope, engine.sizes)
        return net or PercentBase("net value", 0.0)
    return after


def _whole(rule: Rule, engine: Engine) -> float:
    estimate = engine.attribution(rule.question).estimate
    used = estimate.var if rule.measure == "var" else estimate.es
    if used is None:
        raise EstimationError(estimate.no_es_reason)
    return used


def unchecked(limits: list[LimitResult]) -> list[str]:
    return [f"The limit on {each.name} ({each.terms}) is unchecked: {each.failure}." for each in limits if each.failure]


def stress_warnings(rules: list[Rule]) -> list[str]:
    """For the commands that show a stress test only through its limits."""
    return list(dict.fromkeys(each for rule in rules if rule.test for each in rule.test.warnings))


def incomplete(study: Study) -> list[str]:
    """Limits that pass more easily because some of their positions were excluded."""
    lost = [each.book or "" for each in study.portfolio.excluded]
    names = [
        limit.name or limit.book or limit.position or "the portfolio"
        for limit in study.settings.limits
        if limit.position is None
        and any(limit.book is None or f"{book}/".startswith(f"{limit.book}/") for book in lost)
    ]
    return [f"The limits on {listing(list(dict.fromkeys(names)), 4)} leave out excluded positions."] if names else []
