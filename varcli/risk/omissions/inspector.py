"""Runs every check on a figure, and turns what they find into notices."""

from collections.abc import Sequence

import numpy as np

from varcli.errors import EstimationError
from varcli.notices import Notice, distinct
from varcli.portfolio.parts import Scope
from varcli.risk.engine import RiskEngine
from varcli.risk.losses import LossModels, RiskMeasure
from varcli.risk.omissions.finding import Finding, Subject
from varcli.risk.omissions.fixed_inputs import DAILY_DEVIATIONS, FixedInputs, assumed_move
from varcli.risk.omissions.horizon import HorizonChecks
from varcli.risk.omissions.options import Expansions, OptionChecks
from varcli.risk.omissions.rescaling import rescaling_findings
from varcli.risk.omissions.spread_gaps import SpreadGaps
from varcli.risk.omissions.tails import thin_tails
from varcli.risk.omissions.unshocked import unshocked_assets
from varcli.risk.result import by_method
from varcli.risk.signals import signal_notices
from varcli.risk.stress import StressTest

# A stress is sized as a move at this level. One that is spread from a shock is taken to last this many days.
_STRESS_CONFIDENCE = 0.99
_DAYS_OF_A_SHOCK = 20
_TRADING_DAYS = 252


class Inspector:
    """The notices of the figures at one engine's sizes."""

    def __init__(self, engine: RiskEngine) -> None:
        self.engine = engine
        study = engine.study
        self._days_a_period = _TRADING_DAYS / study.periods_a_year
        self._fixed = [FixedInputs(study.portfolio, factor_class) for factor_class in DAILY_DEVIATIONS]
        self._spread_gaps = SpreadGaps(study)
        self._expansions = Expansions(study)
        self._checks: dict[LossModels, tuple[HorizonChecks, OptionChecks]] = {}

    def of_portfolio(self, measures: Sequence[RiskMeasure]) -> list[Notice]:
        """One notice a code for all these figures of the whole portfolio. A measure that fails has none."""
        subjects = []
        remarks = []
        for measure in measures:
            try:
                estimate = self.engine.attribution(measure).estimate
            except EstimationError:
                continue
            subjects.append(Subject(measure, self.engine.model(measure), self.engine.sizes, estimate.var))
            remarks += [(measure.method.label, measure.confidence, remark) for remark in estimate.warnings]
        levels = len({measure.confidence for measure in measures})
        of_fits = [Notice("model-fit", message) for message in by_method(remarks, levels)]
        of_signals = distinct(
            notice
            for subject in subjects
            for notice in signal_notices(subject.measure.method, self.engine.sample(subject.model).signals)
        )
        return [*self._notices(subjects, self.engine.models), *of_fits, *of_signals]

    def of_part(self, measure: RiskMeasure, scope: Scope) -> list[Notice]:
        """For a part's stand-alone figures."""
        var = self.engine.alone(measure, scope).var
        if var is None:
            return []
        subject = Subject(measure, self.engine.model(measure), self.engine.sizes_within(scope), var)
        return self._notices([subject], self.engine.models)

    def of_stress(self, test: StressTest, scope: Scope | None) -> list[Notice]:
        """What the test's figure for a part leaves out, beyond the test's own notices."""
        try:
            notices = self._of_window(test, scope) if test.measure else self._of_instant(test, scope)
        except EstimationError:
            return []
        return [notice.within(test.stress.name) for notice in notices]

    def of_limited_stress(self, test: StressTest, scope: Scope | None) -> list[Notice]:
        """A test may ask a narrow question. A limit on it must also see the assets that it is there to guard."""
        try:
            findings = [unshocked_assets(test, self.engine.sizes_within(scope)), *self._unshocked_bonds(test, scope)]
        except EstimationError:
            findings = []
        unshocked = [finding.notice().within(test.stress.name) for finding in findings if finding]
        return [*self.of_stress(test, scope), *unshocked]

    def _unshocked_bonds(self, test: StressTest, scope: Scope | None) -> list[Finding]:
        """The material findings only, as the rest stand beside the VaR."""
        if test.measure:
            return []
        loss = test.figure(self.engine, scope, "loss")
        assert test.revaluation is not None
        sizes = self.engine.sizes_within(scope)
        findings = []
        if (rise := test.revaluation.shifts.get("credit")) is not None:
            findings = self._spread_gaps.in_shock(sizes, rise, loss)
        elif test.stress.spread or not test.stress.shocks:
            findings = self._spread_gaps.in_usual_move(sizes, self._move_during(test, "credit"), loss)
        return [finding for finding in findings if finding.material]

    def _move_during(self, test: StressTest, factor_class: str) -> float:
        """The usual relative move of a volatility or a spread in a replay, or beside a shock that is spread."""
        assert test.scenarios is not None
        days = _DAYS_OF_A_SHOCK if test.stress.shocks else test.scenarios.periods * self._days_a_period
        return assumed_move(factor_class, days, _STRESS_CONFIDENCE)

    def _of_window(self, test: StressTest, scope: Scope | None) -> list[Notice]:
        assert test.measure is not None
        var = test.figure(self.engine, scope, "var")
        models = test.models_at(self.engine.sizes)
        model = models.of(test.measure.method, test.measure.horizon)
        notices = self._notices([Subject(test.measure, model, self.engine.sizes_within(scope), var)], models)
        # The window is short by design, and was chosen for its losses.
        return [notice for notice in notices if notice.material or notice.code not in ("thin-tail", "drift")]

    def _of_instant(self, test: StressTest, scope: Scope | None) -> list[Notice]:
        if not self._expansions.indices.size and not any(fixed.indices.size for fixed in self._fixed):
            return []
        loss = test.figure(self.engine, scope, "loss")
        assert test.scenarios is not None and test.revaluation is not None
        sizes = self.engine.sizes_within(scope)
        moves = test.scenarios.moves[0]
        findings = [self._expansions.finding(sizes, moves, moves, loss)]
        for fixed in self._fixed:
            shift = test.revaluation.shifts.get(fixed.factor_class)
            if shift is not None:
                unmoved = np.zeros(len(sizes))
                unmoved[fixed.indices[fixed.unknown]] = sizes[fixed.indices[fixed.unknown]]
                findings.append(fixed.finding(unmoved, shift, loss))
            elif test.stress.spread or not test.stress.shocks:
                # The rest of the market moves as in history, and this is left behind.
                findings.append(fixed.finding(sizes, self._move_during(test, fixed.factor_class), loss))
        # A fixed spread has a notice beside the VaR already, which need not stand again for each test.
        return [each.notice() for each in findings if each and (each.material or each.code != "spread-fixed")]

    def _notices(self, subjects: list[Subject], models: LossModels) -> list[Notice]:
        """The gravest finding of each code speaks for the rest, and names their methods unless that is all."""
        by_code: dict[tuple[str, str], list[tuple[Subject, Finding]]] = {}
        for subject in subjects:
            for finding in self._findings(subject, models):
                by_code.setdefault((finding.code, finding.variant), []).append((subject, finding))
        every_method = {subject.measure.method.label for subject in subjects}
        notices = thin_tails(subjects, models)
        for found in by_code.values():
            _, gravest = max(found, key=lambda pair: (pair[1].material, pair[0].measure.confidence))
            alike = (subject for subject, finding in found if finding.material == gravest.material)
            methods = tuple(dict.fromkeys(subject.measure.method.label for subject in alike))
            notices.append(gravest.notice(() if set(methods) == every_method else methods))
        return notices

    def _findings(self, subject: Subject, models: LossModels) -> list[Finding]:
        if models not in self._checks:
            self._checks[models] = HorizonChecks(models), OptionChecks(models, self._expansions)
        of_horizon, of_options = self._checks[models]
        measure = subject.measure
        days = measure.horizon * self._days_a_period
        findings = [
            *(
                fixed.finding(subject.sizes, assumed_move(fixed.factor_class, days, measure.confidence), subject.var)
                for fixed in self._fixed
            ),
            *self._spread_gaps.in_usual_move(
                subject.sizes, assumed_move("credit", days, measure.confidence), subject.var
            ),
            of_options.expiry(subject),
            of_options.time_decay(subject),
            of_options.curvature(subject),
            of_options.skew(subject),
            of_options.stated_greeks(subject),
            of_horizon.drift(subject),
            of_horizon.autocorrelation(subject),
            *rescaling_findings(subject, models),
        ]
        return [finding for finding in findings if finding]
