"""Positions and books, and their revaluation under scenarios."""
