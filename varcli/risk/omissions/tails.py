"""Levels that rest on too few scenarios."""

from collections.abc import Sequence

from varcli.notices import Notice
from varcli.phrases import listing, percent
from varcli.risk.losses import LossModels
from varcli.risk.omissions.finding import Subject

FEWEST_TAIL_SCENARIOS = 5
# With fewer separate tail moves than this, the worst overlapping ones are a single, far commoner episode.
_FEWEST_SEPARATE_MOVES = 0.1


def thin_tails(subjects: Sequence[Subject], models: LossModels) -> list[Notice]:
    """One notice for the methods that share a level and a count. Material if the level lies beyond the data."""
    period = "scenario" if models.study.period == "period" else models.study.period
    thin: dict[tuple[float, float, int, str], list[str]] = {}
    for subject in subjects:
        plan = subject.model.plan
        # Paths drawn from history know no more than it does.
        scenarios = models.window if plan.draws_on_history else subject.model.scenarios
        # Overlapping moves share their days, so they count for fewer.
        shared = plan.scenario_periods if plan.source == "overlapping" else 1
        level = subject.measure.confidence
        tail = round(scenarios.count / shared * (1 - level), 6)
        method = subject.measure.method
        if method.traits.reads_tail and scenarios.probabilities is None and tail < FEWEST_TAIL_SCENARIOS:
            unit = "path" if plan.source == "model" and not plan.draws_on_history else period
            thin.setdefault((level, tail, shared, unit), []).append(method.label)
    return [_notice(*key, methods) for key, methods in thin.items()]


def _notice(level: float, tail: float, shared: int, unit: str, methods: list[str]) -> Notice:
    counted = "separate tail moves" if shared > 1 else f"tail {unit}s"
    # Overlapping moves are many, and only fewer in effect: their quantile is noisy before it is beyond the data.
    beyond = tail * shared < 1 or tail < _FEWEST_SEPARATE_MOVES
    message = (
        f"{percent(level)} rests on only {tail:.3g} {counted} for {listing(methods)}"
        f"{', so it lies beyond the data' if beyond else ''};"
        f" {FEWEST_TAIL_SCENARIOS} would take {round(shared * FEWEST_TAIL_SCENARIOS / (1 - level)):,} {unit}s."
    )
    return Notice("thin-tail", message, material=beyond)
