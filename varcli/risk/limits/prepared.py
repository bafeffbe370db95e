"""Limits with their names looked up, ready to be checked at any sizes."""

from msgspec import Struct

from varcli.errors import InputError
from varcli.phrases import quoted, suggestion
from varcli.portfolio.parts import Scope
from varcli.risk.benchmark import Benchmark
from varcli.risk.losses import RiskMeasure
from varcli.risk.rules.prepared import prepare_rules
from varcli.risk.rules.rule import Rule
from varcli.risk.stress import StressTest
from varcli.risk.study import Study
from varcli.settings.keys import Limit


class PreparedLimit(Struct):
    """A limit, the part that it covers (None for the whole portfolio), and its measure or its stress test."""

    limit: Limit
    measure: RiskMeasure
    scope: Scope | None
    test: StressTest | None = None
    benchmark: Benchmark | None = None

    @property
    def name(self) -> str:
        return self.limit.name or (self.scope.name if self.scope else "Portfolio")

    @property
    def stated_figure(self) -> str:
        """As the key `measure` writes it, with its default filled in."""
        if self.limit.measure is None and self.test is not None:
            return self.test.stress.measure or ("var" if self.test.measure else "loss")
        return self.limit.measure or "var"

    @property
    def figure(self) -> str:
        """ "var", "es", "loss", "tracking-error" or "beta"."""
        return self.stated_figure.removesuffix("-contribution").removeprefix("active-")

    @property
    def shown_measure(self) -> RiskMeasure | None:
        """None for a figure that rests on no method."""
        if self.test is not None:
            return self.test.measure
        return self.measure if self.figure in ("var", "es") else None

    @property
    def on_contribution(self) -> bool:
        return self.stated_figure.endswith("-contribution")

    def depends_on(self, position: int) -> bool:
        """Whether that position's size can change the figure or the most that it may be."""
        if self.scope is None or self.on_contribution or self.percent_of == "risk":
            return True
        # The worst window is chosen for the whole portfolio.
        return position in self.scope.members or (self.test is not None and self.test.measure is not None)

    @property
    def percent_of(self) -> str:
        return self.limit.of or ("risk" if self.on_contribution else "own" if self.scope else "portfolio")


def prepare_limits(
    study: Study, tests: dict[str, StressTest], benchmark: Benchmark | None
) -> list[PreparedLimit | Rule]:
    """The portfolio's own limits, and then its rules."""
    limits = [
        PreparedLimit(
            limit, _measure(limit, study), _scope(limit, study), _test(limit, tests), _benchmark(limit, benchmark)
        )
        for limit in study.settings.limits
    ]
    return [*limits, *prepare_rules(study, benchmark)]


def _measure(limit: Limit, study: Study) -> RiskMeasure:
    """A limit falls back on the file's first method, highest confidence and horizon. Flags do not change it."""
    own = study.inputs.file_settings
    method = study.method(limit.method, limit.at("method"))
    return RiskMeasure(method, limit.confidence or max(own.confidence), limit.horizon or own.horizon)


def _test(limit: Limit, tests: dict[str, StressTest]) -> StressTest | None:
    if limit.stress is None:
        return None
    if limit.stress not in tests:
        raise InputError(
            f"there is no stress test {quoted(limit.stress)}. {suggestion(limit.stress, tests)}", limit.at("stress")
        )
    test = tests[limit.stress]
    measures = ("var", "es") if test.measure else ("loss",)
    if limit.measure not in (None, *measures):
        raise InputError(f"the measure of {quoted(limit.stress)} is {' or '.join(measures)}.", limit.at("measure"))
    return test


def _benchmark(limit: Limit, benchmark: Benchmark | None) -> Benchmark | None:
    if limit.is_relative and benchmark is None:
        raise InputError("this limit needs a benchmark. Add one, such as benchmark: {asset: SP500}.", limit.at())
    return benchmark if limit.is_relative else None


def _scope(limit: Limit, study: Study) -> Scope | None:
    scope = study.parts.scope(limit)
    if scope is None and str(limit.measure).endswith("-contribution"):
        raise InputError("a limit on a contribution needs a book, a position or tags.", limit.at("measure"))
    return scope
