"""VaR over the mixes of two positions or books: the data of the paper's figures 1, 2, 5 and 6."""

import math
from functools import cache

import numpy as np
from scipy.optimize import minimize_scalar

from varcli.analysis.sensitivity.model import EfficientPoint, IsoVar, MixCurve, Pair
from varcli.arrays import Matrix, Vector, optional
from varcli.errors import EstimationError, InputError
from varcli.estimators.contract import Estimate
from varcli.estimators.sample import Sample
from varcli.phrases import quoted
from varcli.risk.engine import RiskEngine
from varcli.risk.losses import RiskMeasure

# The mix has 10 steps, the grid 3 on each side of zero and the search 36 directions, each times this.
RESOLUTION = 5


def default_legs(engine: RiskEngine) -> list[str]:
    """The two largest top-level books, or else positions, that carry any risk."""
    portfolio = engine.study.portfolio
    risky = np.abs(engine.sizes) * [holding.has_risk for holding in portfolio.holdings]
    books = {book.name: risky[list(book.members)].sum() for book in engine.study.parts.books if "/" not in book.name}
    for sizes in (books, dict(zip(portfolio.ids, risky, strict=True))):
        largest = sorted((name for name in sizes if sizes[name]), key=lambda name: -sizes[name])[:2]
        if len(largest) == 2:
            return largest
    return []


def pair_of(engine: RiskEngine, names: list[str], risk_measures: list[RiskMeasure], mapped: int) -> Pair:
    """The first `mapped` risk_measures also get an isoVaR grid, and the last of those sets the VaR limit."""
    (first, first_held), (second, second_held) = (_leg(engine, name) for name in names)
    if (first * second).any():
        raise InputError(
            f"{quoted(names[0])} and {quoted(names[1])} share a position. Name two that do not.", "--between"
        )
    labels = [
        f"{name} (short)" if name in engine.study.portfolio.ids and leg.sum() == -1 else name
        for name, leg in zip(names, (first, second), strict=True)
    ]
    legs = np.column_stack([first, second])
    held = np.array([first_held, second_held])
    total = float(np.abs(held).sum()) or float(np.abs(engine.sizes).sum()) or 1.0
    planes = [_Plane(engine, risk_measure, legs) for risk_measure in risk_measures]
    limit = planes[mapped - 1].var(held if held.any() else np.full(2, total / 2))
    means = -engine.study.scenarios.mass @ engine.models.one_period.revaluation.losses(legs)
    points = [plane.efficient(means, limit) for plane in planes[:mapped]]
    reach = max(total, *(1.1 * max(abs(point.first), abs(point.second)) if point else 0 for point in points))
    return Pair(
        first=labels[0],
        second=labels[1],
        total=total,
        held=held.tolist(),
        shares=_shares().tolist(),
        mixes=[plane.mix(total) for plane in planes],
        amounts=(reach * np.linspace(-1, 1, 6 * RESOLUTION + 1)).tolist(),
        var_limit=limit,
        iso_var=[
            IsoVar(plane.risk_measure.method.label, plane.grid(reach), point)
            for plane, point in zip(planes, points, strict=False)
        ],
    )


def _shares() -> Vector:
    return np.linspace(0, 1, 10 * RESOLUTION + 1)


def _leg(engine: RiskEngine, name: str) -> tuple[Vector, float]:
    """The sizes that one unit of the leg holds, and the units held now. A short stays short."""
    scope, is_book = engine.study.parts.position_or_book(name, "--between")
    held = engine.sizes_within(scope)
    gross = float(np.abs(held).sum())
    if gross:
        return held / gross, gross
    if is_book:
        raise InputError(f"the book {quoted(name)} holds nothing.", "--between")
    held[scope.members[0]] = 1
    return held, 0.0


class _Plane:
    """One method over the plane of the two legs' amounts."""

    def __init__(self, engine: RiskEngine, risk_measure: RiskMeasure, legs: Matrix) -> None:
        self.risk_measure = risk_measure
        self.legs = legs
        self.model = engine.model(risk_measure)
        self.unit_losses = self.model.revaluation.losses(legs)

    def sample(self, amounts: Vector, wants_weights: bool) -> Sample:
        return self.model.sample(self.legs @ amounts, self.unit_losses @ amounts, wants_weights)

    def estimate(self, amounts: Vector, wants_weights: bool = False) -> Estimate | None:
        try:
            return self.model.estimate(self.risk_measure, self.sample(amounts, wants_weights))
        except EstimationError:
            return None

    def var(self, amounts: Vector) -> float:
        estimate = self.estimate(amounts)
        return math.nan if estimate is None else estimate.var

    def mix(self, total: float) -> MixCurve:
        rows = np.full((4, len(_shares())), np.nan)
        shift = total * self.unit_losses @ np.array([[1.0], [-1.0]])
        for at, share in enumerate(_shares()):
            amounts = total * np.array([share, 1 - share])
            if (estimate := self.estimate(amounts, True)) is not None:
                rows[:3, at] = estimate.var, *(np.asarray(estimate.var_weights) @ self.unit_losses)
                if form := self.model.curvature(self.risk_measure, self.sample(amounts, True), shift).get("var"):
                    rows[3, at] = form.diagonal()[0]
        var, first, second, curvature = map(optional, rows)
        least = float(_shares()[np.nanargmin(rows[0])]) if np.isfinite(rows[0]).any() else None
        return MixCurve(self.risk_measure.method.label, var, first, second, curvature, least)

    def grid(self, total: float) -> list[list[float | None]]:
        """VaR is homogeneous, so points on one ray share a computation."""
        on_ray = cache(lambda first, second: self.var(total / (3 * RESOLUTION) * np.array([first, second])))
        steps = range(-3 * RESOLUTION, 3 * RESOLUTION + 1)
        return [optional(np.array([(n := math.gcd(x, y) or 1) * on_ray(x // n, y // n) for x in steps])) for y in steps]

    def efficient(self, means: Vector, limit: float) -> EfficientPoint | None:
        """The direction with the most return for its VaR. There is none if some direction has no risk to bound it."""

        def direction(angle: float) -> Vector:
            return abs(limit) * np.array([math.cos(angle), math.sin(angle)])

        def cost(angle: float) -> float:
            return -float(means @ direction(angle)) / self.var(direction(angle))

        angles = np.linspace(0, 2 * np.pi, 36 * RESOLUTION + 1)
        if not limit > 0 or not means.any() or not all(self.var(direction(angle)) > 0 for angle in angles):
            return None
        best = min(angles, key=cost)
        step = angles[1]
        refined = minimize_scalar(cost, bounds=(best - step, best + step), method="bounded", options={"xatol": 1e-9}).x
        point = direction(min(best, refined, key=cost))
        point *= limit / self.var(point)
        return EfficientPoint(float(point[0]), float(point[1]), float(means @ point))
