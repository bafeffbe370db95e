"""Age-weighted historical simulation."""

from collections.abc import Callable
from functools import partial

from msgspec.structs import replace
from numpy.random import Generator

from varcli.arrays import Vector
from varcli.estimators.contract import Estimate, Estimator, Traits
from varcli.estimators.methods.ewma import Decay, age_weights
from varcli.estimators.methods.historical import Historical
from varcli.estimators.numerics.empirical import Allocation
from varcli.estimators.sample import Sample


class WeightedHistorical(Estimator, frozen=True):
    """Historical simulation in which recent days count for more.

    A day of age i has probability (1 - λ) λ^i / (1 - λ^T) (Boudoukh, Richardson and Whitelaw; Sheppard's notes).
    """

    decay: Decay = 0.975
    allocation: Allocation = "exact"

    def traits(self) -> Traits:
        plain = Historical(allocation=self.allocation).traits()
        return replace(
            plain, takes_probabilities=False, needs_order=True, noisy_contributions="they rest on a few recent days"
        )

    def estimate(self, sample: Sample, confidence: float) -> Estimate:
        aged = sample.once(self, lambda: Sample(sample.losses, age_weights(self.decay, len(sample))))
        estimate = Historical(allocation=self.allocation).estimate(aged, confidence)
        return replace(estimate, parameters={"decay": self.decay, **estimate.parameters})

    def tail_probabilities(self, sample: Sample) -> Vector:
        return age_weights(self.decay, len(sample))

    def replica(self, sample: Sample, random: Generator) -> Callable[[float], Estimate]:
        """Days drawn from the weighted law itself."""
        drawn = random.choice(sample.losses, len(sample), p=age_weights(self.decay, len(sample)))
        return partial(self.estimate, sample.like(drawn))
