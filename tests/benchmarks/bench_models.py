from arch import arch_model

from tests.benchmarks.timing import in_process, show
from tests.simulated import chosen
from tests.support import stock_returns
from varcli.estimators.evaluate import evaluate
from varcli.estimators.sample import Sample

RETURNS = 100 * stock_returns(["SP500"], window=2500)[:, 0]


def compare(flag, target, **arch_options):
    estimator = chosen(flag).estimator
    ours, theirs = in_process(
        lambda: evaluate(estimator, Sample(-RETURNS), 0.99), lambda: arch_model(RETURNS, **arch_options).fit(disp="off")
    )
    show(f"{flag} / one arch fit", 1000 * ours, 1000 * theirs, target, "ms")


def run(folder):
    compare("garch", 1)
    compare("garch:model=gjr,residuals=skew-t", 1, o=1, dist="skewt")
    compare("garch:model=tarch,residuals=ged", 1, o=1, power=1.0, dist="ged")
    for model in ("asymmetric", "absolute", "indirect-garch", "symmetric"):
        compare(f"caviar:model={model}", 10)
