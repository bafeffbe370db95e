"""Limits: what each one covers and measures, and whether the portfolio is inside it."""
