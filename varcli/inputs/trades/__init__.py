"""Trades, from flags and files."""
