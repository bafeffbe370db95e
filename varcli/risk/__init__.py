"""The one path from sizes and scenarios to figures: horizons, measures, limits, stress tests and notices."""
