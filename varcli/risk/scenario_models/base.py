"""What the methods that simulate the risk factors share."""

from varcli.arrays import Vector
from varcli.estimators.contract import Estimate, Estimator
from varcli.estimators.numerics.empirical import Empirical
from varcli.estimators.numerics.simulated import standard_errors
from varcli.estimators.sample import Sample
from varcli.market.scenarios import Scenarios, ScenarioSet
from varcli.market.simulation import PathRequest


class ScenarioModel(Estimator, frozen=True):
    """A model that makes scenarios of its own from history. VaR and ES are read off the losses in them."""

    def scenarios(self, history: Scenarios, request: PathRequest) -> ScenarioSet:
        raise NotImplementedError

    def draws_on_history(self) -> bool:
        """Whether its scenarios are made of past periods, so that more paths tell no more of the tail."""
        return False

    def tail_probabilities(self, sample: Sample) -> Vector:
        return sample.mass

    def estimate(self, sample: Sample, confidence: float) -> Estimate:
        law = Empirical.of(sample)
        var = float(law.losses[law.rank(confidence)])
        es = float(law.ranked_shortfall_weights(confidence) @ law.losses)
        return Estimate(
            var=var,
            es=es,
            var_weights=law.smoothed_weights(var, confidence) if sample.wants_weights else None,
            es_weights=law.shortfall_weights(confidence) if sample.wants_weights else None,
            parameters=standard_errors(law, var, confidence),
            law=law,
        )
