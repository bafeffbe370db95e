"""The GARCH family: a fitted volatility filter with a choice of law for its residuals."""

from typing import Annotated, Literal

from msgspec import Meta
from msgspec.structs import replace

from varcli.arrays import Vector
from varcli.estimators.contract import Estimator, Rolled, Traits
from varcli.estimators.methods.gpd import Gpd
from varcli.estimators.methods.historical import Historical
from varcli.estimators.methods.kernel import Kernel
from varcli.estimators.numerics.volatility.conditional import Conditional
from varcli.estimators.numerics.volatility.filters import FILTERS
from varcli.estimators.numerics.volatility.fitting import Fit, fit_model
from varcli.estimators.numerics.volatility.model import Model
from varcli.estimators.numerics.volatility.refits import rolled
from varcli.estimators.numerics.volatility.shocks import SHOCKS, ShockLaw
from varcli.estimators.numerics.volatility.signal_terms import Term
from varcli.estimators.run import Run
from varcli.estimators.sample import Sample
from varcli.estimators.signals import SIGNALS_FIXED, Signals


class Garch(Conditional, frozen=True):
    """A GARCH, GJR or TARCH volatility forecast, times a law for the residuals.

    σ²[t+1] = omega + (alpha + gamma [e < 0]) e² + beta σ²[t], with a constant mean; TARCH is the same for σ and
    |e|. Normal, t, skew-t and GED residuals are fitted jointly; the others follow a normal quasi-likelihood fit.
    Longer horizons are simulated, and their contributions hold the residuals' law fixed. A `signal` adds a
    coefficient times its last value over its mean in the window, and contributions hold it fixed too.
    """

    model: Annotated[Literal["garch", "gjr", "tarch"], Meta(description="The volatility filter")] = "garch"
    residuals: Annotated[
        Literal["normal", "t", "skew-t", "ged", "empirical", "kernel", "gpd"], Meta(description="Their law")
    ] = "normal"
    signal: Annotated[
        Annotated[str, Meta(min_length=1)] | None,
        Meta(description="An outside term: range, dispersion, or the name of a series"),
    ] = None

    def signal_names(self, signals: Signals | None) -> tuple[str, ...]:
        return () if self.signal is None else (self.signal,)

    def traits(self) -> Traits:
        traits = super().traits()
        return traits if self.signal is None else replace(traits, held_fixed=SIGNALS_FIXED)

    def fit(self, sample: Sample) -> Fit:
        return fit_model(sample, FILTERS[self.model], SHOCKS.get(self.residuals, ShockLaw), self.terms)

    def roll_run(self, run: Run, outcomes: Vector, confidences: list[float]) -> Rolled | None:
        if self.residuals not in SHOCKS:
            return None
        return rolled(run, Model(FILTERS[self.model], SHOCKS[self.residuals], self.terms), outcomes, confidences)

    @property
    def terms(self) -> tuple[Term, ...]:
        return () if self.signal is None else (Term(self.signal),)

    def tail(self) -> Estimator | None:
        if self.residuals in SHOCKS:
            return None
        tails = {
            "empirical": Historical(allocation=self.allocation),
            "kernel": Kernel(),
            "gpd": Gpd(allocation=self.allocation),
        }
        return tails[self.residuals]

    def density_model(self, sample: Sample) -> Fit | None:
        return self.fit(sample) if self.residuals in SHOCKS else None
