"""Portfolios with the least risk, the most return for a risk limit, or budgeted contributions."""
