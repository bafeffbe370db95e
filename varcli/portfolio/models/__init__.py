"""Pricing models. Each reprices all the positions that use it at once, whatever their instruments."""
