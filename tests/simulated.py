"""Series whose true risk is known."""

import numpy as np
from scipy import stats

from varcli.analysis.backtest.assess import Assessor, Track
from varcli.inputs.methods import read_methods
from varcli.inputs.nodes import node_of
from varcli.settings.keys import MethodSetting


def garch_losses(count, random, degrees=7):
    """Losses from a GARCH(1,1) with t shocks, and each day's true deviation, tomorrow's last."""
    shocks = random.standard_t(degrees, count + 200) * np.sqrt((degrees - 2) / degrees)
    variances = [1.0]
    for shock in shocks.tolist():
        variances.append(0.03 + (0.09 * shock * shock + 0.88) * variances[-1])
    deviations = np.sqrt(variances)[200:]
    return deviations[:-1] * shocks[200:], deviations


def chosen(flag):
    name, _, options = flag.partition(":")
    stated = node_of(dict(option.split("=") for option in options.split(",") if option), "test").value
    return read_methods([MethodSetting(name=name, options=stated)], 0)[0]


def track_of(fault, days, confidence, random):
    """Forecasts of GARCH losses with t(5) shocks: right, 20% too low, blind to volatility, or with a normal's ES."""
    losses, deviations = garch_losses(days, random, 5)
    scale = {"too low": 0.8 * deviations[:-1], "static": np.full(days, 0.9)}.get(fault, deviations[:-1]) * np.sqrt(
        3 / 5
    )
    edge = stats.t.ppf(confidence, 5)
    mean_beyond = stats.t.pdf(edge, 5) * (5 + edge**2) / 4 / (1 - confidence)
    if fault == "thin tail":
        mean_beyond = edge * stats.norm.pdf(z := stats.norm.ppf(confidence)) / (1 - confidence) / z
    transforms = stats.t.cdf(losses / scale, 5)
    return Track(
        method=fault,
        confidence=confidence,
        losses=losses,
        var=edge * scale,
        es=mean_beyond * scale,
        transforms=transforms,
        xi=0.14,
    )


def rejection_rates(fault, days, confidence, runs):
    random, assessor = np.random.default_rng(11), Assessor([""] * days, 1, 0)
    records = [assessor.record(track_of(fault, days, confidence, random)) for _ in range(runs)]
    rates = {name: np.mean([bool(record.tests[name].rejected) for record in records]) for name in records[0].tests}
    return rates | {"verdict": np.mean([record.rejected for record in records])}
