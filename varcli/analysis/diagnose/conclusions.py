"""A diagnosis in a few plain sentences."""

import numpy as np

from varcli.analysis.diagnose.model import ModelFit, Moments, Threshold
from varcli.phrases import listing
from varcli.statistics.outcome import Outcome

_TEST_NAMES = {"kolmogorov_smirnov": "Kolmogorov-Smirnov", "berkowitz": "Berkowitz", "ljung_box_squares": "Ljung-Box"}


def conclusions(
    moments: Moments, tests: dict[str, Outcome], thresholds: list[Threshold], best: ModelFit | None, flag: str
) -> list[str]:
    sentences = [_shape(moments, tests["jarque_bera"])]
    if tests["ljung_box_squares"].rejected:
        sentences.append(
            "Volatility clusters, so a method that follows it will do better than one that weighs all days alike."
        )
    elif tests["ljung_box_squares"].rejected is not None:
        sentences.append("Volatility shows no clustering, so an unconditional method will do.")
    if tests["ljung_box_returns"].rejected:
        sentences.append("Returns are autocorrelated, so the square root of time may misstate longer horizons.")
    shapes = [each.xi for each in thresholds if each.xi is not None and each.exceedances >= 25]
    if len(shapes) >= 4:
        low, high = np.quantile(shapes, [0.1, 0.9])
        steady = (
            "steady across thresholds" if high - low < 0.2 else "unsteady across thresholds, so treat gpd with care"
        )
        sentences.append(f"The tail's shape xi is about {np.median(shapes):z.2f}, and {steady}.")
    if best is not None:
        failed = [_TEST_NAMES[name] for name, test in best.tests.items() if test.rejected]
        caveat = (
            f"though {listing(failed)} still {'rejects' if len(failed) == 1 else 'reject'} it"
            if failed
            else "and no test rejects it"
        )
        sentences.append(
            f"{best.method} fits best, {caveat}. Confirm it out of sample with: varcli backtest PORTFOLIO -m {flag}"
        )
    return sentences


def _shape(moments: Moments, normality: Outcome) -> str:
    if not normality.rejected:
        return "The returns are consistent with a normal law."
    traits = ["fat tails"] if moments.excess_kurtosis > 0.5 else []
    traits += (
        [f"a skew towards {'losses' if moments.skewness < 0 else 'gains'}"] if abs(moments.skewness) > 0.25 else []
    )
    effect = ", so the normal method will understate risk at high confidence" if moments.excess_kurtosis > 0.5 else ""
    return f"The returns are not normal{': they have ' + listing(traits) if traits else ''}{effect}."
