"""The record of a fund's saved daily reports: what its periodic filings ask for."""
