"""The portfolio file as typed settings, with the place of every value kept for messages."""
