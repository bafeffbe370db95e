"""Conditional models: a volatility filter composed with a law for its residuals."""
