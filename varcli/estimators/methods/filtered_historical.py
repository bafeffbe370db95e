"""Filtered historical simulation: past residuals at today's volatility."""

from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import replace

from varcli.estimators.contract import Estimator, Traits
from varcli.estimators.methods.historical import Historical
from varcli.estimators.numerics.volatility.conditional import Conditional
from varcli.estimators.numerics.volatility.filters import FILTERS
from varcli.estimators.numerics.volatility.fitting import Fit, ewma_fit, fit_model
from varcli.estimators.numerics.volatility.shocks import ShockLaw
from varcli.estimators.sample import Sample


class FilteredHistorical(Conditional, frozen=True):
    """Historical simulation with each past day rescaled to today's volatility.

    It is `garch` with empirical residuals. The EWMA filter has zero mean and nothing to fit.
    """

    model: Annotated[Literal["gjr", "garch", "tarch", "ewma"], Meta(description="The volatility filter")] = "gjr"
    decay: Annotated[Annotated[float, Meta(gt=0, lt=1)] | None, Meta(description="For ewma; 0.94 if unset")] = None

    def __post_init__(self) -> None:
        if self.decay is not None and self.model != "ewma":
            raise ValueError("decay needs model: ewma")

    def traits(self) -> Traits:
        traits = super().traits()
        if self.model == "ewma":
            return replace(traits, noisy_contributions="they lean on the last few weeks")
        return traits

    def fit(self, sample: Sample) -> Fit:
        if self.model == "ewma":
            return ewma_fit(sample, self.decay or 0.94)
        return fit_model(sample, FILTERS[self.model], ShockLaw)

    def tail(self) -> Estimator:
        return Historical(allocation=self.allocation)
