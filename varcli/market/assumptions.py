"""Stated means, volatilities and correlations in place of history."""

import numpy as np

from varcli.arrays import Matrix
from varcli.errors import InputError
from varcli.market.factors import DEFAULT_CLASSES, Factor, FactorId, exchange_rate_id
from varcli.market.markets import Request
from varcli.market.rows import Span
from varcli.market.scenarios import Scenarios
from varcli.names import Names
from varcli.notices import Notice
from varcli.phrases import quoted
from varcli.settings.keys import Assumptions, FactorKind, Settings, StatedFactor

_ROUNDING = 1e-10


class StatedMarket:
    """A market of stated factors. Its scenarios are not outcomes, but carry the stated mean and covariance."""

    origin = "the assumptions"

    def __init__(self, assumptions: Assumptions, settings: Settings) -> None:
        self.stated = assumptions.factors
        self.settings = settings
        self.names = list(self.stated)
        self._names = Names(self.stated, "factors")
        self.correlation, self.notices = _valid_correlation(assumptions)

    @property
    def has_exchange_rates(self) -> bool:
        return any(self.kind(name) == "fx" for name in self.names)

    def find(self, name: str, place: str = "") -> str | None:
        return self._names.find(name, place)

    def __contains__(self, name: str) -> bool:
        return bool(self._names.spellings(name))

    def kind(self, name: str) -> FactorKind:
        return self._stated(name).kind

    def currency(self, name: str) -> str | None:
        return self._stated(name).currency

    def has_level(self, name: str) -> bool:
        return name in self and _level(self._stated(name)) is not None

    def converts(self, currency: str, reporting: str | None) -> bool:
        try:
            self._rate(currency, reporting, "")
        except InputError:
            return False
        return True

    def scenarios(self, request: Request, span: Span | None = None) -> Scenarios:
        """Pairs of points about the mean that have exactly the stated covariance."""
        if span is not None:
            raise InputError("it needs history, and this portfolio states assumptions.")
        if request.proxies:
            raise InputError(
                "a proxy needs history. State this factor's own volatility.", next(iter(request.proxies.values())).at()
            )
        wanted = [(FactorId(self.kind(name), name), str(self.find(name))) for name in request.series]
        for code, place in request.currencies.items():
            wanted.append((exchange_rate_id(code, request.reporting), self._rate(code, request.reporting, place)))
        stated = [self.stated[key] for _, key in wanted]
        rows = [self.names.index(key) for _, key in wanted]
        values, vectors = np.linalg.eigh(self.correlation[np.ix_(rows, rows)])
        root = (vectors * np.sqrt(np.where(values > _ROUNDING, values, 0))).T * [each.volatility for each in stated]
        points = np.sqrt(len(rows)) * np.vstack([root, -root]) if rows else np.zeros((2, 0))
        return Scenarios(
            factors=[
                Factor(identity, each.factor_class or DEFAULT_CLASSES[each.kind], _level(each))
                for (identity, _), each in zip(wanted, stated, strict=True)
            ],
            moves=points + [each.mean for each in stated],
            probabilities=np.full(len(points), 1 / len(points)),
            frequency=self.settings.frequency or "daily",
            moments_only=True,
            notices=list(self.notices),
        )

    def _stated(self, name: str) -> StatedFactor:
        return self.stated[str(self.find(name))]

    def _rate(self, currency: str, reporting: str | None, place: str) -> str:
        wanted = exchange_rate_id(currency, reporting).name
        for spelling in (wanted, wanted.replace("/", "")):
            if (name := self.find(spelling, place)) and self.kind(name) == "fx":
                return name
        raise InputError(
            f"the assumptions need a factor {quoted(wanted)} of kind: fx, the price of one {currency}.", place
        )


def _level(factor: StatedFactor) -> float | None:
    return factor.price or factor.level


def _valid_correlation(assumptions: Assumptions) -> tuple[Matrix, list[Notice]]:
    matrix = _stated_correlation(assumptions)
    lowest = float(np.linalg.eigvalsh(matrix)[0])
    if lowest >= -_ROUNDING:
        return matrix, []
    if not assumptions.repair:
        raise InputError(
            f"no factors can have these correlations: the matrix is not positive semi-definite (an eigenvalue is"
            f" {lowest:.3g}). Correct it, or add repair: true to use the nearest valid one.",
            assumptions.at("correlation"),
        )
    repaired = nearest_correlation(matrix)
    message = f"The correlation matrix was repaired; no entry moved by more than {np.abs(repaired - matrix).max():.3g}."
    return repaired, [Notice("correlation-repaired", message)]


def _stated_correlation(assumptions: Assumptions) -> Matrix:
    rows = assumptions.correlation
    count = len(assumptions.factors)
    place = assumptions.at("correlation")
    if not count:
        raise InputError("factors is empty. State at least one.", assumptions.at("factors"))
    if rows is None and count > 1:
        raise InputError("several factors need a correlation: a matrix, or one number for all pairs, such as 0.", place)
    if not isinstance(rows, list):
        return np.where(np.eye(count) == 1, 1.0, rows or 0.0)
    lengths = [len(row) for row in rows]
    if lengths not in (list(range(1, count + 1)), [count] * count):
        raise InputError(f"{count} factors need {count} rows of correlations, as a lower triangle or in full.", place)
    matrix = np.array([[rows[max(i, j)][min(i, j)] for j in range(count)] for i in range(count)])
    if lengths[0] == count and not np.allclose(matrix, rows, atol=1e-9):
        raise InputError("the correlation matrix is not symmetric.", place)
    if (np.diag(matrix) != 1).any():
        raise InputError("the correlation matrix needs 1 on its diagonal.", place)
    return matrix


def nearest_correlation(matrix: Matrix) -> Matrix:
    """Higham's (2002) alternating projections, with Dykstra's correction."""
    current = matrix
    correction = np.zeros_like(matrix)
    for _ in range(1000):
        shifted = current - correction
        values, vectors = np.linalg.eigh(shifted)
        definite = (vectors * np.maximum(values, 0)) @ vectors.T
        correction = definite - shifted
        current = definite.copy()
        np.fill_diagonal(current, 1)
        if np.abs(current - definite).max() < 1e-12:
            break
    # Rescaling keeps it semi-definite even if the loop ran out.
    scale = np.sqrt(np.diag(definite))
    return definite / np.outer(scale, scale)
