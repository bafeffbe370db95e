"""A volatility model before it is fitted, and the rules of the search for its likelihood's highest peak."""

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from varcli.arrays import Matrix, Vector
from varcli.estimators.numerics.volatility.filters import Filter
from varcli.estimators.numerics.volatility.likelihood import Likelihood
from varcli.estimators.numerics.volatility.shocks import ShockLaw
from varcli.estimators.numerics.volatility.signal_terms import Term

# (news, persistence). The likelihood can peak at long, middling and short memories.
_STARTS = ((0.08, 0.96), (0.02, 0.995), (0.12, 0.3))
# Peaks this close in every parameter are one, and one this close in value to the highest is followed too.
SAME_PEAK = 1e-3
RIVAL_GAP = 4.0
WARM_TOLERANCE = 3e-4
COLD_TOLERANCE = 1e-11
WARM_FITS_IN_A_ROW = 60
# A day with a residual of this size, that moves the peak's value by this much, may also have raised another peak.
LARGE_RESIDUAL = 3.0
SURPRISE = 1.0


class Model(Struct, frozen=True):
    """A filter, the law of its shocks, and the terms that signals add to it."""

    plain: Filter
    law: type[ShockLaw]
    terms: tuple[Term, ...] = ()

    @property
    def kind(self) -> Filter:
        return replace(self.plain, signals=len(self.terms))

    def likelihood(self, returns: Vector, signals: Matrix | None) -> Likelihood:
        return Likelihood(self.kind, self.law, returns, signals)

    def cold_starts(self, mean: float) -> list[Vector]:
        """Where to search from, for returns with this mean and a standard deviation of 1."""
        kind = self.kind
        share = float(kind.persistence_weights[kind.news_slots].sum())
        starts = []
        for news, persistence in _STARTS:
            start = np.array([mean, 1 - persistence, *np.zeros(kind.size - 2), *self.law.start])
            start[kind.news_slots] = news
            if kind.signals:
                # The signals begin with half of the news's part.
                start[kind.news_slots] /= 2
                start[kind.signal_slots] = share * news / (2 * kind.signals)
            start[kind.size - 1] = persistence - share * news
            starts.append(start)
        return starts
