"""The Cornish-Fisher expansion: a quantile from the first four moments."""

from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct
from scipy.special import ndtr, ndtri

from varcli.arrays import Vector
from varcli.errors import EstimationError
from varcli.estimators.contract import Estimate, Estimator, Traits
from varcli.estimators.numerics.gaussian import normal_multiples
from varcli.estimators.numerics.laws import Shifted
from varcli.estimators.sample import Sample

# Turning back beyond this many deviations touches three scenarios in a million.
_GRID = np.linspace(-4.5, 4.5, 901)


class Expansion(Struct, frozen=True):
    """The law of a standardised loss, whose quantile is a cubic in the normal quantile z."""

    skewness: float
    excess_kurtosis: float

    def terms(self, first: Vector, second: Vector, third: Vector) -> tuple[Vector, Vector, Vector]:
        """The expansion and its slopes by skewness and kurtosis, from z, z² and z³, or from their tail means."""
        by_kurtosis = (third - 3 * first) / 24
        cubic = (2 * third - 5 * first) / 36
        value = first + self.skewness * ((second - 1) / 6 - self.skewness * cubic) + self.excess_kurtosis * by_kurtosis
        return value, (second - 1) / 6 - 2 * self.skewness * cubic, by_kurtosis

    def at(self, z: Vector) -> Vector:
        return self.terms(z, z**2, z**3)[0]

    def quantile(self, levels: Vector) -> Vector:
        return self.at(ndtri(levels))

    def cdf(self, losses: Vector) -> Vector:
        return ndtr(np.interp(losses, self.at(_GRID), _GRID))


class CornishFisher(Estimator, frozen=True):
    """The normal quantile corrected for skewness and kurtosis.

    q = z + (z² - 1) S / 6 + (z³ - 3z) K / 24 - (2z³ - 5z) S² / 36, with population moments. ES is the tail mean
    of q. The expansion is a quantile only where it rises with z, which is checked.
    """

    outside_domain: Annotated[Literal["fail", "warn"], Meta(description="When the expansion is not monotone")] = "fail"

    def traits(self) -> Traits:
        return Traits(takes_probabilities=True, minimum_scenarios=4)

    def estimate(self, sample: Sample, confidence: float) -> Estimate:
        mass = sample.mass
        centred = sample.losses - sample.mean
        spread = np.sqrt(mass @ centred**2)
        unit = centred / spread
        skewness = float(mass @ unit**3)
        kurtosis = float(mass @ unit**4)
        skewness_weights = 3 * mass * (unit**2 - 1 - skewness * unit) / spread
        kurtosis_weights = 4 * mass * (unit**3 - skewness - kurtosis * unit) / spread
        expansion = Expansion(skewness, kurtosis - 3)
        z, tail_mean = normal_multiples(confidence)
        grid = _GRID * max(1, (z + 1) / _GRID[-1])
        monotone = bool((np.diff(expansion.at(grid)) > 0).all())
        trouble = f"at skewness {skewness:.2f} and excess kurtosis {kurtosis - 3:.1f} the expansion is not a quantile"
        if not monotone and self.outside_domain == "fail":
            raise EstimationError(f"{trouble}; use student-t or gpd, or outside_domain: warn")
        # A row for each of z, z² and z³: its value at VaR, and its mean over the tail.
        powers = np.array([[z, tail_mean], [z**2, 1 + z * tail_mean], [z**3, (z**2 + 2) * tail_mean]])
        multiples, by_skewness, by_kurtosis = expansion.terms(*powers)
        shape_weights = np.outer(by_skewness, skewness_weights) + np.outer(by_kurtosis, kurtosis_weights)
        weights = mass + np.outer(multiples, sample.deviation_weights) + sample.deviation * shape_weights
        var, es = sample.mean + sample.deviation * multiples
        return Estimate(
            var=var,
            es=es,
            var_weights=weights[0],
            es_weights=weights[1],
            parameters={"deviation": sample.deviation, "skewness": skewness, "excess_kurtosis": kurtosis - 3},
            warnings=() if monotone else (trouble,),
            law=Shifted(expansion, sample.mean, sample.deviation) if monotone else None,
        )
