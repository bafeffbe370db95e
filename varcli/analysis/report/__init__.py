"""The 4:15 report."""
