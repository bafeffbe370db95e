"""Measures a portfolio and its parts. Every command gets its figures here, so they all agree."""

import contextlib
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec import Struct

from varcli.arrays import Matrix, Vector
from varcli.errors import EstimationError
from varcli.estimators.contract import Curvature, Estimate
from varcli.estimators.sample import Sample
from varcli.portfolio.parts import Scope
from varcli.progress import track
from varcli.risk.losses import LossModel, LossModels, MeasureKey, RiskMeasure
from varcli.risk.study import Study

_MOST_LOSS_CELLS = 32_000_000


class Figures(Struct, frozen=True):
    """VaR and ES without contributions. `failure` says why one or both are missing."""

    var: float | None = None
    es: float | None = None
    failure: str | None = None

    def required(self, figure: str) -> float:
        """ "var" or "es". Raises EstimationError if it is missing."""
        amount = self.var if figure == "var" else self.es
        if amount is None:
            raise EstimationError(self.failure)
        return amount


class Attribution(Struct):
    """The whole portfolio's estimate, and its derivatives under "var" and "es".

    Marginals are by position. Factor losses are for a unit of exposure to each factor.
    """

    estimate: Estimate
    model: LossModel
    marginals: dict[str, Vector]
    factor_losses: dict[str, Vector]

    @property
    def figures(self) -> Figures:
        return Figures(self.estimate.var, self.estimate.es, self.estimate.no_es_reason)


class RiskEngine:
    """The figures of one study at one set of sizes: those that are held, unless others are given."""

    def __init__(self, study: Study, sizes: Vector | None = None, models: LossModels | None = None) -> None:
        self.study = study
        self.models = models or LossModels(study)
        self.sizes = study.portfolio.sizes if sizes is None else sizes
        self._samples: dict[LossModel, Sample] = {}
        self._attributions: dict[MeasureKey, Attribution] = {}
        self._alone: dict[tuple[MeasureKey, tuple[int, ...]], Figures] = {}

    def resized(self, sizes: Vector) -> "RiskEngine":
        return RiskEngine(self.study, sizes, self.models)

    def measures(self) -> list[RiskMeasure]:
        """Each of the study's methods at each of its levels."""
        study = self.study
        horizon = study.settings.horizon
        return [RiskMeasure(method, level, horizon) for method in study.methods for level in study.confidences]

    def model(self, measure: RiskMeasure) -> LossModel:
        """Raises EstimationError."""
        return self.models.of(measure.method, measure.horizon)

    def sample(self, model: LossModel) -> Sample:
        if model not in self._samples:
            self._samples[model] = model.sample(self.sizes, wants_weights=True)
        return self._samples[model]

    def attribution(self, measure: RiskMeasure) -> Attribution:
        """Raises EstimationError."""
        if measure.key() not in self._attributions:
            self._attribute(self.model(measure), {measure.key(): self._estimate(measure)})
        return self._attributions[measure.key()]

    def whole(self, measure: RiskMeasure) -> Figures:
        """The whole portfolio's figures, or why there are none."""
        try:
            return self.attribution(measure).figures
        except EstimationError as failure:
            return Figures(failure=str(failure))

    def attribute_all(self, measures: Sequence[RiskMeasure]) -> None:
        """Works out many attributions in one pass over the scenarios. Those that fail do so when they are asked for."""
        by_model: dict[LossModel, dict[MeasureKey, Estimate]] = defaultdict(dict)
        for measure in measures:
            if measure.key() not in self._attributions:
                with contextlib.suppress(EstimationError):
                    estimate = self._estimate(measure)
                    by_model[self.model(measure)][measure.key()] = estimate
        for model, estimates in by_model.items():
            self._attribute(model, estimates)

    def _estimate(self, measure: RiskMeasure) -> Estimate:
        model = self.model(measure)
        return model.estimate(measure, self.sample(model))

    def _attribute(self, model: LossModel, estimates: dict[MeasureKey, Estimate]) -> None:
        weights = {}
        for key, estimate in estimates.items():
            self._attributions[key] = Attribution(estimate, model, {}, {})
            weights[key, "var"] = estimate.var_weights
            if estimate.es is not None:
                weights[key, "es"] = estimate.es_weights
        by_position, by_factor = model.revaluation.marginals(np.array(list(weights.values())))
        for row, (key, figure) in enumerate(weights):
            self._attributions[key].marginals[figure] = by_position[row]
            self._attributions[key].factor_losses[figure] = by_factor[row]

    def curvature(self, measure: RiskMeasure, directions: Matrix) -> dict[str, Curvature]:
        model = self.model(measure)
        return model.curvature(measure, self.sample(model), directions)

    def sizes_within(self, scope: Scope | None) -> Vector:
        """The sizes of a part alone, with 0 for all other positions."""
        if scope is None:
            return self.sizes
        return np.bincount(scope.indices, self.sizes[scope.indices], len(self.sizes))

    def alone(self, measure: RiskMeasure, scope: Scope) -> Figures:
        """A part's stand-alone figures. Ask for many at once with `measure_alone`, which is quicker."""
        if (measure.key(), scope.members) not in self._alone:
            self.measure_alone([measure], [scope])
        return self._alone[measure.key(), scope.members]

    def measure_alone(self, measures: Sequence[RiskMeasure], scopes: Sequence[Scope]) -> None:
        keys = [measure.key() for measure in measures]
        wanted = {
            scope.members: scope for scope in scopes if any((key, scope.members) not in self._alone for key in keys)
        }
        parts = list(wanted.values())
        # Each part takes a vector over all positions, so only so many are laid out at once.
        step = max(1, _MOST_LOSS_CELLS // (4 * len(self.sizes)))
        for start in range(0, len(parts), step):
            some = parts[start : start + step]
            portfolios = [self.sizes_within(scope) for scope in some]
            for scope, answers in zip(some, self.figures(measures, portfolios, "Books"), strict=True):
                self._alone |= {(key, scope.members): figures for key, figures in zip(keys, answers, strict=True)}

    def figures(self, measures: Sequence[RiskMeasure], portfolios: Sequence[Vector], label: str) -> list[list[Figures]]:
        """VaR and ES for other sizes of the same positions: portfolios by measures. `label` names the progress."""
        answers = [[Figures()] * len(measures) for _ in portfolios]
        by_model: dict[LossModel, list[int]] = defaultdict(list)
        for at, measure in enumerate(measures):
            try:
                by_model[self.model(measure)].append(at)
            except EstimationError as failure:
                for row in answers:
                    row[at] = Figures(failure=str(failure))
        for model, asked in by_model.items():
            every_losses = self._losses(model, portfolios)
            for row, sizes, losses in zip(track(answers, label), portfolios, every_losses, strict=True):
                sample = model.sample(sizes, losses)
                for at in asked:
                    row[at] = figures_of(measures[at], model, sample)
        return answers

    def _losses(self, model: LossModel, portfolios: Sequence[Vector]) -> Iterator[Vector]:
        step = max(1, _MOST_LOSS_CELLS // max(model.scenarios.count, len(self.sizes)))
        for start in range(0, len(portfolios), step):
            # The whole portfolio rides along, since a pass over simulated scenarios is dear.
            losses = model.revaluation.losses(np.array([self.sizes, *portfolios[start : start + step]]).T)
            if model not in self._samples:
                self._samples[model] = model.sample(self.sizes, losses[:, 0].copy(), wants_weights=True)
            yield from losses.T[1:]


def figures_of(measure: RiskMeasure, model: LossModel, sample: Sample) -> Figures:
    try:
        estimate = model.estimate(measure, sample)
    except EstimationError as failure:
        return Figures(failure=str(failure))
    return Figures(estimate.var, estimate.es, estimate.no_es_reason)
