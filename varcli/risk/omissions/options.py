"""What a figure misses of non-linear positions: decay, expiry, curvature, and moves beyond their stated Greeks."""

import math
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from varcli.arrays import Indices, Matrix, Vector
from varcli.market.scenarios import Scenarios
from varcli.phrases import figure, listing
from varcli.portfolio.revaluation import Revaluation
from varcli.risk.losses import LossModels
from varcli.risk.omissions.finding import MATERIAL_SHARE, Finding, Subject, held_ids, is_material
from varcli.risk.study import Study

# Stated assumptions have no history to stretch, so this many moves are drawn from them.
_DRAWS = 2000
_WEEKS_A_YEAR = 52
_REACH_THE_HORIZON = "Use horizon_rule: overlapping or simulation, or monte-carlo."


class Expansions:
    """The positions that are known only by their Greeks or their duration, and how far those can be trusted."""

    def __init__(self, study: Study) -> None:
        portfolio = self._portfolio = study.portfolio
        columns = {factor.id: column for column, factor in enumerate(portfolio.factors)}
        ranges = [(at, *each) for at, held in enumerate(portfolio.holdings) for each in held.valuation.trusted_moves]
        self.indices = np.array([at for at, _, _, _ in ranges], np.intp)
        self.columns = np.array([columns[factor] for _, factor, _, _ in ranges], np.intp)
        self._lowest = np.array([lowest for _, _, lowest, _ in ranges])
        self._highest = np.array([highest for _, _, _, highest in ranges])
        self._slopes = np.array([portfolio.holdings[at].valuation.sensitivities[factor] for at, factor, _, _ in ranges])

    def finding(self, sizes: Vector, falls: Vector, rises: Vector, beside: float) -> Finding | None:
        """`falls` and `rises` are each factor's lowest and highest move behind the figure."""
        falls = falls[self.columns]
        rises = rises[self.columns]
        beyond = (falls < self._lowest) | (rises > self._highest)
        ids = held_ids(self._portfolio, sizes, np.unique(self.indices[beyond]))
        if not ids:
            return None
        at_stake = float((np.abs(sizes[self.indices] * self._slopes) * np.maximum(-falls, rises))[beyond].sum())
        return Finding(
            code="greeks-extrapolated",
            material=is_material(at_stake, beside),
            cause=f"The stated Greeks or duration of {listing(ids, 3)} are used far from today's market",
            size=f"about {figure(at_stake)} rests on them",
            remedy="Give the terms, so that it is repriced in full.",
            positions=ids,
            amount=at_stake,
        )


class OptionChecks:
    """The checks over one window of history. Each reprices the whole portfolio at most once a horizon."""

    def __init__(self, models: LossModels, expansions: Expansions) -> None:
        self._models = models
        self._study = models.study
        self._portfolio = portfolio = models.study.portfolio
        self._expansions = expansions
        valuations = [holding.valuation for holding in portfolio.holdings]
        curved = np.array([each.model is not None or each.full_model is not None for each in valuations])
        self._curved = np.flatnonzero(curved)
        # Swaps and forwards curve no more than bonds do.
        is_no_exchange = np.array([holding.instrument.side_terms is None for holding in portfolio.holdings], bool)
        self._options = np.flatnonzero(curved & portfolio.derivatives & portfolio.decays & is_no_exchange)
        self._approximated = np.flatnonzero([each.full_model is not None and not models.in_full for each in valuations])
        self._decays: dict[tuple[int, bool], Vector] = {}
        self._stretched: dict[tuple[int, bool], Revaluation] = {}

    def time_decay(self, subject: Subject) -> Finding | None:
        """Only a loss counts: the decay that a seller of options earns makes the figure err on the safe side."""
        ids = self._held(subject, self._options)
        if not ids:
            return None
        horizon = subject.measure.horizon
        ages = subject.model.revaluation.years > 0
        if (horizon, ages) not in self._decays:
            self._decays[horizon, ages] = self._omitted_decay(horizon, ages)
        decay = float(self._decays[horizon, ages][self._options] @ subject.sizes[self._options])
        if not is_material(decay, max(subject.var, 0.0)):
            return None
        if ages:
            remedy = "Give right, strike, expiry and volatility, and leave repricing at full."
        elif not self._study.settings.time_decay:
            remedy = "Set time_decay: true, and use monte-carlo."
        else:
            remedy = "Use monte-carlo, in which time passes." if horizon == 1 else _REACH_THE_HORIZON
        return Finding(
            code="time-decay",
            material=True,
            cause=f"The time decay of {listing(ids, 3)} is left out",
            size=f"it costs about {figure(decay)} over the horizon, beside a VaR of {figure(subject.var)}",
            remedy=remedy,
            positions=ids,
            amount=decay,
        )

    def expiry(self, subject: Subject) -> Finding | None:
        """An option goes on working after it has expired, if one period is scaled up or the periods are long."""
        horizon = subject.measure.horizon
        steps = self._study.expiry_steps
        is_scaled = subject.model.plan.unseen_periods > 1
        expiring = [at for at, step in steps.items() if step < horizon] if is_scaled else []
        if self._held(subject, np.array(expiring, np.intp)):
            blindness = "inside the horizon, which scaling up one period cannot see"
            remedy = _REACH_THE_HORIZON
        else:
            expiring = [at for at in steps if self._idle_periods(at, horizon) >= MATERIAL_SHARE * horizon]
            blindness = f"well inside a {self._study.period}, and the data has no shorter moves"
            remedy = "Use daily data, with horizon_rule: overlapping."
        ids = self._held(subject, np.array(expiring, np.intp))
        if not ids:
            return None
        sizes = np.zeros(len(subject.sizes))
        sizes[expiring] = subject.sizes[expiring]
        losses = self._under_stretched_moves(horizon, True).portfolio_losses(sizes)
        at_stake = float(np.quantile(np.abs(losses), subject.measure.confidence))
        return Finding(
            code="expiry-in-horizon",
            material=is_material(at_stake, subject.var),
            cause=f"The expiry of {listing(ids, 3)} falls {blindness}",
            size=f"a hedge is taken to protect for all of it, and about {figure(at_stake)} rests on that",
            remedy=remedy,
            positions=ids,
            amount=at_stake,
        )

    def skew(self, subject: Subject) -> Finding | None:
        """A method that fits a shape to the losses misses the long tail of written options.

        What it misses counts only as far as curvature explains it, since a calm market lowers some methods too.
        """
        plan = subject.model.plan
        ids = self._held(subject, self._options)
        if not ids or subject.measure.method.traits.reads_tail or subject.model.linearised or plan.source == "model":
            return None
        level = subject.measure.confidence
        revaluation = self._under_stretched_moves(plan.scenario_periods, self._models.in_full)
        first_order = self._study.revalue(revaluation.scenarios, linearised=True)
        repriced = plan.spread_scale * float(np.quantile(revaluation.portfolio_losses(subject.sizes), level))
        linear = plan.spread_scale * float(np.quantile(first_order.portfolio_losses(subject.sizes), level))
        missed = repriced - max(subject.var, linear)
        if not is_material(missed, subject.var):
            return None
        return Finding(
            code="skewed-losses",
            material=True,
            cause=f"The losses of {listing(ids, 3)} have a longer tail than the method's distribution",
            size=f"VaR is {figure(subject.var)}, and about {figure(repriced)} on history's own moves",
            remedy="Use historical or monte-carlo.",
            positions=ids,
            amount=missed,
        )

    def curvature(self, subject: Subject) -> Finding | None:
        """Where a shortcut passes over what makes options and bonds non-linear."""
        model = subject.model
        if model.linearised:
            code = "linearised"
            indices = self._curved
            shortcut = "only first-order sensitivities are used"
            remedy = "monte-carlo reprices in full."
        elif model.plan.unseen_periods > 1:
            code = "stretched"
            indices = self._curved
            shortcut = "one period's repricing is stretched to the horizon"
            remedy = "horizon_rule: overlapping reprices over all of it."
        else:
            code = "greeks-extrapolated"
            indices = self._approximated
            shortcut = "its Greeks stand in for its price"
            remedy = "Set repricing: full."
        ids = self._held(subject, indices)
        if not ids:
            return None
        missed = self._missed_by_shortcut(subject) if self._held(subject, self._options) else 0.0
        material = is_material(missed, subject.var)
        if code == "greeks-extrapolated" and not material:
            return None
        return Finding(
            code=code,
            material=material,
            cause=f"The risk of {listing(ids, 3)} is not linear, and {shortcut}",
            size=f"repriced in full, moves of the horizon's size lose about {figure(missed)} more" if material else "",
            remedy=remedy,
            positions=ids,
            amount=missed if material else None,
        )

    def stated_greeks(self, subject: Subject) -> Finding | None:
        """A normal move of the VaR's rarity stands for the moves behind it."""
        if not subject.sizes[self._expansions.indices].any():
            return None
        reach = float(ndtri(subject.measure.confidence)) * math.sqrt(subject.measure.horizon) * self._deviations
        return self._expansions.finding(subject.sizes, -reach, reach, subject.var)

    @cached_property
    def _deviations(self) -> Vector:
        return np.linalg.norm(self._models.window.moments()[1], axis=0)

    def _held(self, subject: Subject, indices: Indices) -> tuple[str, ...]:
        return held_ids(self._portfolio, subject.sizes, indices)

    def _idle_periods(self, index: int, horizon: int) -> float:
        """From a position's expiry to the end of the step that settles it, where steps are weeks or longer."""
        settlement = self._portfolio.holdings[index].valuation.settlement
        periods_a_year = self._study.periods_a_year
        if settlement is None or periods_a_year > _WEEKS_A_YEAR:
            return 0.0
        return min(self._study.expiry_steps[index], horizon) - settlement.years * periods_a_year

    def _omitted_decay(self, horizon: int, ages: bool) -> Vector:
        """By position, for a size of 1: the loss if nothing moves, less what the scenarios hold of it."""
        factors = self._portfolio.factors
        still = Scenarios(factors=factors, moves=np.zeros((1, len(factors))), periods=horizon)
        decay = self._study.revalue(still, ages=True, in_full=True).unit_losses()[0]
        if ages:
            decay -= self._study.revalue(still, ages=True, in_full=self._models.in_full).unit_losses()[0]
        by_greeks = self._expansions.indices
        if by_greeks.size:
            # Stated Greeks hold no theta. In a fair price it pays for what gamma gains on a usual move.
            usual = np.zeros((2, len(self._portfolio.factors)))
            usual[:, self._expansions.columns] = np.outer([1, -1], self._deviations[self._expansions.columns])
            usual_moves = self._scenarios(usual * math.sqrt(horizon))
            decay[by_greeks] = -self._study.revalue(usual_moves).unit_losses().mean(axis=0)[by_greeks]
        return decay

    def _missed_by_shortcut(self, subject: Subject) -> float:
        """The quantile under history's moves, stretched to the horizon and repriced in full, less the shortcut's."""
        horizon = subject.measure.horizon
        scale = subject.model.plan.spread_scale
        in_full = self._under_stretched_moves(horizon, True).portfolio_losses(subject.sizes)
        if subject.model.linearised:
            shortcut = self._study.revalue(self._typical_moves, linearised=True)
            scale = math.sqrt(horizon)
        else:
            shortcut = self._under_stretched_moves(subject.model.plan.scenario_periods, self._models.in_full)
        level = subject.measure.confidence
        return float(np.quantile(in_full, level) - scale * np.quantile(shortcut.portfolio_losses(subject.sizes), level))

    def _under_stretched_moves(self, periods: int, in_full: bool) -> Revaluation:
        if (periods, in_full) not in self._stretched:
            typical = self._typical_moves
            stretched = self._scenarios(typical.from_additive(math.sqrt(periods) * typical.additive()))
            self._stretched[periods, in_full] = self._study.revalue(stretched, in_full=in_full)
        return self._stretched[periods, in_full]

    @cached_property
    def _typical_moves(self) -> Scenarios:
        """Equally likely moves of one period."""
        window = self._models.window
        if window.probabilities is None:
            return window
        mean, spread = window.moments()
        normals = np.random.default_rng(self._study.settings.seed).standard_normal((_DRAWS, len(spread)))
        return self._scenarios(mean + normals @ spread)

    def _scenarios(self, moves: Matrix) -> Scenarios:
        return Scenarios(factors=self._portfolio.factors, moves=moves)
