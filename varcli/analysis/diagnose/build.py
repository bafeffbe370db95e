"""Puts the diagnosis together."""

import contextlib
import math

import msgspec
import numpy as np

from varcli.analysis.diagnose.conclusions import conclusions
from varcli.analysis.diagnose.fits import fit_of
from varcli.analysis.diagnose.model import Correlogram, Densities, Diagnosis, Fan, Moments, Threshold
from varcli.arrays import Vector
from varcli.errors import EstimationError, InputError
from varcli.estimators.evaluate import evaluate
from varcli.estimators.methods.gpd import FEWEST_EXCEEDANCES, Gpd
from varcli.estimators.methods.kernel import Kernel
from varcli.estimators.sample import Sample
from varcli.risk.losses import LossModels
from varcli.risk.methods import Method, method_named
from varcli.risk.result import provenance, window_of
from varcli.risk.study import Study
from varcli.statistics.series import (
    autocorrelations,
    jarque_bera,
    ljung_box,
    partial_autocorrelations,
    shape_moments,
)

FEWEST_SCENARIOS = 30
CANDIDATES = (
    {"name": "normal"},
    {"name": "student-t"},
    {"name": "ewma"},
    {"name": "garch"},
    {"name": "garch", "residuals": "t", "label": "garch-t"},
    {"name": "garch", "model": "gjr", "residuals": "skew-t", "label": "gjr-skew-t"},
)
FAN_LEVELS = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99]
_FAN_PATHS = 50_000
_SHORTEST_FAN = 10


def diagnose(study: Study, simulations: int, only_listed: bool) -> Diagnosis:
    """The usual candidates are tried beside the portfolio's own methods, unless `only_listed`."""
    study.require_history("diagnose")
    sample = LossModels(study).one_period.sample(study.portfolio.sizes)
    if len(sample) < FEWEST_SCENARIOS or not np.ptp(sample.losses):
        raise InputError(
            f"diagnose needs at least {FEWEST_SCENARIOS} scenarios whose losses vary.", study.settings.at()
        )
    confidence = max(study.confidences)
    gains = -sample.losses
    seed = study.settings.seed
    methods = {method.label: method for method in (study.methods if only_listed else _candidates(study, sample))}
    models = [fit_of(method, sample, confidence, simulations, seed) for method in methods.values()]
    best = min((model for model in models if model.bic is not None), key=lambda model: model.bic or 0.0, default=None)
    moments = Moments(
        float(gains.mean()), sample.deviation, *shape_moments(gains), float(gains.min()), float(gains.max())
    )
    tests = {
        "jarque_bera": jarque_bera(gains),
        "ljung_box_returns": ljung_box(gains, "the returns have no autocorrelation"),
        "ljung_box_squares": ljung_box((gains - gains.mean()) ** 2, "volatility does not cluster"),
    }
    thresholds = _thresholds(sample, confidence)
    unconditional = [methods[model.method] for model in models if not model.conditional and not model.failure]
    return Diagnosis(
        **provenance(study, "diagnose"),
        confidence=confidence,
        simulations=simulations,
        window=window_of(study.scenarios),
        moments=moments,
        tests=tests,
        correlogram=_correlogram(gains),
        models=models,
        best=best.method if best else None,
        densities=_densities(sample, unconditional),
        thresholds=thresholds,
        fan=_fan(methods[best.method], sample, max(study.settings.horizon, _SHORTEST_FAN), seed) if best else None,
        conclusions=conclusions(moments, tests, thresholds, best, methods[best.method].flag if best else ""),
        notices=study.notices,
        failures=[f"{model.method}: {model.failure}." for model in models if model.failure],
    )


def _correlogram(gains: Vector) -> Correlogram:
    plain = autocorrelations(gains)
    squares = autocorrelations((gains - gains.mean()) ** 2)
    return Correlogram(
        plain.tolist(), partial_autocorrelations(plain).tolist(), squares.tolist(), 1.96 / len(gains) ** 0.5
    )


def _candidates(study: Study, sample: Sample) -> list[Method]:
    def testable(method: Method) -> bool:
        try:
            return len(sample) >= method.traits.minimum_scenarios and method.estimator.density_model(sample) is not None
        except EstimationError:
            return True

    own = [method for method in study.methods if testable(method)]
    usual = [
        msgspec.structs.replace(method, label=f"{method.flag}:default")
        if any(method.label == each.label for each in own)
        else method
        for method in (method_named(**each) for each in CANDIDATES)
        if all(method.loaded != each.loaded for each in own) and testable(method)
    ]
    return sorted([*own, *usual], key=lambda method: method.traits.needs_order)


def _densities(sample: Sample, methods: list[Method]) -> Densities:
    counts, edges = np.histogram(sample.losses, min(100, 2 * math.isqrt(len(sample))), density=True)
    fitted = {}
    for label, estimator in (("kernel", Kernel()), *((method.label, method.estimator) for method in methods)):
        if (law := evaluate(estimator, sample, 0.95).law) is not None:
            fitted[label] = (np.diff(law.cdf(edges)) / np.diff(edges)).tolist()
    return Densities(((edges[1:] + edges[:-1]) / 2).tolist(), counts.tolist(), fitted)


def _thresholds(sample: Sample, confidence: float) -> list[Threshold]:
    ranked = np.sort(sample.losses)
    rows = []
    counts = np.geomspace(max(len(sample) // 4, FEWEST_EXCEEDANCES), FEWEST_EXCEEDANCES, 24).round().astype(int)
    for threshold in np.unique(ranked[-counts - 1]).tolist():
        excesses = ranked[ranked > threshold] - threshold
        xi = error = modified = var = None
        with contextlib.suppress(EstimationError):
            method = Gpd(threshold=threshold)
            fitted = evaluate(method, sample, max(confidence, 1 - len(excesses) / len(sample))).parameters
            xi = fitted["xi"] or 0.0
            # The usual standard error holds only above -1/2.
            error = (1 + xi) / math.sqrt(len(excesses)) if xi > -0.5 else None
            modified = (fitted["scale"] or 0.0) - xi * threshold
            var = evaluate(method, sample, confidence).var
        if excesses.size:
            rows.append(Threshold(threshold, len(excesses), float(excesses.mean()), xi, error, modified, var))
    return rows


def _fan(method: Method, sample: Sample, periods: int, seed: int) -> Fan:
    model = method.estimator.density_model(sample)
    assert model is not None
    total = np.zeros(_FAN_PATHS)
    quantiles = []
    for step in model.future(periods, _FAN_PATHS, np.random.default_rng(seed)):
        total += step
        quantiles.append(np.quantile(total, FAN_LEVELS))
    return Fan(method.label, FAN_LEVELS, list(range(1, periods + 1)), np.transpose(quantiles).tolist())
