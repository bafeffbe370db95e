"""From forecasts and outcomes to tests, ranks and a verdict."""

from functools import cache, cached_property

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from varcli.analysis.backtest.model import Daily, ExceptionDay, MethodRecord
from varcli.arrays import Mask, Vector, optional
from varcli.statistics import clustering, coverage, density, scores, shortfall
from varcli.statistics.null import Exceptions, Null
from varcli.statistics.outcome import SIGNIFICANCE, Outcome, not_applicable

# The rest are shown but not counted: each further test of the same fault would only blunt these.
VERDICT_TESTS = ("binomial", "dynamic_quantile", "duration", "acerbi_szekely_z1")
_FEWEST_EXPECTED = 2
_MOST_MISSING = 0.01


class Track(Struct, kw_only=True, dict=True):
    """One method's forecasts at one confidence, beside what happened. NaN marks what is missing."""

    method: str
    confidence: float
    losses: Vector
    var: Vector
    es: Vector
    transforms: Vector
    xi: float | None = None
    reasons: dict[int, str] = {}

    @property
    def tail(self) -> float:
        return round(1 - self.confidence, 12)

    @property
    def missing(self) -> Mask:
        return np.isnan(self.losses) | np.isnan(self.var)

    @property
    def hits(self) -> Mask:
        return self.missing | (self.losses > self.var)

    @cached_property
    def scores(self) -> dict[str, Vector]:
        joint = scores.fissler_ziegel(self.losses, self.var, self.es, self.tail)
        return {"diebold_mariano": scores.tick_losses(self.losses, self.var, self.tail), "diebold_mariano_fz": joint}


class Assessor:
    def __init__(self, dates: list[str], horizon: int, seed: int) -> None:
        self.dates = dates
        self.horizon = horizon
        self._null = cache(lambda days, tail: Null(days, tail, seed))

    def ranked(self, tracks: list[Track]) -> list[MethodRecord]:
        """Ranks are by tick loss within a confidence. A method that often has no figure comes last."""
        records = [self.record(track) for track in tracks]
        for confidence in {track.confidence for track in tracks}:
            rivals = [
                at for at, each in enumerate(records) if each.confidence == confidence and each.tick_loss is not None
            ]
            rivals.sort(key=lambda at: (tracks[at].missing.mean() > _MOST_MISSING, records[at].tick_loss))
            for name, score in (("diebold_mariano", "tick_loss"), ("diebold_mariano_fz", "fissler_ziegel")):
                scored = [at for at in rivals if getattr(records[at], score) is not None]
                best = min(
                    scored,
                    key=lambda at: (tracks[at].missing.mean() > _MOST_MISSING, getattr(records[at], score)),
                    default=None,
                )
                for at in rivals:
                    test = scores.diebold_mariano(
                        tracks[at].scores[name], tracks[at if best is None else best].scores[name]
                    )
                    records[at].tests[name] = not_applicable(test.null, "it is the best") if at == best else test
            for rank, at in enumerate(rivals, 1):
                records[at] = replace(records[at], rank=rank)
        return records

    def record(self, track: Track) -> MethodRecord:
        hits = track.hits
        days = len(track.losses)
        tests = self.tests(track)
        exceptions = int(hits.sum())
        expected = days * track.tail
        rejecting, p_value = scores.holm({name: tests[name] for name in VERDICT_TESTS}, SIGNIFICANCE)
        supervisory = (track.confidence, self.horizon) == (coverage.BASEL_CONFIDENCE, 1) and days >= coverage.BASEL_DAYS
        tick, joint = (_mean(values) for values in track.scores.values())
        return MethodRecord(
            method=track.method,
            confidence=track.confidence,
            horizon=self.horizon,
            observations=days,
            exceptions=exceptions,
            expected=expected,
            missing=int(track.missing.sum()),
            zone=coverage.zone(exceptions, days, track.tail),
            basel=coverage.basel(hits) if supervisory else None,
            verdict=_verdict(rejecting, exceptions, expected),
            rejected=bool(rejecting),
            p_value=p_value,
            tick_loss=tick,
            fissler_ziegel=joint,
            tests=tests,
            exception_days=[self._exception(track, day) for day in np.flatnonzero(hits).tolist()],
            daily=Daily(optional(track.var), optional(track.es)),
        )

    def tests(self, track: Track) -> dict[str, Outcome]:
        hits = track.hits
        days = len(track.losses)
        tail = track.tail
        series = Exceptions.observed(hits)
        null = self._null(days, tail)
        whole = ~track.missing & np.isfinite(track.es)
        transforms = track.transforms[np.isfinite(track.transforms)]
        losses = track.losses[whole]
        var = track.var[whole]
        es = track.es[whole]
        return {
            "binomial": coverage.binomial(int(hits.sum()), days, tail),
            "kupiec": coverage.kupiec(int(hits.sum()), days, tail),
            "independence": clustering.independence(series, null),
            "conditional_coverage": clustering.conditional_coverage(series, null),
            "dynamic_quantile": clustering.dynamic_quantile(series, track.var, null),
            "hit_logit": clustering.hit_model(hits, track.var, tail, "logit"),
            "hit_probit": clustering.hit_model(hits, track.var, tail, "probit"),
            "duration": clustering.duration(series, null),
            **shortfall.shortfall_tests(
                losses, var, es, _shape(var, es) if track.xi is None else track.xi, self._null(len(es), tail)
            ),
            **shortfall.du_escanciano(transforms, self._null(len(transforms), tail)),
            "berkowitz": density.berkowitz(transforms),
            "kolmogorov_smirnov": density.kolmogorov_smirnov(transforms),
        }

    def _exception(self, track: Track, day: int) -> ExceptionDay:
        loss, var, es = optional(np.array([track.losses[day], track.var[day], track.es[day]]))
        missing = (
            None if None not in (loss, var) else track.reasons.get(day, "no P&L" if loss is None else "no forecast")
        )
        return ExceptionDay(self.dates[day], loss, var, es, missing)


def _mean(values: Vector) -> float | None:
    return float(np.nanmean(values)) if np.isfinite(values).any() else None


def _shape(var: Vector, es: Vector) -> float:
    """With no law to read it from, that of a Pareto tail with this ratio of ES to VaR, which errs on the heavy side."""
    return float(np.clip(np.median(1 - var[es > 0] / es[es > 0]), 0, 0.45)) if (es > 0).any() else 0.0


def _verdict(rejecting: list[str], exceptions: int, expected: float) -> str:
    if "binomial" in rejecting:
        return "too many exceptions" if exceptions > expected else "too few exceptions"
    if {"dynamic_quantile", "duration"} & set(rejecting):
        return "exceptions not random"
    if rejecting:
        return "ES too low"
    return "passes" if expected >= _FEWEST_EXPECTED else "too short to tell"
