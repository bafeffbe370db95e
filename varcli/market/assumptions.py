"""Stated means, volatilities and correlations in place of history."""

import numpy as np

from varcli.arrays import Matrix
from varcli.errors import InputError
from varcli.market.markets import Request
from varcli.market.rows import Span
from varcli.market.scenarios import DEFAULT_CLASSES, Factor, Scenarios, fx_factor_name
from varcli.phrases import quoted
from varcli.settings.keys import Assumptions, FactorKind, Settings
from varcli.tables.files import InputFile

_ROUNDING = 1e-10


class StatedMarket:
    origin = "the assumptions"

    def __init__(self, assumptions: Assumptions, settings: Settings) -> None:
        self.stated, self.settings = assumptions.factors, settings
        self.names = list(self.stated)
        self.inputs: list[InputFile] = []
        self.correlation, self.warnings = _valid_correlation(assumptions)

    def __contains__(self, name: str) -> bool:
        return name in self.stated

    def kind(self, name: str) -> FactorKind:
        return self.stated[name].kind

    def currency(self, name: str) -> str | None:
        return self.stated[name].currency

    def has_level(self, name: str) -> bool:
        return name in self and self._level(name) is not None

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
        rates = {
            fx_factor_name(code, request.reporting): self._rate(code, request.reporting, place)
            for code, place in request.currencies.items()
        }
        keys = [*request.series, *rates.values()]
        stated, at = [self.stated[key] for key in keys], [self.names.index(key) for key in keys]
        values, vectors = np.linalg.eigh(self.correlation[np.ix_(at, at)])
        root = (vectors * np.sqrt(np.where(values > _ROUNDING, values, 0))).T * [each.volatility for each in stated]
        points = np.sqrt(len(keys)) * np.vstack([root, -root]) if keys else np.zeros((2, 0))
        return Scenarios(
            factors=[
                Factor(name, each.kind, each.factor_class or DEFAULT_CLASSES[each.kind], self._level(key))
                for name, key, each in zip([*request.series, *rates], keys, stated, strict=True)
            ],
            moves=points + [each.mean for each in stated],
            probabilities=np.full(len(points), 1 / len(points)),
            frequency=self.settings.frequency or "daily",
            moments_only=True,
            warnings=list(self.warnings),
        )

    def _level(self, name: str) -> float | None:
        return self.stated[name].price or self.stated[name].level

    def _rate(self, currency: str, reporting: str | None, place: str) -> str:
        wanted = fx_factor_name(currency, reporting)
        for name in (wanted, wanted.replace("/", "")):
            if name in self and self.kind(name) == "fx":
                return name
        raise InputError(
            f"the assumptions need a factor {quoted(wanted)} of kind: fx, the price of one {currency}.", place
        )


def _valid_correlation(assumptions: Assumptions) -> tuple[Matrix, list[str]]:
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
    return repaired, [
        f"The correlation matrix was repaired; no entry moved by more than {np.abs(repaired - matrix).max():.3g}."
    ]


def _stated_correlation(assumptions: Assumptions) -> Matrix:
    rows, count, place = assumptions.correlation, len(assumptions.factors), assumptions.at("correlation")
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
    current, correction = matrix, np.zeros_like(matrix)
    for _ in range(1000):
        shifted = current - correction
        values, vectors = np.linalg.eigh(shifted)
        definite = (vectors * np.maximum(values, 0)) @ vectors.T
        correction, current = definite - shifted, definite.copy()
        np.fill_diagonal(current, 1)
        if np.abs(current - definite).max() < 1e-12:
            break
    # Rescaling keeps it semi-definite even if the loop ran out.
    scale = np.sqrt(np.diag(definite))
    return definite / np.outer(scale, scale)
