"""Which scenarios a method looks at, and how the horizon is reached."""

from msgspec import Struct

from varcli.analysis.methods import Chosen
from varcli.analysis.study import Study
from varcli.portfolio.revaluation import Revaluation


class Lens(Struct, frozen=True, eq=False):
    """`horizon` is what is left for the estimator to cover; `rule` names the way if the scenarios cover it."""

    revaluation: Revaluation
    horizon: int
    rule: str | None = None


class Lenses:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.history = Revaluation(study.portfolio.holdings, len(study.scenarios.factors), study.scenarios)
        self._made: dict[object, Lens] = {}

    def of(self, method: Chosen, horizon: int) -> Lens:
        """Raises EstimationError for a method that cannot work on this portfolio's scenarios."""
        self.study.check_applies(method)
        return self._made.setdefault(horizon, Lens(self.history, horizon))
