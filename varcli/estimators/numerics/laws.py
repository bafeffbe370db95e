"""Laws built from other laws."""

from collections.abc import Callable, Iterator

from msgspec import Struct
from numpy.random import Generator

from varcli.arrays import Vector
from varcli.estimators.contract import Law


class Shifted(Struct, frozen=True):
    """The law of location + scale · X, where X follows `standard`."""

    standard: Law
    location: float
    scale: float

    def cdf(self, losses: Vector) -> Vector:
        return self.standard.cdf((losses - self.location) / self.scale)

    def quantile(self, levels: Vector) -> Vector:
        return self.location + self.scale * self.standard.quantile(levels)


class Unconditional(Struct, frozen=True):
    """The density model of independent days with one law."""

    location: float
    scale: float
    residuals: Vector
    residual_law: Law
    log_likelihood: float
    parameter_count: int
    draw: Callable[[Generator, int], Vector]

    def simulate(self, random: Generator) -> Vector:
        return self.location + self.scale * self.draw(random, len(self.residuals))

    def future(self, periods: int, paths: int, random: Generator) -> Iterator[Vector]:
        return (self.location + self.scale * self.draw(random, paths) for _ in range(periods))
