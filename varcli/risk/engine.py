"""Measures a portfolio and its parts. Every command gets its figures here, so they all agree."""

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
from varcli.risk.losses import LossModel, LossModels, RiskMeasure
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
        self._attributions: dict[tuple[str, float, int], Attribution] = {}
        self._alone: dict[tuple[tuple[str, float, int], tuple[int, ...]], Figures] = {}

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
            model = self.model(measure)
            estimate = model.estimate(measure, self.sample(model))
            weights = {"var": estimate.var_weights} | ({} if estimate.es is None else {"es": estimate.es_weights})
            by_position, by_factor = model.revaluation.marginals(np.array(list(weights.values())))
            marginals = dict(zip(weights, by_position, strict=True))
            factor_losses = dict(zip(weights, by_factor, strict=True))
            self._attributions[measure.key()] = Attribution(estimate, model, marginals, factor_losses)
        return self._attributions[measure.key()]

    def curvature(self, measure: RiskMeasure, directions: Matrix) -> dict[str, Curvature]:
        model = self.model(measure)
        return model.curvature(measure, self.sample(model), directions)

    def sizes_within(self, scope: Scope | None) -> Vector:
        """The sizes of a part alone, with 0 for all other positions."""
        if scope is None:
            return self.sizes
        return np.bincount(scope.members, self.sizes[list(scope.members)], len(self.sizes))

    def alone(self, measure: RiskMeasure, scope: Scope) -> Figures:
        """A part's stand-alone figures. Ask for many at once with `measure_alone`, which is quicker."""
        self.measure_alone([measure], [scope])
        return self._alone[measure.key(), scope.members]

    def measure_alone(self, measures: Sequence[RiskMeasure], scopes: Sequence[Scope]) -> None:
        keys = [measure.key() for measure in measures]
        wanted = {
            scope.members: scope for scope in scopes if any((key, scope.members) not in self._alone for key in keys)
        }
        if wanted:
            portfolios = [self.sizes_within(scope) for scope in wanted.values()]
            for members, answers in zip(wanted, self.figures(measures, portfolios, "Books"), strict=True):
                self._alone |= {(key, members): figures for key, figures in zip(keys, answers, strict=True)}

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
            losses = model.revaluation.losses(np.column_stack([self.sizes, *portfolios[start : start + step]]))
            if model not in self._samples:
                self._samples[model] = model.sample(self.sizes, losses[:, 0].copy(), wants_weights=True)
            yield from losses.T[1:]


def figures_of(measure: RiskMeasure, model: LossModel, sample: Sample) -> Figures:
    try:
        estimate = model.estimate(measure, sample)
    except EstimationError as failure:
        return Figures(failure=str(failure))
    return Figures(estimate.var, estimate.es, estimate.no_es_reason)
