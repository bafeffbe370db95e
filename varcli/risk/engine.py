"""Measures a portfolio and its parts. Every command gets its figures here, so they all agree."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec import Struct

from varcli.arrays import Matrix, Vector
from varcli.errors import EstimationError
from varcli.estimators.contract import Curvature, Estimate
from varcli.estimators.sample import Sample
from varcli.portfolio.holdings import Scope
from varcli.progress import track
from varcli.risk.lenses import Lens, Lenses
from varcli.risk.methods import Chosen
from varcli.risk.study import Study

_MOST_LOSS_CELLS = 32_000_000


class Question(Struct, frozen=True):
    method: Chosen
    confidence: float
    horizon: int

    def key(self) -> tuple[str, float, int]:
        return self.method.label, self.confidence, self.horizon


class Figures(Struct, frozen=True):
    var: float | None = None
    es: float | None = None
    failure: str | None = None


class Attribution(Struct):
    """The whole portfolio's estimate. Marginals are by position; factor losses are for a unit exposure."""

    estimate: Estimate
    lens: Lens
    marginals: dict[str, Vector]
    factor_losses: dict[str, Vector]


class Engine:
    def __init__(self, study: Study, sizes: Vector | None = None, lenses: Lenses | None = None) -> None:
        self.study, self.lenses = study, lenses or Lenses(study)
        self.sizes = study.portfolio.sizes if sizes is None else sizes
        self._samples: dict[Lens, Sample] = {}
        self._attributions: dict[tuple[str, float, int], Attribution] = {}
        self._alone: dict[tuple[tuple[str, float, int], tuple[int, ...]], Figures] = {}

    def resized(self, sizes: Vector) -> "Engine":
        return Engine(self.study, sizes, self.lenses)

    def questions(self) -> list[Question]:
        study = self.study
        return [
            Question(method, level, study.settings.horizon) for method in study.methods for level in study.confidences
        ]

    def sample(self, lens: Lens) -> Sample:
        if lens not in self._samples:
            self._samples[lens] = lens.sample(lens.revaluation.losses(self.sizes[:, None])[:, 0], self.sizes, True)
        return self._samples[lens]

    def attribution(self, question: Question) -> Attribution:
        """Raises EstimationError."""
        if question.key() not in self._attributions:
            lens = self.lenses.of(question.method, question.horizon)
            estimate = lens.evaluate(question.method, self.sample(lens), question.confidence)
            weights = {"var": estimate.var_weights} | ({} if estimate.es is None else {"es": estimate.es_weights})
            by_position, by_factor = lens.revaluation.marginals(np.array(list(weights.values())))
            self._attributions[question.key()] = Attribution(
                estimate, lens, dict(zip(weights, by_position, strict=True)), dict(zip(weights, by_factor, strict=True))
            )
        return self._attributions[question.key()]

    def curvature(self, question: Question, directions: Matrix) -> dict[str, Curvature]:
        lens = self.lenses.of(question.method, question.horizon)
        return lens.curvature(question.method, self.sample(lens), question.confidence, directions)

    def alone(self, question: Question, scope: Scope) -> Figures:
        """A part's stand-alone figures. Ask for many at once with `measure_alone`, which is quicker."""
        self.measure_alone([question], [scope])
        return self._alone[question.key(), scope.members]

    def measure_alone(self, questions: Sequence[Question], scopes: Sequence[Scope]) -> None:
        keys = [question.key() for question in questions]
        parts = list(
            dict.fromkeys(s.members for s in scopes if any((key, s.members) not in self._alone for key in keys))
        )
        if parts:
            columns = (np.bincount(members, self.sizes[list(members)], len(self.sizes)) for members in parts)
            for members, answers in zip(parts, self.measure(questions, list(columns), "Books"), strict=True):
                self._alone |= {(key, members): figures for key, figures in zip(keys, answers, strict=True)}

    def measure(self, questions: Sequence[Question], portfolios: Sequence[Vector], label: str) -> list[list[Figures]]:
        """VaR and ES, without contributions, for other sizes of the same positions: portfolios by questions."""
        answers = [[Figures()] * len(questions) for _ in range(len(portfolios))]
        by_lens: dict[Lens, list[int]] = defaultdict(list)
        for at, question in enumerate(questions):
            try:
                by_lens[self.lenses.of(question.method, question.horizon)].append(at)
            except EstimationError as failure:
                for row in answers:
                    row[at] = Figures(failure=str(failure))
        for lens, asked in by_lens.items():
            for row, sizes, losses in zip(
                track(answers, label), portfolios, self._losses(lens, portfolios), strict=True
            ):
                sample = lens.sample(losses, sizes, False)
                for at in asked:
                    row[at] = figures_of(questions[at], lens, sample)
        return answers

    def _losses(self, lens: Lens, portfolios: Sequence[Vector]) -> Iterator[Vector]:
        step = max(1, _MOST_LOSS_CELLS // max(lens.revaluation.scenarios.count, len(self.sizes)))
        for start in range(0, len(portfolios), step):
            # The whole portfolio rides along, since a pass over simulated scenarios is dear.
            sizes: Matrix = np.column_stack([self.sizes, *portfolios[start : start + step]])
            losses = lens.revaluation.losses(sizes)
            if lens not in self._samples:
                self._samples[lens] = lens.sample(losses[:, 0].copy(), self.sizes, True)
            yield from losses.T[1:]


def figures_of(question: Question, lens: Lens, sample: Sample) -> Figures:
    try:
        estimate = lens.evaluate(question.method, sample, question.confidence)
    except EstimationError as failure:
        return Figures(failure=str(failure))
    return Figures(estimate.var, estimate.es, estimate.no_es_reason)
