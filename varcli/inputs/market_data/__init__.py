"""Prices, returns, yields and exchange rates, from a file to tables of series."""
