"""Series whose true risk is known."""

import numpy as np
from scipy import stats

from varcli.analysis.methods import method_from
from varcli.estimators.bootstrap import replicate
from varcli.estimators.sample import Sample


def garch_losses(count, random, degrees=7):
    """Losses from a GARCH(1,1) with t shocks, and each day's true deviation, tomorrow's last."""
    shocks = random.standard_t(degrees, count + 200) * np.sqrt((degrees - 2) / degrees)
    variances = [1.0]
    for shock in shocks.tolist():
        variances.append(0.03 + (0.09 * shock * shock + 0.88) * variances[-1])
    deviations = np.sqrt(variances)[200:]
    return deviations[:-1] * shocks[200:], deviations


def interval_coverage(method, runs, replicates, days, confidence=0.95):
    """How often 90% intervals hold the true VaR and ES. Volatility models face GARCH losses, others normal."""
    estimator, random, covered = chosen(method).estimator, np.random.default_rng(7), []
    clustered = estimator.traits().simulates_horizon or method.startswith("caviar")
    law = stats.t(7, scale=np.sqrt(5 / 7)) if clustered else stats.norm()
    truth = np.array([law.ppf(confidence), law.expect(lb=law.ppf(confidence), conditional=True)])
    for _ in range(runs):
        losses, deviations = garch_losses(days, random) if clustered else (random.standard_normal(days), [1.0])
        sample = Sample(losses, wants_weights=False, value=100.0)
        figures = [replicate(estimator, sample, [confidence], 1, random)[0] for _ in range(replicates)]
        low, high = np.nanquantile(figures, [0.05, 0.95], axis=0)
        covered.append((low <= deviations[-1] * truth) & (deviations[-1] * truth <= high))
    return np.mean(covered, axis=0)


def chosen(flag):
    name, _, options = flag.partition(":")
    return method_from({"name": name} | dict(option.split("=") for option in options.split(",") if option))
