"""Puts a sensitivity analysis together."""

from itertools import combinations

from varcli.analysis.sensitivity.convexity import conditions, extreme_eigenvalues, is_semidefinite
from varcli.analysis.sensitivity.model import Conditions, Derivatives, Sensitivity, Sized, Superadditive
from varcli.analysis.sensitivity.pair import default_legs, pair_of
from varcli.arrays import Matrix
from varcli.errors import EstimationError, InputError
from varcli.estimators.methods.kernel import Kernel
from varcli.portfolio.parts import Scope
from varcli.risk.engine import RiskEngine
from varcli.risk.losses import LossModel, RiskMeasure
from varcli.risk.methods import Method, method_named
from varcli.risk.result import nothing_computed, provenance, window_of
from varcli.risk.review import review
from varcli.risk.study import Study

PAPER_METHODS = ({"name": "normal"}, {"name": "kernel"}, {"name": "historical"})
AS_PUBLISHED = {"name": "kernel", "formula": "scaillet", "label": "property-1"}
_MOST_PAIRED_BOOKS = 12


def sensitivity(study: Study, between: list[str], full_hessian: bool, only_listed: bool) -> Sensitivity:
    """By the paper's methods, unless `only_listed`."""
    if len(between) not in (0, 2) or len(set(between)) < len(between):
        raise InputError("name two different positions or books: --between A --between B.", "--between")
    engine = RiskEngine(study)
    confidence = max(study.confidences)
    horizon = study.settings.horizon
    methods = study.methods if only_listed else _applying(study, PAPER_METHODS)
    risk_measures = [RiskMeasure(method, confidence, horizon) for method in methods]
    published = [
        RiskMeasure(method, confidence, horizon) for method in _applying(study, () if only_listed else (AS_PUBLISHED,))
    ]
    unit_losses: dict[LossModel, Matrix] = {}
    results = [
        _derivatives(engine, risk_measure, unit_losses, full_hessian) for risk_measure in (*risk_measures, *published)
    ]
    failures = [f"{result.method}: {result.failure}." for result in results if result.failure]
    working = [risk_measure for risk_measure, result in zip(risk_measures, results, strict=False) if not result.failure]
    if not working:
        raise nothing_computed(failures)
    legs = between or default_legs(engine)
    return Sensitivity(
        **provenance(study, "sensitivity"),
        confidence=confidence,
        horizon=horizon,
        window=window_of(study.scenarios),
        positions=list(map(Sized, study.portfolio.ids, engine.sizes.tolist())),
        results=results,
        conditions=_conditions(engine, confidence),
        pair=pair_of(engine, legs, working, min(2, len(working))) if legs else None,
        not_subadditive=_superadditive(RiskEngine(study), [*study.methods, *methods]),
        notices=review(engine, working).notices,
        failures=failures,
    )


def _applying(study: Study, entries: tuple[dict[str, str], ...]) -> list[Method]:
    return study.applying([method_named(**entry) for entry in entries], study.settings.horizon)


def _derivatives(
    engine: RiskEngine, risk_measure: RiskMeasure, unit_losses: dict[LossModel, Matrix], full: bool
) -> Derivatives:
    try:
        attribution = engine.attribution(risk_measure)
    except EstimationError as failure:
        return Derivatives(method=risk_measure.method.label, failure=str(failure))
    model = attribution.model
    gradient = attribution.marginals["var"].tolist()
    if "var" not in engine.curvature(risk_measure, engine.sample(model).losses[:, None]):
        return Derivatives(method=risk_measure.method.label, var=attribution.estimate.var, gradient=gradient)
    if model not in unit_losses:
        unit_losses[model] = model.revaluation.unit_losses()
    form = engine.curvature(risk_measure, unit_losses[model])["var"]
    lowest, highest = extreme_eigenvalues(form)
    # One position has no mix to be convex in, and its Hessian is rounding.
    flat = len(gradient) == 1 or max(-lowest, highest) * float(engine.sizes @ engine.sizes) < 1e-12 * abs(
        attribution.estimate.var
    )
    return Derivatives(
        method=risk_measure.method.label,
        var=attribution.estimate.var,
        gradient=gradient,
        hessian_diagonal=form.diagonal().tolist(),
        hessian=form.matrix().tolist() if full else None,
        lowest_eigenvalue=lowest,
        highest_eigenvalue=highest,
        convex=flat or is_semidefinite(lowest, highest),
    )


def _conditions(engine: RiskEngine, confidence: float) -> Conditions | None:
    if engine.study.scenarios.moments_only:
        return None
    model = engine.models.one_period
    sample = model.sample(engine.sizes)
    estimate = model.estimate(RiskMeasure(Method("kernel", "kernel", Kernel()), confidence, 1), sample)
    bandwidth = estimate.parameters.get("bandwidth")
    return (
        conditions(sample, model.revaluation.unit_losses(), bandwidth, estimate.var, confidence) if bandwidth else None
    )


def _superadditive(engine: RiskEngine, methods: list[Method]) -> list[Superadditive]:
    """Each book against its parts, the portfolio against its books, and books side by side in pairs."""
    study = engine.study
    books = engine.study.parts.books
    families: list[list[Scope]] = []
    for parent in (Scope("", tuple(range(len(engine.sizes)))), *books):
        children = [book for book in books if book.name.rpartition("/")[0] == parent.name]
        rest = tuple(sorted(set(parent.members).difference(*(child.members for child in children))))
        parts = [*children, *([Scope(f"the rest of {parent.name}", rest)] if rest and children else [])]
        families += [parts] if len(parts) > 1 else []
        families += map(list, combinations(parts, 2)) if 2 < len(parts) <= _MOST_PAIRED_BOOKS else []
    wholes = [Scope("", tuple(sorted(member for part in parts for member in part.members))) for parts in families]
    distinct: dict[str, Method] = {}
    for method in methods:
        distinct.setdefault(method.label, method)
    risk_measures = [
        RiskMeasure(method, level, study.settings.horizon)
        for method in distinct.values()
        for level in study.confidences
    ]
    engine.measure_alone(risk_measures, [*wholes, *(part for parts in families for part in parts)])
    found = []
    for risk_measure in risk_measures:
        for whole, parts in zip(wholes, families, strict=True):
            together, *own = (engine.alone(risk_measure, scope).var for scope in (whole, *parts))
            if (
                together is not None
                and None not in own
                and together > (apart := sum(each or 0.0 for each in own)) + 1e-9 * abs(together)
            ):
                found.append(
                    Superadditive(
                        risk_measure.method.label,
                        risk_measure.confidence,
                        [part.name for part in parts],
                        together,
                        apart,
                    )
                )
    return found
