"""Confidence intervals for VaR and ES: a module for each construction, and `choice` to pick one for a method."""
