"""Stress tests: stated shocks, replays of past dates, and the worst window for today's book."""

from varcli.risk.stress.prepared import StressTest, prepare_stress
from varcli.risk.stress.results import StressResult, stress_result

__all__ = ["StressResult", "StressTest", "prepare_stress", "stress_result"]
